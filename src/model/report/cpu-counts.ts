/** What is counted of one CPU for the report: its wakeups by origin and task, and its sleeps. */
import { ownCopy } from '../names.ts';
import { sumOf } from '../statistics.ts';
import { SLEEP_EDGES_NS } from './constants.ts';
import type { ReportCause, ReportOrigin } from './report-types.ts';
import { type Window, type Windows, newWindows } from './windows.ts';

/** What is behind a wakeup. An irq's name is looked up only for the report. */
export interface Origin {
  cause: ReportCause;
  irq: number | null;
  name: string | null;
  task: string | null;
}

/** In every list of counts, one that is missing at the end is 0. */
export interface CpuWindow extends Window {
  /** The length of all the CPU's gaps before this window. */
  gapsBeforeNs: number;
  /** Wakeups, by index in `origins`. */
  byOrigin: number[];
  /** Wakeups whose origin or task was dropped for lack of room. */
  omitted: number;
  /** Null on a host that reports only interrupts, which spares it the memory. */
  sleeps: SleepCounts | null;
}

export interface SleepCounts {
  awakeNs: number;
  longestNs: number;
  /** The sleeps that ended here, by bucket of `SLEEP_EDGES_NS`, and their whole lengths. */
  byLength: number[];
  byLengthNs: number[];
  /** Those that were too deep, by index in `origins`. */
  cutShort: number[];
  /** Wakeups, by index in `tasks`. */
  ran: number[];
  /** `STATE_COUNTS` for idle state 0, then for state 1, and so on. */
  byState: number[];
}

export const STATE_COUNTS = ['entries', 'timeNs', 'tooDeep', 'tooShallow', 'right'] as const;
export type StateCount = (typeof STATE_COUNTS)[number];

/** This is plain data, and is saved as it stands. */
export interface CpuCounts extends Windows<CpuWindow> {
  origins: Origin[];
  tasks: string[];
  /** The windows before those of `list`, where `pack` has put them. */
  packed: string | null;
}

export function newCpuCounts(): CpuCounts {
  const { lengthMs, list } = newWindows<CpuWindow>();
  return { lengthMs, list, origins: [], tasks: [], packed: null };
}

export function copyCpuCounts({ lengthMs, list, origins, tasks, packed }: CpuCounts): CpuCounts {
  return { lengthMs, list: list.map(copyWindow), origins: [...origins], tasks: [...tasks], packed };
}

/**
 * Saves memory on the windows that are over, and drops any packed one from before `firstIndex`.
 *
 * A window that counts only wakeups becomes a line of text in `packed`, until `unpack`. That matters in a
 * large fleet that sends only interrupts.
 */
export function pack(counted: CpuCounts, firstIndex: number): void {
  const { list } = counted;
  const lines = counted.packed?.split('\n').filter((line) => parseInt(line) >= firstIndex) ?? [];
  let count = 0;
  for (; count < list.length - 1 && !list[count]!.sleeps; count++) {
    const { index, gapsBeforeNs, omitted, byOrigin } = list[count]!;
    lines.push([index, gapsBeforeNs, omitted, ...byOrigin].join());
  }
  counted.packed = lines.length > 0 ? lines.join('\n') : null;
  if (count > 0) counted.list = list.slice(count);
}

export function unpack(counted: CpuCounts): void {
  if (counted.packed === null) return;
  const earlier = counted.packed.split('\n').map((line): CpuWindow => {
    const [index = 0, gapsBeforeNs = 0, omitted = 0, ...byOrigin] = line.split(',').map(Number);
    return { index, gapsBeforeNs, byOrigin, omitted, sleeps: null };
  });
  counted.list = earlier.concat(counted.list);
  counted.packed = null;
}

export function newWindow(index: number, gapsBeforeNs: number, origins: number): CpuWindow {
  const byOrigin = new Array<number>(origins).fill(0);
  return { index, gapsBeforeNs, byOrigin, omitted: 0, sleeps: null };
}

