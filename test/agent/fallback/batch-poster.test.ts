import { buffer } from 'node:stream/consumers';
import t from 'tap';
import { AgentClient } from '../../../src/agent/agent-client.ts';
import { BatchPoster } from '../../../src/agent/fallback/batch-poster.ts';
import { Log } from '../../../src/agent/log.ts';
import { pack } from '../../../src/agent/packed-batch.ts';
import { writeBinaryBatch } from '../../../src/api/binary/write.ts';
import type { HostEvent } from '../../../src/model/events.ts';
import type { Teardown } from '../../support/scratch.ts';
import { serve } from '../serve.ts';

const NEWEST = { quality: {}, unmovableIrqs: [], idleStates: [] };
const on = { cpu: 0, ts: { s: 1, ns: 0 } };
const EVENTS: HostEvent[] = [
  { type: 'lost', ...on, sampled: true },
  { type: 'vector', ...on, name: 'a', kind: 'ipi', inTask: true },
  { type: 'timer', ...on, id: 'a', expires: on.ts, kind: 'highres', pid: 7, byTask: 'app' },
  { type: 'switch', ...on, toIdle: false, task: 'app' },
  { type: 'waking', ...on, target: 1 },
  { type: 'resume', ...on, suspendedNs: 1 },
];
const LATER_WORDS = /"(?:sampled|inTask|pid|byTask|task|switch|waking|resume)"/g;
const PACKED = pack(writeBinaryBatch({ bootId: 'b', now: on.ts, events: EVENTS })!);

/** A service that answers a binary batch with `service.binary`, and refuses JSON that matches `refuses`. */
async function rig(t: Teardown, hasCpuIdle = false) {
  const service = {
    binary: { status: 400, code: 'invalid_json', type: 'application/problem+json' },
    refuses: /"sampled"/,
    nowMs: 0,
    requests: [] as string[],
    taken: [] as string[],
    lines: [] as string[],
  };
  const url = await serve(t, async (request, response) => {
    const body = (await buffer(request)).toString();
    const isJson = request.headers['content-type'] === 'application/json';
    service.requests.push(`${isJson ? 'json' : 'binary'} ${request.headers['idempotency-key']}`);
    const { status, code, type } = service.binary;
    if (!isJson && status !== 200) {
      return response.writeHead(status, { 'content-type': type }).end(JSON.stringify({ code }));
    }
    if (isJson && body.match(service.refuses)) return response.writeHead(400).end();
    if (isJson) service.taken.push(body);
    response.end('{"host":"h"}');
  });
  const clockMs = () => service.nowMs;
  const log = new Log((line) => service.lines.push(line), clockMs);
  const client = new AgentClient({ url, host: 'h' });
  const poster = new BatchPoster({ client, tasks: { hasCpuIdle }, clockMs, log });
  poster.learnFrom(NEWEST);
  return { service, poster };
}

t.test('a refused binary batch goes as JSON under its key, until an upgrade', async (t) => {
  const { service, poster } = await rig(t);
  for (const [key, nowMs] of Object.entries({ a: 0, b: 1000, c: 700_000, d: 1_000_000, e: 1e6 })) {
    if (key === 'd') service.binary.status = 200;
    service.nowMs = nowMs;
    await poster.post(PACKED, key);
  }
  t.same(service.requests, [
    ...['binary a', 'json a', 'json b', 'binary c', 'json c', 'binary d', 'binary e'],
  ]);
  t.match(JSON.parse(service.taken[0]!), { bootId: 'b', now: '1000000000', events: { length: 6 } });
  t.same(
    service.lines.map((line) => /too old for binary|now takes binary/.exec(line)?.[0]),
    ['too old for binary', 'now takes binary'],
  );
});

t.test('only a refusal of the form leads to JSON, even with no headers', async (t) => {
  const outcome = async (binary: object) => {
    const { service, poster } = await rig(t);
    Object.assign(service.binary, binary);
    return poster.post(PACKED, 'k').then(
      () => service.taken.length,
      (error: { status: number }) => error.status,
    );
  };
  t.equal(await outcome({ status: 415 }), 1);
  t.equal(await outcome({ type: 'text/plain' }), 1);
  t.equal(await outcome({ code: 'invalid_binary' }), 400);
  t.equal(await outcome({ status: 503 }), 503);
});

t.test('a service that is plainly old gets JSON at once, with only what it knows', async (t) => {
  const wordsFor = async (answer: object, hasCpuIdle = false) => {
    const { service, poster } = await rig(t, hasCpuIdle);
    poster.learnFrom(answer);
    await poster.post(PACKED, 'k');
    t.same(service.requests, ['json k']);
    t.equal(service.lines.filter((line) => line.includes('too old for task names')).length, 1);
    return service.taken[0]!.match(LATER_WORDS)?.join().replaceAll('"', '');
  };
  t.equal(await wordsFor({}), undefined);
  t.equal(await wordsFor({ quality: {} }), 'inTask,switch,resume');
  t.equal(await wordsFor({ quality: {}, unmovableIrqs: [] }, true), 'inTask,pid,resume');
});

t.test('a service that is rolled back between two host answers loses no batch', async (t) => {
  const { service, poster } = await rig(t);
  service.refuses = LATER_WORDS;
  for (const key of 'ab') await poster.post(PACKED, key);
  t.same(service.requests, ['binary a', 'json a', 'json a', 'json b']);
  t.equal(service.taken.length, 2);
});

t.test('behind a proxy that takes only JSON, a pause is still marked as sampled', async (t) => {
  const { service, poster } = await rig(t);
  Object.assign(service, { binary: { status: 415, type: 'text/html' }, refuses: /^$/ });
  await poster.post(PACKED, 'k');
  t.match(JSON.parse(service.taken[0]!).events[0], { type: 'lost', sampled: true });
  t.match(service.lines, { length: 1, 0: /probably by a proxy/ });
  t.ok(poster.knowsObservedTime);
  poster.learnFrom({});
  t.notOk(poster.knowsObservedTime);
});
