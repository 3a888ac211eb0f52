/** Findings about one task, irq or timer. Each source is in one group, so none is counted twice. */
import { sumOf } from '../../statistics.ts';
import type { Finding, ReportCause, ReportSource } from '../report-types.ts';
import {
  adviceToNameTasks,
  irqAdvice,
  isTaskTimer,
  kernelThreadAdvice,
  kernelTimerAdvice,
  TASK_ADVICE,
} from './advice.ts';
import {
  type Candidate,
  culpritOf,
  figure,
  type Figures,
  isWorthActingOn,
  listed,
  percent,
  rateOf,
} from './candidate.ts';

export interface SourceCandidate extends Candidate {
  wakeupsByCpu: Map<number, number>;
}

/** Some of a group's wakeups, and how they came about. */
type Part = [perSecond: number, how: string];

/** The sources that have one task, irq or timer behind them. */
class Group {
  readonly sources: ReportSource[] = [];
  readonly report: Figures;

  constructor(report: Figures) {
    this.report = report;
  }

  /** With no cause, of all of them. */
  rate(cause?: ReportCause): number {
    return rateOf(this.sources.filter((source) => !cause || source.cause === cause));
  }

  get share(): number {
    return this.rate() / this.report.perSecond.mean;
  }

  get wakeupsByCpu(): Map<number, number> {
    const byCpu = new Map<number, number>();
    for (const { cpu, wakeups } of this.sources.flatMap(({ cpus }) => cpus)) {
      byCpu.set(cpu, (byCpu.get(cpu) ?? 0) + wakeups);
    }
    return byCpu;
  }

  /** The CPU that has nearly all of them, if any. */
  get cpu(): number | undefined {
    const all = sumOf(this.sources.map(({ wakeups }) => wakeups));
    return [...this.wakeupsByCpu].find(([, wakeups]) => wakeups >= 0.9 * all)?.[0];
  }

  /** Such as `CPUs 20 times a second, mostly CPU 3`. */
  get howOften(): string {
    const often = `CPUs ${figure(this.rate())} times a second`;
    return this.cpu === undefined ? often : `${often}, mostly CPU ${this.cpu}`;
  }

  /** Its share, and those parts that are not negligible. */
  evidence(parts: Part[] = []): string {
    const share = `${percent(this.share)} of all wakeups`;
    const shown = parts.filter(([rate]) => rate >= 0.02 * this.rate());
    if (shown.length < 2) return shown[0] ? `${share}, ${shown[0][1]}.` : `${share}.`;
    return `${share}: ${listed(shown.map(([rate, how]) => `${figure(rate)}/s ${how}`))}.`;
  }
}

const SUBJECTS = {
  task: aboutTask,
  irq: aboutIrq,
  timer: aboutTimer,
  sleepers: aboutSleepers,
  tick: aboutTick,
};
type Subject = keyof typeof SUBJECTS;

export function largeSources(report: Figures): SourceCandidate[] {
  const groups = new Map<string, { subject: Subject; group: Group }>();
  for (const source of report.sources) {
    // Where interrupts stand for wakeups, that of a timer or an IPI has a number, but cannot be moved.
    if (report.quality.sleepsFrom === 'interrupts' && source.cause !== 'irq') continue;
    const [subject, id] = subjectOf(source) ?? [];
    if (!subject) continue;
    const key = `${subject} ${id}`;
    if (!groups.has(key)) groups.set(key, { subject, group: new Group(report) });
    groups.get(key)!.group.sources.push(source);
  }
  return [...groups.values()]
    .filter(({ group }) => isWorthActingOn(report, group.rate()))
    .map(({ subject, group }) => ({
      finding: {
        ...SUBJECTS[subject](group),
        perSecond: group.rate(),
        ...(group.cpu !== undefined && { cpu: group.cpu }),
      },
      share: group.share,
      wakeupsByCpu: group.wakeupsByCpu,
    }));
}

function subjectOf({
  cause,
  irq,
  name,
  task,
}: ReportSource): [Subject, string | number] | undefined {
  if (task !== undefined) return ['task', task];
  if (irq !== undefined) return ['irq', irq];
  if (name !== undefined && isTaskTimer(name)) return ['sleepers', ''];
  if (name !== undefined && name !== 'tick') return ['timer', name];
  return cause === 'tick' ? ['tick', ''] : undefined;
}

function aboutTask(group: Group): Finding {
  const task = group.sources[0]!.task!;
  const ticks = group.rate('tick');
  // An ipi that has a timer's name is that timer, run for this task by another CPU.
  const wakes = rateOf(group.sources.filter(({ cause, name }) => cause === 'ipi' && !name));
  const timers = group.rate() - ticks - wakes;
  const main = timers + wakes < ticks / 4 ? 'ticks' : timers >= wakes ? 'timers' : 'wakes';
  return {
    kind: 'task',
    summary: `${task} wakes ${group.howOften}.`,
    evidence: group.evidence([
      [timers, 'by its timers'],
      [wakes, 'by waking other tasks'],
      [ticks, 'by ticks that follow it'],
    ]),
    advice: kernelThreadAdvice(task) ?? TASK_ADVICE[main],
    task,
  };
}

function aboutIrq(group: Group): Finding {
  const { irq, name } = group.sources.find(({ name }) => name) ?? group.sources[0]!;
  const [ipis, ticks] = [group.rate('ipi'), group.rate('tick')];
  return {
    kind: 'irq',
    summary: `${culpritOf({ cause: 'irq', irq, name })} wakes ${group.howOften}.`,
    evidence: group.evidence([
      [group.rate() - ipis - ticks, 'directly'],
      [ipis, 'by waking tasks on other CPUs'],
      [ticks, 'by ticks that follow it'],
    ]),
    advice: irqAdvice(irq!, name),
    irq,
    ...(name !== undefined && { name }),
  };
}

function aboutTimer(group: Group): Finding {
  const name = group.sources[0]!.name!;
  return {
    kind: 'timer',
    summary: `The kernel timer ${name} wakes ${group.howOften}.`,
    evidence: group.evidence(timerParts(group, 'directly', 'it')),
    advice: kernelTimerAdvice(name),
    name,
  };
}

/** The timers of tasks that are not known by name. */
function aboutSleepers(group: Group): Finding {
  const { report } = group;
  return {
    kind: 'timer',
    summary: `Tasks' sleeps and timeouts wake ${group.howOften}.`,
    evidence: group.evidence(timerParts(group, 'by their timers', 'them')),
    advice:
      report.tasks.length === 0
        ? adviceToNameTasks(report)
        : 'To see which tasks are behind them, record sched:sched_switch too, or for longer.',
    name: group.sources[0]!.name,
  };
}

function timerParts(group: Group, direct: string, it: string): Part[] {
  const ticks = group.rate('tick');
  return [
    [group.rate() - ticks, direct],
    [ticks, `by ticks that follow ${it}`],
  ];
}

function aboutTick(group: Group): Finding {
  const { report } = group;
  return {
    kind: 'tick',
    summary: `The tick wakes ${group.howOften}.`,
    evidence: group.evidence(),
    advice:
      report.tasks.length > 0
        ? 'A CPU keeps its tick if it expects a short sleep. Remove other wakeups, and these go too.'
        : `Most ticks follow a task's run. ${adviceToNameTasks(report)}`,
  };
}