export function copyWindow(window: CpuWindow): CpuWindow {
  const { index, gapsBeforeNs, byOrigin, omitted, sleeps } = window;
  const copy = sleeps && {
    awakeNs: sleeps.awakeNs,
    longestNs: sleeps.longestNs,
    byLength: sleeps.byLength.slice(),
    byLengthNs: sleeps.byLengthNs.slice(),
    cutShort: sleeps.cutShort.slice(),
    ran: sleeps.ran.slice(),
    byState: sleeps.byState.slice(),
  };
  return { index, gapsBeforeNs, byOrigin: byOrigin.slice(), omitted, sleeps: copy };
}

export function mergeWindows(into: CpuWindow, { byOrigin, omitted, sleeps }: CpuWindow): void {
  into.byOrigin = addAll(into.byOrigin, byOrigin);
  into.omitted += omitted;
  if (!sleeps) return;
  const sum = sleepsOf(into);
  sum.awakeNs += sleeps.awakeNs;
  sum.longestNs = Math.max(sum.longestNs, sleeps.longestNs);
  for (const key of ['byLength', 'byLengthNs', 'cutShort', 'ran', 'byState'] as const) {
    sum[key] = addAll(sum[key], sleeps[key]);
  }
}

export function sleepsOf(window: CpuWindow): SleepCounts {
  return (window.sleeps ??= newSleepCounts());
}

function newSleepCounts(): SleepCounts {
  return {
    awakeNs: 0,
    longestNs: 0,
    byLength: [],
    byLengthNs: [],
    cutShort: [],
    ran: [],
    byState: [],
  };
}

export function countLength(sleeps: SleepCounts, sleptNs: number): void {
  let bucket = SLEEP_EDGES_NS.length - 1;
  while (bucket > 0 && sleptNs < SLEEP_EDGES_NS[bucket]!) bucket--;
  if (bucket >= sleeps.byLength.length) {
    sleeps.byLength = withLength(sleeps.byLength, bucket + 1);
    sleeps.byLengthNs = withLength(sleeps.byLengthNs, bucket + 1);
  }
  sleeps.byLength[bucket]!++;
  sleeps.byLengthNs[bucket]! += sleptNs;
  if (sleptNs > sleeps.longestNs) sleeps.longestNs = sleptNs;
}

export function countState(sleeps: SleepCounts, state: number, what: StateCount, by = 1): void {
  let index = 0;
  while (STATE_COUNTS[index] !== what) index++;
  index += state * STATE_COUNTS.length;
  if (index >= sleeps.byState.length) sleeps.byState = withLength(sleeps.byState, index + 1);
  sleeps.byState[index]! += by;
}

export function countOrigin(window: CpuWindow, index: number): void {
  if (index >= window.byOrigin.length) window.byOrigin = withLength(window.byOrigin, index + 1);
  window.byOrigin[index]!++;
}

/** Adds it if it is new, which may change the index of every other. */
export function indexOfOrigin(counted: CpuCounts, origin: Origin, limit: number): number {
  const { cause, irq, name, task } = origin;
  const { origins } = counted;
  for (let i = 0; i < origins.length; i++) {
    const known = origins[i]!;
    if (known.cause === cause && known.name === name && known.irq === irq && known.task === task) {
      return i;
    }
  }
  return addOrigin(counted, origin, limit);
}

function addOrigin(counted: CpuCounts, origin: Origin, limit: number): number {
  const { origins } = counted;
  if (origins.length < limit) {
    counted.origins = origins.toSpliced(origins.length, 0, keptCopyOf(origin));
    return origins.length;
  }
  unpack(counted);
  keepOrigins(counted, largest(originCounts(counted), limit / 2));
  return indexOfOrigin(counted, origin, limit);
}

/** Adds it if it is new, which may change the index of every other. */
export function indexOfTask(counted: CpuCounts, task: string, limit: number): number {
  const index = counted.tasks.indexOf(task);
  if (index >= 0) return index;
  if (counted.tasks.length >= limit) keepTasks(counted, largest(taskCounts(counted), limit / 2));
  return counted.tasks.push(ownCopy(task)) - 1;
}

