/** The inputs that make a host hold the most, for each kind of its state. */
import { readBatch } from '../../src/api/read-batch.ts';
import type { HostChange, HostRecord } from '../../src/fleet/hosts/host-record.ts';
import { HOST_LIMITS } from '../../src/model/limits.ts';
import type { SettingsChange } from '../../src/model/settings.ts';
import { TraceReader } from '../../src/trace/reader.ts';
import { range } from '../model/support.ts';
import { ftrace } from '../trace/support.ts';
import { bytesOf } from './support.ts';

/** Gives a host's changes one by one. Each is applied before the next is asked for. */
export type Input = (record: HostRecord) => Iterable<HostChange>;

/** Makes a name of at most this many characters. No two are alike. */
type Naming = (characters?: number) => string;

let named = 0;
/** As long as a name can be: each of these characters has a length of two, and takes four bytes. */
export const longest: Naming = (characters = HOST_LIMITS.nameLength) => {
  const serial = String(named++);
  return serial + '😀'.repeat(characters - serial.length);
};
/** As long as the estimate takes any name to be, so that it has nothing to spare for the rest. */
export const short: Naming = () => String(named++).padEnd(24, 'ж');

const MS = 1e6;
const S = 1e9;
const START_NS = 5 * S;

function seeded(seed: number): (below: number) => number {
  return (below) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((seed / 2 ** 32) * below);
  };
}

export function batch(events: object[], fields: object = {}, key?: string): HostChange {
  return { kind: 'batch', batch: readBatch(bytesOf({ events, ...fields })), atMs: 0, key };
}

export function trace(record: HostRecord, text: string): HostChange {
  const reader = new TraceReader(record.readerFor(undefined));
  const { batch } = reader.read(Buffer.from(text), { tasks: true });
  return { kind: 'batch', batch, atMs: 0, reader: reader.save() };
}

export function settings(change: SettingsChange): HostChange {
  return { kind: 'settings', settings: JSON.parse(JSON.stringify(change)) };
}

/** A timer with a group of its own. */
export function timerRow(name: Naming, i: number, ts = START_NS, cpu = 0) {
  const names = { id: name(), name: name(), byTask: name(HOST_LIMITS.taskNameLength) };
  return { type: 'timer', cpu, ts, kind: 'highres', expires: ts + 1000 * S, pid: i + 1, ...names };
}

export const fullLabels = () =>
  Object.fromEntries(range(HOST_LIMITS.labels).map(() => [longest(), longest()]));

const timers = (name: Naming, count: number): Input =>
  function* () {
    // One more than a power of two leaves the map of ids at its emptiest, and the more so once half have gone.
    const rows = range(2 * count + 1).map((i) => timerRow(name, i));
    yield batch(rows);
    yield batch(
      rows.slice(count + 2).map(({ id }) => ({ type: 'timerCancel', cpu: 0, ts: START_NS, id })),
    );
    yield batch([{ type: 'resume', cpu: 0, ts: START_NS + S, suspendedNs: S }]);
  };

/** Each CPU's queue in turn holds many timers, and is then left with one. */
function* emptiedQueues(): Iterable<HostChange> {
  for (const cpu of range(16)) {
    const timer = { type: 'timer', cpu, ts: START_NS, kind: 'deferrable', expires: 9 * S };
    yield batch([...range(1000), `last${cpu}`].map((id) => ({ ...timer, id })));
  }
}

/** Each irq fires for long enough to have a run, and then every CPU has all the gaps that it lists. */
const irqs = (name: Naming | null, cpus: number, perCpu: number, rounds: number): Input =>
  function* () {
    const all = (ts: number, isNamed = false) =>
      range(cpus * perCpu).map((i) => {
        const row = {
          cpu: i % cpus,
          irq: HOST_LIMITS.irqNumber - Math.floor(i / cpus),
          ts: ts + i * 1001,
        };
        return name && isNamed ? { ...row, name: name() } : row;
      });
    for (const round of range(rounds)) yield batch(all(START_NS + round * 2100 * MS));
    // After so long an interval, a history lists its earlier interrupts apart.
    const later = START_NS + 5000 * S;
    yield batch(all(later, true));
    for (const gap of range(17)) {
      yield batch([{ type: 'resume', cpu: 0, ts: later + (gap + 1) * S, suspendedNs: S / 2 }]);
    }
  };

/** Every CPU has one event of each type that gives it a new part. */
const firstEvents = (cpus: number): Input =>
  function* () {
    const kinds = ['global', 'pinned', 'deferrable', 'highres'];
    for (const [step, rows] of [
      () => [{ type: 'sleep', state: 15 }],
      () => [{ irq: 1 }, { type: 'vector', name: 'x', kind: 'ipi' }, { type: 'wake' }],
      (cpu: number) =>
        kinds.map((kind) => ({ type: 'timer', id: kind + cpu, kind, expires: 9 * S })),
      () => [{ type: 'idle' }, { type: 'sleep' }, { type: 'offline' }, { type: 'lost' }],
    ].entries()) {
      const ts = START_NS + step * MS;
      yield batch(range(cpus).flatMap((cpu) => rows(cpu).map((row) => ({ ...row, cpu, ts }))));
    }
  };

