/** Random model events of every type, in time order, on a few CPUs. */
import fc from 'fast-check';
import {
  type HostEvent,
  IRQ_KINDS,
  TIMER_KINDS,
  type TimerKind,
  VECTOR_KINDS,
} from '../../src/model/events.ts';
import { NS_PER_MS as MS, type Time, addNs } from '../../src/model/time.ts';

/** An event that is yet to be given its time. */
type Draft = (ts: Time) => HostEvent;

// Few CPUs, ids and durations, so that events meet: ties, re-arming, and a second group of CPUs.
const cpu = fc.constantFrom(0, 0, 1, 1, 2, 3, 9);
const id = fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f');
const timerName = fc.constantFrom('process_timeout', 'hrtimer_wakeup', 'tick_nohz_handler', null);
const aheadNs = fc.constantFrom(-MS, 0, 1000, MS, 4 * MS, 8 * MS, 20 * MS, 100 * MS, 3000 * MS);
const intervalNs = fc.oneof(
  { weight: 30, arbitrary: fc.constantFrom(0, 1, 5000, 100_000, MS, 4 * MS, 20 * MS) },
  { weight: 10, arbitrary: fc.nat(10 * MS) },
  { weight: 1, arbitrary: fc.constantFrom(300 * MS, 1200 * MS) },
);

const inTask = fc.constantFrom({}, {}, {}, {}, { inTask: true });

const irq = fc
  .tuple(
    cpu,
    fc.constantFrom(7, 42, 43),
    fc.constantFrom('device', ...IRQ_KINDS),
    fc.boolean(),
    inTask,
  )
  .map(([cpu, irq, kind, named, inTask]): Draft => {
    return (ts) => ({
      type: 'irq',
      cpu,
      ts,
      irq,
      kind,
      ...(named && { name: `dev${irq}` }),
      ...inTask,
    });
  });

const vector = fc
  .tuple(cpu, fc.constantFrom(...VECTOR_KINDS), inTask)
  .map(([cpu, kind, inTask]): Draft => {
    return (ts) => ({ type: 'vector', cpu, ts, kind, name: kind, ...inTask });
  });

const timer = fc
  .tuple(cpu, id, fc.constantFrom<TimerKind>('global', ...TIMER_KINDS), timerName, aheadNs)
  .map(([cpu, id, kind, name, ns]): Draft => {
    return (ts) => ({
      type: 'timer',
      cpu,
      ts,
      id,
      kind,
      expires: addNs(ts, ns),
      ...(name && { name }),
    });
  });

const timerEnd = fc
  .tuple(fc.constantFrom('timerCancel', 'timerExpire'), cpu, id)
  .map(([type, cpu, id]): Draft => {
    return (ts) => ({ type, cpu, ts, id });
  });

/** Stated, stated to be none, or left to be derived. */
const nextGlobal = fc.oneof(aheadNs, fc.constantFrom(null, undefined)).map((ns) => {
  return (ts: Time) => (ns === undefined ? {} : { nextGlobal: ns === null ? null : addNs(ts, ns) });
});

const idle = fc.tuple(cpu, nextGlobal).map(([cpu, next]): Draft => {
  return (ts) => ({ type: 'idle', cpu, ts, ...next(ts) });
});

const pull = fc.tuple(cpu, cpu, nextGlobal).map(([cpu, owner, next]): Draft => {
  return (ts) => ({ type: 'pull', cpu, ts, owner, ...next(ts) });
});

const taskSwitch = fc.tuple(cpu, fc.boolean()).map(([cpu, toIdle]): Draft => {
  return (ts) => ({ type: 'switch', cpu, ts, toIdle });
});

const waking = fc.tuple(cpu, cpu, fc.nat(3)).map(([cpu, target, pid]): Draft => {
  return (ts) => ({ type: 'waking', cpu, ts, target, ...(pid > 0 && { pid }) });
});

const resume = fc.tuple(cpu, fc.constantFrom(0, MS, 300 * MS)).map(([cpu, suspendedNs]): Draft => {
  return (ts) => ({ type: 'resume', cpu, ts, suspendedNs });
});

function bare(...types: ('sleep' | 'wake' | 'active' | 'online' | 'offline' | 'lost')[]) {
  return fc.tuple(fc.constantFrom(...types), cpu).map(([type, cpu]): Draft => {
    return (ts) => ({ type, cpu, ts });
  });
}

const draft = fc.oneof(
  { weight: 6, arbitrary: irq },
  { weight: 6, arbitrary: bare('sleep', 'wake') },
  { weight: 5, arbitrary: timer },
  { weight: 3, arbitrary: timerEnd },
  { weight: 3, arbitrary: idle },
  { weight: 2, arbitrary: bare('active') },
  { weight: 1, arbitrary: vector },
  { weight: 1, arbitrary: pull },
  { weight: 1, arbitrary: waking },
  { weight: 2, arbitrary: fc.oneof(taskSwitch, taskSwitch, taskSwitch, resume) },
  { weight: 1, arbitrary: bare('online', 'offline', 'lost') },
);

/** Up to `maxLength` events, the first of them at `start` or soon after. */
export function arbitraryEventsFrom(start: Time, maxLength = 200): fc.Arbitrary<HostEvent[]> {
  return fc.array(fc.tuple(intervalNs, draft), { maxLength, size: 'max' }).map((steps) => {
    let ts = start;
    return steps.map(([ns, eventAt]) => eventAt((ts = addNs(ts, ns))));
  });
}

export const arbitraryEvents = arbitraryEventsFrom({ s: 5, ns: 0 });
