/**
 * Divides a forecast's wakeups among tasks.
 *
 * A forecast is made by source, such as all the timers called `hrtimer_wakeup`. This keeps each task's
 * share of each source's recent wakeups, and takes those shares to hold over the horizon.
 */
import type { Cause, Label, TaskWakeups, WakeupSource } from '../answers.ts';
import { roundCount } from '../forecast/counts.ts';
import { ownCopy } from '../names.ts';
import { expDecay } from '../statistics.ts';
import { type Time, laterOf, nsBetween } from '../time.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import {
  MAX_SHARED_SOURCES,
  MAX_TASKS_OF_SOURCE,
  MIN_TASK_COUNT,
  SHARES_DECAY_NS,
  TASKS_OF_FORECAST,
  TASKS_OF_SOURCE,
} from './constants.ts';
import type { Origin } from './cpu-counts.ts';

/** Exponentially decaying counts, as they stood at `at`. This is plain data, and is saved as it stands. */
export interface SourceShares {
  cause: Cause;
  label: string | number | null;
  at: Time;
  wakeups: number;
  tasks: TaskWakeups[];
}

export function learnShares(
  all: SourceShares[],
  why: WakeupOrigin,
  at: Time,
  origin: Origin,
  ran: string | null,
): void {
  let shares = sharesOf(all, why);
  if (!shares) {
    if (all.length >= MAX_SHARED_SOURCES) dropSmallest(all, (s) => s.wakeups * decay(s.at, at));
    const label = labelOf(why);
    shares = {
      cause: why.cause,
      label: typeof label === 'string' ? ownCopy(label) : label,
      at,
      wakeups: 0,
      tasks: [],
    };
    all.push(shares);
  }
  const kept = decay(shares.at, at);
  const { tasks } = shares;
  shares.at = laterOf(shares.at, at);
  shares.wakeups = shares.wakeups * kept + 1;
  for (let i = tasks.length - 1; i >= 0; i--) {
    const task = tasks[i]!;
    task.ran *= kept;
    task.caused *= kept;
    task.ticks *= kept;
    if (weightOf(task) < MIN_TASK_COUNT) tasks.splice(i, 1);
  }
  if (ran !== null) entryOf(tasks, ran).ran++;
  if (origin.task === null) return;
  const entry = entryOf(tasks, origin.task);
  if (origin.cause === 'tick') entry.ticks++;
  else entry.caused++;
}

/** Gives each source its `tasks`. Returns those of them all, or undefined if there are none. */
export function addTasks(
  all: readonly SourceShares[],
  sources: WakeupSource[],
): TaskWakeups[] | undefined {
  if (all.length === 0) return undefined;
  const totals = new Map<string, TaskWakeups>();
  for (const source of sources) {
    const shares = sharesOf(all, source);
    if (!shares?.tasks.length) continue;
    const scale = source.expectedWakeups / shares.wakeups;
    const tasks = shares.tasks.map((task) => scaled(task, scale));
    source.tasks = tasks.toSorted((a, b) => weightOf(b) - weightOf(a)).slice(0, TASKS_OF_SOURCE);
    for (const { task, ran, caused, ticks } of tasks) {
      const total = totals.get(task) ?? { task, ran: 0, caused: 0, ticks: 0 };
      totals.set(task, total);
      total.ran += ran;
      total.caused += caused;
      total.ticks += ticks;
    }
  }
  if (totals.size === 0) return undefined;
  const largest = [...totals.values()].sort(compareTasks).slice(0, TASKS_OF_FORECAST);
  return largest.map((task) => scaled(task, 1));
}

export function scaled({ task, ran, caused, ticks }: TaskWakeups, scale: number): TaskWakeups {
  return {
    task,
    ran: roundCount(ran * scale),
    caused: roundCount(caused * scale),
    ticks: roundCount(ticks * scale),
  };
}

/** The order of tasks over all sources: by `ran` plus `caused`, then by `ticks`, then by name. */
export function compareTasks(a: TaskWakeups, b: TaskWakeups): number {
  return b.ran + b.caused - (a.ran + a.caused) || b.ticks - a.ticks || (a.task < b.task ? -1 : 1);
}

type Source = { cause: Cause } & (Label | WakeupOrigin);

function sharesOf(all: readonly SourceShares[], source: Source): SourceShares | undefined {
  const label = labelOf(source);
  return all.find((shares) => shares.cause === source.cause && shares.label === label);
}

/** All ticks count as one source, since a simulated tick does not say what it follows. */
function labelOf({ cause, irq, name }: Source): SourceShares['label'] {
  if (cause === 'tick') return null;
  return (cause === 'irq' ? irq : name) ?? null;
}

function entryOf(tasks: TaskWakeups[], task: string): TaskWakeups {
  const known = tasks.find((entry) => entry.task === task);
  if (known) return known;
  if (tasks.length >= MAX_TASKS_OF_SOURCE) dropSmallest(tasks, weightOf);
  const entry = { task: ownCopy(task), ran: 0, caused: 0, ticks: 0 };
  tasks.push(entry);
  return entry;
}

function weightOf({ ran, caused, ticks }: TaskWakeups): number {
  return ran + caused + ticks;
}

function dropSmallest<T>(list: T[], weigh: (item: T) => number): void {
  const weights = list.map(weigh);
  list.splice(weights.indexOf(Math.min(...weights)), 1);
}

function decay(from: Time, to: Time): number {
  return expDecay(Math.max(0, nsBetween(from, to)) / SHARES_DECAY_NS);
}