/** By number, the origin that is just that irq. All CPUs and hosts share these, as none is ever changed. */
const SHARED_IRQS: readonly Origin[] = Array.from({ length: 1024 }, (_, irq) => {
  return { cause: 'irq', irq, name: null, task: null };
});

function keptCopyOf({ cause, irq, name, task }: Origin): Origin {
  const shared = cause === 'irq' && irq !== null ? SHARED_IRQS[irq] : undefined;
  return shared ?? { cause, irq, name: name && ownCopy(name), task: task && ownCopy(task) };
}

export function isNamed({ irq, name, task }: Origin | ReportOrigin): boolean {
  return (irq ?? name ?? task ?? null) !== null;
}

export function unnamed(cause: ReportCause): Origin {
  return { cause, irq: null, name: null, task: null };
}

/** Returns the list, or a longer one to take its place. */
export function addAt(counts: number[], index: number, count: number): number[] {
  const sums = index < counts.length ? counts : withLength(counts, index + 1);
  sums[index]! += count;
  return sums;
}

/** Returns the list, or a longer one to take its place. */
export function addAll(counts: number[], more: readonly number[]): number[] {
  const sums = more.length <= counts.length ? counts : withLength(counts, more.length);
  more.forEach((count, index) => (sums[index]! += count));
  return sums;
}

/** A longer copy. A list that is pushed to has spare room, which would double a window's memory. */
function withLength(counts: readonly number[], length: number): number[] {
  const longer = new Array<number>(length);
  for (let i = 0; i < length; i++) longer[i] = i < counts.length ? counts[i]! : 0;
  return longer;
}

/** Forgets the origins and tasks that no window counts any more. Call `unpack` first. */
export function dropUnused(counted: CpuCounts): void {
  const origins = largest(originCounts(counted), Infinity);
  if (origins.size < counted.origins.length) keepOrigins(counted, origins);
  const tasks = largest(taskCounts(counted), Infinity);
  if (tasks.size < counted.tasks.length) keepTasks(counted, tasks);
}

/** The wakeups of the others are kept under their causes, so that no total changes. */
function keepOrigins(counted: CpuCounts, kept: Set<number>): void {
  const { origins, list } = counted;
  const totals = originCounts(counted);
  counted.origins = [];
  const newIndexes = origins.map((origin, i) =>
    totals[i] ? indexOfOrigin(counted, kept.has(i) ? origin : unnamed(origin.cause), Infinity) : -1,
  );
  const moved = (counts: number[]) => {
    const last = Math.max(-1, ...newIndexes.filter((_, i) => counts[i]));
    const result = withLength([], last + 1);
    counts.forEach((count, i) => count > 0 && (result[newIndexes[i]!]! += count));
    return result;
  };
  for (const window of list) {
    window.omitted += sumOf(window.byOrigin.filter((_, i) => !kept.has(i) && isNamed(origins[i]!)));
    window.byOrigin = moved(window.byOrigin);
    if (window.sleeps) window.sleeps.cutShort = moved(window.sleeps.cutShort);
  }
}

function keepTasks(counted: CpuCounts, kept: Set<number>): void {
  counted.tasks = counted.tasks.filter((_, i) => kept.has(i));
  for (const window of counted.list) {
    if (!window.sleeps) continue;
    window.omitted += sumOf(window.sleeps.ran.filter((_, i) => !kept.has(i)));
    window.sleeps.ran = window.sleeps.ran.filter((_, i) => kept.has(i)).slice();
  }
}

function originCounts({ list }: CpuCounts): number[] {
  return list.reduce<number[]>((totals, { byOrigin }) => addAll(totals, byOrigin), []);
}

function taskCounts({ list }: CpuCounts): number[] {
  return list.reduce<number[]>((totals, { sleeps }) => addAll(totals, sleeps?.ran ?? []), []);
}

/** The indexes of at most `count` of the largest totals above 0. Of equal ones, the later are taken. */
function largest(totals: readonly number[], count: number): Set<number> {
  const largestFirst = [...totals.keys()].sort((a, b) => totals[b]! - totals[a]! || b - a);
  return new Set(largestFirst.filter((i) => totals[i]! > 0).slice(0, count));
}
