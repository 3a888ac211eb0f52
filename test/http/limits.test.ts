import { gzipSync } from 'node:zlib';
import t from 'tap';
import { REQUEST_LIMITS } from '../../src/api/limits.ts';
import { HOST_LIMITS } from '../../src/model/limits.ts';
import { startApp, steadyIrqs } from '../support/app.ts';
import { LONG } from '../support/rounds.ts';
import { startService } from '../support/service.ts';

const range = (length: number, make: (i: number) => unknown) =>
  Array.from({ length }, (_, i) => make(i));
const filling = (item: string) =>
  item.repeat(Math.floor((REQUEST_LIMITS.batchBytes - 99) / item.length));
const timer = (id: number) => ({ type: 'timer', cpu: 0, ts: 1, id, expires: 9e9, kind: 'global' });

t.test(
  'under a 512 MB heap, whatever is past a limit is refused and applies nothing',
  async (t) => {
    const env = { NODE_OPTIONS: '--max-old-space-size=512' };
    const { url } = await startService(t, 'memory', { env });
    const labels = Object.fromEntries(range(HOST_LIMITS.labels + 1, (i) => [`key${i}`, '']));
    const cases = {
      'a large body': [413, '/events', () => Buffer.alloc(REQUEST_LIMITS.batchBytes + 1, ' ')],
      'a gzip bomb': [
        413,
        '/trace',
        () => Buffer.concat(Array(500).fill(gzipSync(Buffer.alloc(2e7)))),
      ],
      'a large what-if': [413, '/forecast', () => ' '.repeat(REQUEST_LIMITS.documentBytes + 1)],
      'deep nesting': [422, '/events', () => `{"events":${filling('[')}`],
      'millions of objects': [422, '/events', () => `{"events":[${filling('{},')}{}]}`],
      'millions of numbers': [422, '/events', () => `{"events":[${filling('0,')}0]}`],
      'millions of fields': [422, '/events', () => `{${range(2e6, (i) => `"k${i}":0`)}}`],
      'millions of CSV rows': [422, '/trace', () => `ts,cpu,irq\n${filling('1,0,1\n')}`],
      'a long name': [
        422,
        '/events',
        () => ({ events: [{ cpu: 0, irq: 1, ts: 1, name: 'x'.repeat(257) }] }),
      ],
      'a high CPU': [422, '/events', () => steadyIrqs({ cpu: HOST_LIMITS.cpus })],
      'many irqs': [
        422,
        '/events',
        () => ({ events: range(1025, (irq) => ({ cpu: 0, irq, ts: 1 })) }),
      ],
      'many timers': [
        422,
        '/events',
        () => ({ events: range(HOST_LIMITS.pendingTimers + 1, timer) }),
      ],
      'many labels': [422, '', () => ({ labels })],
    };
    for (const [name, [status, path, make]] of Object.entries(cases)) {
      const made = make();
      const body = made.constructor === Object ? JSON.stringify(made) : made;
      const answer = await fetch(`${url}/v1/hosts/a${path}`, {
        method: path ? 'POST' : 'PUT',
        body,
      });
      t.equal((await answer.json()).status, status, name);
    }
    t.equal((await (await fetch(`${url}/v1/hosts`)).json()).total, 0);
  },
);

t.test('timers with the longest names are refused before the heap is full', async (t) => {
  const env = { NODE_OPTIONS: `--max-old-space-size=${LONG ? 512 : 256}` };
  const { url } = await startService(t, 'memory', { env });
  const longest = (text: string) => text.padStart(HOST_LIMITS.nameLength, 'x');
  const events = range(50_000, (i) => ({
    ...timer(i),
    id: longest(`${i}`),
    name: longest(`n${i}`),
  }));
  const request = { method: 'POST', body: JSON.stringify({ events }) };
  let hosts = 0;
  let answer;
  while ((answer = await fetch(`${url}/v1/hosts/${hosts}/events`, request)).ok && hosts < 20)
    hosts++;
  t.match(await answer.json(), { status: 422, detail: /--max-memory-mb/ });
  t.has(await (await fetch(`${url}/v1/hosts/0`)).json(), { pendingTimers: 50_000 });
});

t.test('the number of hosts is limited', async (t) => {
  const { send, call } = await startApp(t, { maxHosts: 2 });
  await send('a', steadyIrqs());
  const sent = await Promise.all(['b', 'c'].map((host) => send(host, steadyIrqs())));
  t.same(
    sent.map(({ status }) => status).sort(),
    [200, 422],
    'of two at once, one gets the last place',
  );
  t.equal((await send('a', {})).status, 200);
  await call('DELETE', '/v1/hosts/a');
  t.equal((await send('d', {})).status, 200);
});

t.test('memory is limited, and known hosts go on reporting at the limit', async (t) => {
  const { send, call } = await startApp(t, { maxMemoryMb: 1 });
  let hosts = 0;
  while ((await send(`host-${hosts}`, steadyIrqs())).status === 200 && hosts < 1000) hosts++;
  t.ok(hosts > 10 && hosts < 200, `${hosts} hosts fit`);
  t.match((await send('more', steadyIrqs())).body, { status: 422, detail: /--max-memory-mb/ });
  t.equal((await call('PUT', '/v1/hosts/host-0', { nodes: ['0-8191'] })).status, 422);
  t.equal((await send('host-0', steadyIrqs({ fromNs: 6e9, count: 5000 }))).status, 200);
});
