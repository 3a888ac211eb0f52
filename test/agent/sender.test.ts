import fc from 'fast-check';
import t from 'tap';
import { Log } from '../../src/agent/log.ts';
import { LossLog } from '../../src/agent/loss-log.ts';
import { unpack } from '../../src/agent/packed-batch.ts';
import { BatchSender, type SenderOptions } from '../../src/agent/sender.ts';
import { ClientError } from '../../src/client/retry.ts';
import type { Batch, HostEvent } from '../../src/model/events.ts';
import { Host } from '../../src/model/host.ts';
import { formatTime } from '../../src/model/time.ts';
import { brief } from '../trace/support.ts';

const NEWEST = { quality: {}, unmovableIrqs: [], idleStates: [] };

const wakes = (s: number): Batch => ({
  events: [0, 1].map((cpu) => ({ type: 'wake', cpu, ts: { s, ns: 0 } })),
});

/** A sender to a real host, over a network that fails as `faults` says, on a clock of our own. */
function rig(backlogEvents = 1000, host = new Host(), options: Partial<SenderOptions> = {}) {
  const network = {
    nowMs: 0,
    /** One for each request to come. `unanswered` is applied, but its answer is lost. */
    faults: [] as (ClientError | 'unanswered' | null)[],
    requests: [] as string[],
    taken: [] as HostEvent[],
    lines: [] as string[],
  };
  const receipts = new Map<string, object>();
  const exchange = async (name: string, act: () => object) => {
    network.requests.push(name);
    const fault = network.faults.shift();
    if (fault instanceof ClientError) throw fault;
    const answer = act();
    if (fault) throw new ClientError('No answer.');
    return answer;
  };
  const apply = (batch: Batch, key: string) => {
    if (receipts.has(key)) return { warnings: [], original: receipts.get(key) };
    network.taken.push(...batch.events);
    return receipts.set(key, host.apply(batch)).get(key)!;
  };
  const service = {
    configureHost: () =>
      exchange('PUT', () => ({ ...NEWEST, bootId: host.bootId, now: formatTime(host.clock) })),
    sendPacked: (batch: Buffer, key: string) => exchange('POST', () => apply(unpack(batch), key)),
  } as unknown as SenderOptions['client'];
  const log = new Log((line) => network.lines.push(line));
  const losses = new LossLog(log);
  const sender = new BatchSender({
    ...{ client: service, bootId: 'b', settings: { nodes: ['0-1'] }, log, losses },
    backlog: { events: backlogEvents, bytes: 2 ** 20 },
    cpus: [0, 1],
    startedAt: { s: 50, ns: 0 },
    clockMs: () => network.nowMs,
    ...options,
  });
  const turn = (afterMs: number, batch?: Batch) => {
    network.nowMs += afterMs;
    if (batch) sender.add(batch);
    return sender.flush();
  };
  return { network, sender, host, turn, losses };
}

const down = new ClientError('Cannot reach it.');

t.test('whatever fails, no event is late or sent twice, and each is sent or counted', async (t) => {
  const fault = fc.constantFrom(
    null,
    down,
    'unanswered' as const,
    new ClientError('', { status: 503 }),
  );
  const faults = fc.array(fault, { maxLength: 40, size: 'max' });
  const property = fc.asyncProperty(
    faults,
    fc.integer({ min: 1, max: 30 }),
    async (faults, max) => {
      const { network, sender, turn } = rig(max);
      network.faults = [...faults];
      for (let s = 1; s <= 30; s++) await turn(20_000, wakes(s));
      while (!sender.isEmpty) await turn(20_000);
      const counts = network.taken.map((event) => (event.type === 'lost' ? (event.count ?? 0) : 1));
      return sender.totals.late === 0 && counts.reduce((a, b) => a + b) === 60;
    },
  );
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 200 }));
});

t.test('a full backlog drops its oldest events, and says so once', async (t) => {
  const { network, turn } = rig(2);
  network.faults = [down];
  for (const s of [1, 2, 3]) await turn(0, wakes(s));
  await turn(1000);
  t.same(network.taken.map(brief), [
    ...['lost 0 2000000000 count=2', 'lost 1 2000000000 count=2'],
    ...['wake 0 3000000000', 'wake 1 3000000000'],
  ]);
  t.equal(network.lines.filter((line) => line.includes('backlog is full')).length, 1);
});

t.test('batches that have waited go together', async (t) => {
  const { network, sender, turn } = rig();
  for (const s of [1, 2, 3]) sender.add(wakes(s));
  await turn(0);
  t.same([network.requests, network.taken.length], [['PUT', 'POST'], 6]);
});

t.test('it backs off, honours Retry-After, and then sends its settings again', async (t) => {
  const { network, turn } = rig();
  network.faults = [null, new ClientError('Busy.', { status: 429, retryAfterMs: 30_000 })];
  await turn(0, wakes(1));
  await turn(29_999);
  t.same(network.requests, ['PUT', 'POST']);
  await turn(1000);
  t.same(network.requests, ['PUT', 'POST', 'PUT', 'POST']);

  network.faults = Array(100).fill(down);
  for (let s = 2; s < 62; s++) await turn(1000, wakes(s));
  t.ok(network.faults.length > 80, 'few attempts in a minute');
});

