import t from 'tap';
import { Collector } from '../../src/agent/collector.ts';
import { Log } from '../../src/agent/log.ts';
import { LossLog } from '../../src/agent/loss-log.ts';
import type { Batch, HostEvent } from '../../src/model/events.ts';
import type { Time } from '../../src/model/time.ts';

const UNTIL = { s: 9, ns: 0 };
const wake: HostEvent = { type: 'wake', cpu: 0, ts: { s: 1, ns: 0 } };
const never = new AbortController().signal;

function rig(chunks: HostEvent[][]) {
  const seen = { batches: [] as Batch[], steps: [] as string[], lines: [] as string[] };
  const state = { nowMs: 0, overruns: 0 };
  const log = new Log(
    (line) => seen.lines.push(line),
    () => state.nowMs,
  );
  const sender = {
    hasFullBatch: false,
    beginWindow: ({ s }: Time) => seen.steps.push(`begin ${s}`),
    endWindow: ({ s }: Time) => seen.steps.push(`end ${s}`),
    add(batch: Batch) {
      seen.batches.push(batch);
      seen.steps.push('add');
    },
  };
  const collector = new Collector({
    reader: {
      busiestCpuBytes: 0,
      drain: () =>
        chunks.map((events) => ({
          events,
          hasGap: events[0]?.type === 'lost',
          hz: undefined,
          warnings: [],
        })),
      skipGap: () => seen.steps.push('skip'),
    },
    send: () => setImmediate(() => seen.steps.push('sent')),
    overruns: () => new Map([[0, state.overruns]]),
    ...{ sender, log, losses: new LossLog(log) },
  });
  return { collector, sender, seen, state };
}

t.test('full batches leave during a drain, and others wait for its end', async (t) => {
  const { collector, sender, seen } = rig([[wake], [wake]]);
  await collector.drain(UNTIL, never);
  t.same(seen.steps.splice(0), ['add', 'add']);
  sender.hasFullBatch = true;
  await collector.drain(UNTIL, never);
  t.same(seen.steps, ['add', 'sent', 'add', 'sent']);
});

t.test('only a whole drain with no events moves the clock', async (t) => {
  const outcome = async (chunks: HostEvent[][], signal: AbortSignal) => {
    const { collector, seen } = rig(chunks);
    return [await collector.drain(UNTIL, signal), seen.batches.map(({ now }) => now?.s)];
  };
  t.same(await outcome([[]], never), [true, [undefined, 9]]);
  t.same(await outcome([[], [wake]], never), [true, [undefined, undefined]]);
  t.same(await outcome([[], [wake]], AbortSignal.abort()), [false, [undefined]]);
});

t.test('a window is announced once, and what was logged before it is left out', async (t) => {
  const at = (s: number) => ({ ...wake, ts: { s, ns: 0 } });
  const { collector, seen } = rig([[at(1)], [at(2), at(3)], [at(4)]]);
  collector.beginWindow({ s: 3, ns: 0 });
  t.same(seen.steps, []);
  await collector.drain(UNTIL, never, async () => seen.steps.push('rest'));
  collector.endWindow(UNTIL);
  t.same(seen.steps, ['begin 3', 'add', 'rest', 'add', 'rest', 'add', 'rest', 'skip', 'end 9']);
  t.same(
    seen.batches.flatMap(({ events }) => events),
    [at(3), at(4)],
  );
});

t.test('a loss that follows a warning is logged later, though no other follows', async (t) => {
  const chunks: HostEvent[][] = [[{ type: 'lost', cpu: 0, ts: wake.ts }]];
  const { collector, seen, state } = rig(chunks);
  for (state.overruns of [5, 12]) await collector.drain(UNTIL, never);
  t.match(chunks[0], [{ count: 7 }], 'the event has the count that its page lacked');
  chunks[0] = [wake];
  for (state.nowMs of [1000, 600_000, 1_200_000]) await collector.drain(UNTIL, never);
  t.same(
    seen.lines.map((line) => /kernel dropped.* (\d+) since/.exec(line)?.[1]),
    ['5', '12'],
  );
});

t.test('a long warning is cut short', async (t) => {
  let written = '';
  new Log((line) => (written = line)).warn('a'.repeat(2 ** 20));
  t.equal(written, `warning: ${'a'.repeat(2000)}`);
});