/**
 * CPUs that sleep and wake for over a minute, for every cause, in every idle state, and with new
 * names nearly every time. Their wakeups come at equal intervals, so that they are taken to recur.
 */
export function* wakeupRows(
  name: Naming,
  cpus: number,
  rounds: number,
  roundsInBatch = 50,
): Iterable<object[]> {
  const random = seeded(1);
  const task = () => name(HOST_LIMITS.taskNameLength);
  const [usualNames, usualTasks] = [range(60).map(() => name()), range(100).map(task)];
  let ts = START_NS;
  let rows: object[] = [];
  const add = (cpu: number, row: object) => rows.push({ ...row, cpu, ts: (ts += 10_001) });
  for (const round of range(rounds)) {
    ts += [300, 2000, 9000, 9000, 9000, 70_000, 800_000][round % 7]! * 1000;
    const armed = range(cpus).map((cpu) => {
      const timerName = round % 2 ? name() : usualNames[random(60)];
      const kind = ['highres', 'global', 'pinned'][random(3)];
      const timer = { id: name(), name: timerName, kind, pid: 1 + random(600), byTask: task() };
      add(cpu, { type: 'timer', ...timer, expires: ts + 11 * MS });
      return timer.id;
    });
    ts += 11 * MS;
    for (const cpu of range(cpus)) {
      const other = (cpu + 1 + random(cpus - 1)) % cpus;
      const irq = { irq: 2 ** 31 + random(20), name: name() };
      const cause = random(4);
      if (cause === 0) add(cpu, irq);
      if (cause === 1)
        add(other, { type: 'waking', target: cpu, pid: 1 + random(600), byTask: task() });
      if (cause === 1) add(cpu, { type: 'vector', name: 'x', kind: 'ipi' });
      add(cause === 2 ? other : cpu, { type: 'timerExpire', id: armed[cpu] });
      if (cause === 2 && round % 3 === 0) continue;
      add(cpu, { type: 'wake' });
      add(cpu, {
        type: 'switch',
        toIdle: false,
        task: round % 2 ? task() : usualTasks[random(100)],
      });
      add(cpu, irq);
    }
    for (const cpu of range(cpus))
      add(cpu, { type: 'sleep', state: random(HOST_LIMITS.idleStates) });
    if ((round + 1) % roundsInBatch > 0) continue;
    yield rows;
    rows = [];
  }
}

/** Every sleep is too deep, so that the report counts each wakeup twice. */
const wakeups = (name: Naming, cpus: number, rounds: number): Input =>
  function* () {
    const deep = { name: 'deep', targetResidencyUs: 2 ** 32, exitLatencyUs: 1 };
    yield settings({ idleStates: range(HOST_LIMITS.idleStates).map(() => deep) });
    for (const rows of wakeupRows(name, cpus, rounds)) yield batch(rows);
  };

/** Each timer is in a series of its own that has woken all the CPUs that it can, and is pending again. */
function* profiles(): Iterable<HostChange> {
  const rows: object[] = [];
  const pids = range(400).map((i) => i + 1);
  const woken = [1, 2, 3, 4, 5, 6];
  for (const round of range(3)) {
    for (const pid of pids) {
      const ts = START_NS + pid * 100 * MS + round * 30 * MS;
      const timer = { type: 'timer', cpu: 0, id: pid, kind: 'highres', name: 'sleeper', pid };
      if (round === 2) {
        rows.push({ ...timer, ts, expires: ts + 29 * MS });
        rows.push({ type: 'timerCancel', cpu: 0, ts: ts + 1, id: pid });
        rows.push({ ...timer, ts: ts + 2, expires: ts + 29 * MS });
        rows.push({ ...timer, id: `kept${pid}`, ts: ts + 3, expires: 1000 * S });
        continue;
      }
      const due = ts + 29 * MS;
      rows.push({ ...timer, ts, expires: due }, { type: 'timerExpire', cpu: 0, ts: due, id: pid });
      for (const cpu of woken) {
        rows.push(
          { type: 'wake', cpu, ts: due + cpu * 1001 },
          { type: 'sleep', cpu, ts: due + 99_000 },
        );
      }
    }
  }
  yield batch(rows);
}

/** Every CPU keeps fired timers, a cancelled one, and those that it handed over as it went offline. */
const endedTimers = (name: Naming, cpus: number): Input =>
  function* () {
    const rows = range(cpus * 25).map((i) => timerRow(name, i, START_NS, i % cpus));
    const end = (type: string, { cpu, id }: { cpu: number; id: string }) => ({
      type,
      cpu,
      id,
      ts: START_NS + 1,
    });
    yield batch(rows);
    yield batch([
      ...rows.slice(0, 8 * cpus).map((row) => end('timerExpire', row)),
      ...rows.slice(8 * cpus, 9 * cpus).map((row) => end('timerCancel', row)),
      ...range(cpus - 1).map((cpu) => ({ type: 'offline', cpu, ts: START_NS + 2 })),
    ]);
  };

