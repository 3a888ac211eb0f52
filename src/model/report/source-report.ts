/** The report's account of who woke the CPUs: their sources and tasks, added up over the host. */
import { labelled } from '../answers.ts';
import type { HostState } from '../host-state.ts';
import { type Sliced, mapSliced } from '../sliced.ts';
import { sumOf } from '../statistics.ts';
import { NS_PER_S } from '../time.ts';
import { CPUS_OF_SOURCE, MAX_LISTED, SOURCES_OF_CPU } from './constants.ts';
import { RateSum } from './estimate.ts';
import type { ReportCpu, ReportOrigin, ReportSource, ReportTask } from './report-types.ts';
import type { CpuSpan, ReportedSpan } from './span.ts';
import { type Origin, isNamed, unnamed } from './cpu-counts.ts';
import { compareTasks } from './task-shares.ts';

/** The wakeups of one origin on one CPU. */
interface Row {
  origin: Origin;
  on: CpuSpan;
  byWindow: number[];
  wakeups: number;
  cutShort: number;
}

export class SourceReport {
  readonly #span: ReportedSpan;
  readonly #state: HostState;
  readonly #rows: Map<CpuSpan, Row[]>;
  readonly #irqNames = new Map<number, string | undefined>();

  static *of(state: HostState, span: ReportedSpan): Sliced<SourceReport> {
    const rows = yield* mapSliced(span.cpus, (on) => [on, rowsOf(on)] as const);
    return new SourceReport(state, span, new Map(rows));
  }

  private constructor(state: HostState, span: ReportedSpan, rows: Map<CpuSpan, Row[]>) {
    this.#state = state;
    this.#span = span;
    this.#rows = rows;
  }

  ofCpu(on: CpuSpan): ReportCpu['sources'] {
    const rows = this.#rows.get(on)!.slice(0, SOURCES_OF_CPU);
    return rows.map(({ origin, wakeups }) => ({ ...this.#shown(origin), wakeups }));
  }

  /** `unlisted` counts the wakeups of those that were too small to be listed by name. */
  *sources(): Sliced<{ listed: ReportSource[]; unlisted: number }> {
    const named = yield* byOrigin([...this.#rows.values()].flat());
    const small = named.slice(MAX_LISTED).flat();
    const unlisted = sumOf(small.map((row) => (isNamed(row.origin) ? row.wakeups : 0)));
    const renamed = small.map((row) => ({ ...row, origin: unnamed(row.origin.cause) }));
    const groups = small.length
      ? yield* byOrigin(named.slice(0, MAX_LISTED).flat().concat(renamed))
      : named;
    const listed = yield* mapSliced(groups, (rows) => {
      const rate = new RateSum();
      const byCpu = new Map<number, number>();
      for (const { on, byWindow, wakeups } of rows) {
        rate.add(byWindow, on.observedNs);
        byCpu.set(on.cpu, (byCpu.get(on.cpu) ?? 0) + wakeups);
      }
      return {
        ...this.#shown(rows[0]!.origin),
        wakeups: rate.total,
        perSecond: rate.estimate(this.#span.windows, NS_PER_S),
        cutShort: sumOf(rows.map(({ cutShort }) => cutShort)),
        cpus: Array.from(byCpu, ([cpu, wakeups]) => ({ cpu, wakeups }))
          .sort((a, b) => b.wakeups - a.wakeups || a.cpu - b.cpu)
          .slice(0, CPUS_OF_SOURCE),
      };
    });
    return { listed, unlisted };
  }

  *tasks(): Sliced<ReportTask[]> {
    const tasks = new Map<
      string,
      Record<'ran' | 'caused' | 'ticks', RateSum> & { cutShort: number }
    >();
    const sumsOf = (task: string) => {
      if (!tasks.has(task)) {
        tasks.set(task, {
          ran: new RateSum(),
          caused: new RateSum(),
          ticks: new RateSum(),
          cutShort: 0,
        });
      }
      return tasks.get(task)!;
    };
    for (const [{ reportState, windows, observedNs }, rows] of this.#rows) {
      yield;
      reportState.counted.tasks.forEach((task, i) => {
        const byWindow = windows.map((window) => window?.sleeps?.ran[i] ?? 0);
        if (sumOf(byWindow) > 0) sumsOf(task).ran.add(byWindow, observedNs);
      });
      for (const { origin, byWindow, cutShort } of rows) {
        if (origin.task === null) continue;
        const sums = sumsOf(origin.task);
        sums[origin.cause === 'tick' ? 'ticks' : 'caused'].add(byWindow, observedNs);
        sums.cutShort += cutShort;
      }
    }
    const { windows } = this.#span;
    const listed = yield* mapSliced(tasks, ([task, { ran, caused, ticks, cutShort }]) => ({
      task,
      ran: ran.total,
      caused: caused.total,
      ticks: ticks.total,
      ranPerSecond: ran.estimate(windows, NS_PER_S),
      causedPerSecond: caused.estimate(windows, NS_PER_S),
      ticksPerSecond: ticks.estimate(windows, NS_PER_S),
      cutShort,
    }));
    return listed.sort(compareTasks).slice(0, MAX_LISTED);
  }

  #shown({ cause, irq, name, task }: Origin): ReportOrigin {
    const label = labelled(irq === null ? name : this.#nameOf(irq), irq);
    return task === null ? { cause, ...label } : { cause, ...label, task };
  }

  #nameOf(irq: number): string | undefined {
    if (!this.#irqNames.has(irq)) {
      const taker = this.#state.cpus.find((cpu) => cpu?.interrupts?.nameOf(irq) !== undefined);
      this.#irqNames.set(irq, taker?.interrupts?.nameOf(irq));
    }
    return this.#irqNames.get(irq);
  }
}

/** The largest first. */
function rowsOf(on: CpuSpan): Row[] {
  const rows = on.reportState.counted.origins.map((origin, i) => {
    const byWindow = on.windows.map((window) => window?.byOrigin[i] ?? 0);
    const cutShort = sumOf(on.windows.map((window) => window?.sleeps?.cutShort[i] ?? 0));
    return { origin, on, byWindow, wakeups: sumOf(byWindow), cutShort };
  });
  return rows.filter(({ wakeups }) => wakeups > 0).sort((a, b) => b.wakeups - a.wakeups);
}

/** The rows of each origin, with the most wakeups first. */
function* byOrigin(rows: readonly Row[]): Sliced<Row[][]> {
  const groups = new Map<string, { rows: Row[]; wakeups: number }>();
  for (const row of rows) {
    const { cause, irq, name, task } = row.origin;
    const key = JSON.stringify([cause, irq, name, task]);
    const group = groups.get(key) ?? { rows: [], wakeups: 0 };
    groups.set(key, group);
    group.rows.push(row);
    group.wakeups += row.wakeups;
    yield;
  }
  return [...groups.values()].sort((a, b) => b.wakeups - a.wakeups).map((group) => group.rows);
}