t.test('a batch that is refused becomes a gap, and a lost token only a wait', async (t) => {
  const { network, turn, losses } = rig();
  network.faults = [null, ...[409, 401].map((status) => new ClientError('No.', { status }))];
  await turn(0, wakes(1));
  await turn(0, wakes(2));
  await turn(1000);
  t.same(
    network.taken.map(({ type, ts }) => `${type} ${ts.s}`),
    ['lost 1', 'lost 1', 'wake 2', 'wake 2'],
  );
  t.match(losses.summary, '0 events in the backlog and 2 in refused batches');
});

t.test('a flush that lasts holds one handler, and sends the settings every minute', async (t) => {
  const refused = rig();
  refused.network.faults = [new ClientError('No.', { status: 401 })];
  let handled = 0;
  for (let i = 0; i < 100; i++) refused.sender.startFlush(() => handled++);
  await t.rejects(refused.sender.flush());
  t.equal(handled, 1);

  let nowMs = 0;
  const { network, sender } = rig(16, new Host(), { clockMs: () => nowMs });
  network.taken.push = () => (nowMs += 40_000);
  for (const s of [1, 2, 3]) sender.add(wakes(s));
  await sender.flush();
  t.same(network.requests, ['PUT', 'POST', 'POST', 'PUT', 'POST']);
});

t.test('the time between two agents is a gap', async (t) => {
  const first = rig();
  await first.turn(0, wakes(1));
  const second = rig(1000, first.host);
  await second.turn(0, wakes(51));
  t.same([first.sender.totals.gaps, second.sender.totals.gaps], [0, 2]);
});

t.test('a gap is one of every CPU, at one time', async (t) => {
  const { network, turn } = rig(1000, new Host(), { cpus: [0, 1, 2] });
  network.faults = [null, new ClientError('No.', { status: 409 })];
  await turn(0, {
    events: [1, 2].map((s) => ({ type: 'wake', cpu: 2 * s - 1, ts: { s, ns: 0 } })),
  });
  await turn(0, wakes(3));
  t.same(network.taken.slice(0, 5).map(brief), [
    ...['lost 0 2000000000', 'lost 1 2000000000 count=1'],
    ...['lost 2 2000000000', 'lost 3 2000000000 count=1', 'wake 0 3000000000'],
  ]);
});

t.test('so is a restart with neither nodes nor a boot id', async (t) => {
  const options = { settings: {}, bootId: undefined };
  const first = rig(1000, new Host(), options);
  await first.turn(0, wakes(1));
  const second = rig(1000, first.host, options);
  await second.turn(0, wakes(51));
  t.same([first.sender.totals.gaps, second.sender.totals.gaps], [0, 2]);
});

t.test('the tick rate outlives a batch that is merged or dropped', async (t) => {
  for (const backlogEvents of [1000, 2]) {
    const { host, sender, turn } = rig(backlogEvents);
    sender.add({ ...wakes(1), hz: 250 });
    sender.add(wakes(2));
    await turn(0, { events: [], now: { s: 3, ns: 0 } });
    t.equal(host.hz, 250);
  }
});

t.test('a pid leaves only as a hash', async (t) => {
  const { turn, network } = rig();
  const ts = { s: 1, ns: 0 };
  const timer = { type: 'timer', cpu: 0, ts, id: 'a', kind: 'highres', expires: ts } as const;
  await turn(0, { events: [417, 418, 417].map((pid) => ({ ...timer, pid })) });
  const [first, other, again] = network.taken.map((event) => 'pid' in event && event.pid);
  t.equal(first, again);
  t.equal(new Set([first, other, 417, 418]).size, 4);
});

t.test('idle states are sent only when they have changed', async (t) => {
  const known = { unmovableIrqs: [], idleStates: [] };
  const sent: object[] = [];
  const configureHost = async (settings: object) => {
    if ('idleStates' in settings) sent.push(settings);
    return structuredClone(Object.assign(known, settings));
  };
  const state = { name: 'C1', targetResidencyUs: 2, exitLatencyUs: 1 };
  const readings = [[state], [state], [], [{ ...state, disabled: true }]];
  const { sender, network } = rig(1000, new Host(), {
    client: { configureHost } as never,
    idleStates: () => readings.shift()!,
  });
  for (; readings.length > 0; network.nowMs += 61_000) await sender.flush();
  t.same(sent, [{ idleStates: [state] }, { idleStates: [{ ...state, disabled: true }] }]);
});

t.test('the pause before a window is not counted as a gap', async (t) => {
  const { sender, turn } = rig();
  for (const s of [60, 70]) {
    sender.beginWindow({ s, ns: 0 });
    sender.add(wakes(s + 1));
    sender.endWindow({ s: s + 2, ns: 0 });
  }
  await turn(1000, { events: [{ type: 'lost', cpu: 0, ts: { s: 73, ns: 0 } }] });
  t.same(sender.totals, { sent: 9, late: 0, gaps: 1 });
});
