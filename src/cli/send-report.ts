/** What `wakecast send` prints. */
import type { HostNextEventAnswer } from '../api/host-answers.ts';
import type { Expected, NextEvent, TaskWakeups } from '../model/answers.ts';
import { describeReading, describeWarnings } from './reading-report.ts';
import { counted, duration, grouped, percent, printable, table } from './text.ts';
import type { Reading } from '../trace/files/read-trace.ts';

/** What was read in one file, and what the service did with its events. */
export interface SentFile extends Reading {
  accepted: number;
  late: number;
  /** The accepted events, by type. */
  counts: Record<string, number>;
  /** It names its tasks, whether or not the names were sent. */
  hasTaskNames: boolean;
}

const SHOWN_TASKS = 10;

/** Without a new boot id, the same events would be left out as late, and their names with them. */
export const NAMES_LEFT_OUT =
  '  Task names were left out, as they are personal. To see which programs wake the CPUs, ' +
  'send it again with --tasks and a new --boot-id.';

export function describeSent(sent: SentFile): string {
  const types = Object.entries(sent.counts)
    .sort(([, a], [, b]) => b - a)
    .map(([type, count]) => `${grouped(count)} ${type}`);
  const accepted = `  ${counted(sent.accepted, 'event')} accepted`;
  const lines = [
    describeReading(sent),
    types.length > 0 ? `${accepted}: ${types.join(', ')}` : accepted,
  ];
  if (sent.late > 0) {
    lines.push(
      `  ${counted(sent.late, 'event')} left out as older than the host's latest. ` +
        'To start afresh, give another --host or a new --boot-id.',
    );
  }
  return [...lines, ...describeWarnings(sent.warnings)].join('\n');
}

function describeCause({ cause, irq, name }: Expected): string {
  if (irq !== undefined) return `irq ${irq} ${name ?? ''}`.trim();
  return name && name !== cause ? `${cause} ${name}` : cause;
}

/** As waits from the answer's `now`. Only their differences from `at` are sure to fit a number. */
function describeRange({ at, inNs, earliest = at, latest = at }: Expected): string {
  const waitOf = (time: string) => duration(inNs + Number(BigInt(time) - BigInt(at)));
  return `${waitOf(earliest)} to ${waitOf(latest)}`;
}

/** When, by what, the range and the confidence. */
function wakeupCells({ wakeup, busy }: NextEvent, horizonMs: number): string[] {
  if (wakeup) {
    const { inNs, confidence } = wakeup;
    return [duration(inNs), describeCause(wakeup), describeRange(wakeup), percent(confidence, 0)];
  }
  return busy
    ? ['busy', 'nothing: it never sleeps', '', '']
    : ['-', `none expected within ${horizonMs} ms`, '', ''];
}

function describeWakeups({ host, now, horizonMs, cpus }: HostNextEventAnswer): string {
  // An earlier release of the service gives no horizon, and none of these figures.
  if (horizonMs === undefined) return 'The service is too old to give next wakeups. Upgrade it.';
  const rows = cpus.map((next) => [
    String(next.cpu),
    ...wakeupCells(next, horizonMs),
    percent(next.chanceToSleepThrough, 0),
    next.expectedInterrupts.toFixed(1),
    percent(next.busyShare, 0),
  ]);
  const header = ['cpu', 'wakes in', 'by', '80% range', 'confidence'];
  return (
    `Next wakeups of ${printable(host)} at ${now} ns, looking ${horizonMs} ms ahead:\n` +
    table('rrllrrrr', [[...header, 'sleeps through', 'interrupts', 'busy'], ...rows])
  );
}

/** Only for the CPUs that expect one. */
function describeInterrupts({ model, cpus }: HostNextEventAnswer): string[] {
  const rows = cpus.flatMap(({ cpu, irq }) =>
    irq ? [[String(cpu), duration(irq.inNs), describeCause(irq), percent(irq.confidence, 0)]] : [],
  );
  if (rows.length === 0) return [];
  const header = ['cpu', 'in', 'from', 'confidence'];
  return [`Next numbered interrupts, by the ${model} model:\n${table('rrlr', [header, ...rows])}`];
}

export function describeNextEvents(answer: HostNextEventAnswer): string {
  return `\n${[describeWakeups(answer), ...describeInterrupts(answer)].join('\n\n')}`;
}

export function describeTasks(tasks: TaskWakeups[], horizonMs: number, sent: SentFile[]): string {
  if (tasks.length === 0) {
    return sent.some((file) => file.hasTaskNames)
      ? `\nNo task has a part in the wakeups expected within ${horizonMs} ms.`
      : '\nThe trace names no tasks. Record sched:sched_switch and sched:sched_waking too.';
  }
  const rows = tasks
    .slice(0, SHOWN_TASKS)
    .map(({ task, ran, caused, ticks }) => [
      ...[ran, caused, ticks].map((n) => n.toFixed(1)),
      task,
    ]);
  // The name comes last, so that one with wide characters shifts no column.
  const header = ['runs first after', 'causes', 'ticks after it', 'task'];
  return `\nTasks, by the wakeups expected within ${horizonMs} ms:\n${table('rrrl', [header, ...rows])}`;
}