const thenJump = (input: Input): Input =>
  function* (record) {
    yield* input(record);
    yield batch([], { now: 2e6 * S });
  };

const thenJumpAndReturn = (input: Input): Input =>
  function* (record) {
    yield* input(record);
    const { s } = record.host.clock;
    yield batch([{ type: 'active', cpu: 0, ts: 2e6 * S }]);
    yield batch([{ type: 'active', cpu: 0, ts: (s + 1) * S }]);
  };

function* keysAndBootIds(): Iterable<HostChange> {
  for (const i of range(70)) {
    yield batch([], i < 12 ? { bootId: longest() } : {}, JSON.parse(JSON.stringify(longest())));
  }
}

function* fullSettings(): Iterable<HostChange> {
  yield settings({
    labels: fullLabels(),
    unmovableIrqs: range(HOST_LIMITS.irqsPerCpu).map((i) => HOST_LIMITS.irqNumber - i),
    idleStates: range(HOST_LIMITS.idleStateEntries).map((i) => {
      const cpus = `${8 * i}-${8 * i + 7}`;
      return { name: longest(), targetResidencyUs: 0.5, exitLatencyUs: 0.5, disabled: true, cpus };
    }),
  });
}

/** Each name is a short part of a very long field. */
function* paddedNames(record: HostRecord): Iterable<HostChange> {
  const padding = 5000;
  const lines = range(200).flatMap((i) => [
    ftrace(0, 5, `irq_handler_entry: irq=${i} name=${'\t'.repeat(padding)}the-name-of-irq-${i}`),
    ftrace(
      0,
      5,
      `hrtimer_start: hrtimer=ffff${i} function=the_callback_of_${i}+0x${'0'.repeat(padding)} ` +
        'expires=6000000000 softexpires=6000000000 mode=ABS',
    ),
  ]);
  yield trace(record, lines.join('\n') + '\n');
}

/** The reader keeps each CPU's task and its latest interrupt, and wheel timers that wait for the tick rate. */
function* readerState(record: HostRecord): Iterable<HostChange> {
  const name = () => String(named++).padEnd(HOST_LIMITS.nameLength, 'ж');
  const lines = range(600).flatMap((cpu) => [
    ftrace(
      cpu,
      5,
      `timer_start: timer=${name()} function=${name()} expires=5000 [timeout=900] cpu=${cpu} idx=1 flags=`,
    ),
    ftrace(
      cpu,
      5,
      `sched_switch: prev_comm=a prev_pid=1 prev_prio=1 prev_state=S ==> next_comm=${name()} next_pid=2 next_prio=1`,
    ),
    ...range(4).map((i) => ftrace(cpu, 5, `irq_handler_entry: irq=1 name=handler${i}`)),
  ]);
  const change = trace(record, lines.join('\n') + '\n');
  // Without its events, the reader is all that the host holds.
  yield { ...batch([]), reader: change.kind === 'batch' ? change.reader : undefined } as HostChange;
}

/** Each input, and how many hosts take it, so that they hold far more than a reading can be off by. */
export const WORST_INPUTS: Record<string, [Input, hosts: number]> = {
  'empty hosts': [() => [batch([])], 300],
  'pending timers with long names': [timers(longest, 1024), 1],
  'pending timers with short names': [timers(short, 2048), 1],
  'queues that were once long': [emptiedQueues, 1],
  'profiles of timers': [profiles, 1],
  'ended timers with long names': [endedTimers(longest, 64), 1],
  'ended timers with short names': [endedTimers(short, 128), 1],
  'irqs with long names': [irqs(longest, 2, 1024, 3), 1],
  'irqs with short names': [irqs(short, 20, 129, 4), 1],
  'histories and gaps': [irqs(null, 256, 1, 33), 1],
  'CPUs with a few events': [firstEvents(256), 1],
  'wakeups with long names': [wakeups(longest, 3, 400), 1],
  'wakeups with short names': [wakeups(short, 6, 400), 1],
  'a jump after interrupts': [thenJump(irqs(null, 32, 1, 1 + 384)), 1],
  'a jump after timers': [thenJump(timers(short, 1024)), 1],
  'a jump after wakeups': [thenJump(wakeups(short, 3, 100)), 1],
  'a jump that is undone': [thenJumpAndReturn(timers(longest, 512)), 1],
  'the highest CPU': [() => [batch([{ cpu: HOST_LIMITS.cpus - 1, irq: 1, ts: 1 }])], 2],
  'a node for each CPU': [() => [settings({ nodes: range(2048).map(String) })], 1],
  'labels, idle states and unmovable irqs': [fullSettings, 2],
  'idempotency keys and boot ids': [keysAndBootIds, 30],
  'names that are cut from a trace': [paddedNames, 1],
  "the trace reader's state": [readerState, 2],
};
