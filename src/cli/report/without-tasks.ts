/** Takes the task names out of a report that was made with them, for a user who did not ask for them. */
import type { ComparedReport } from '../../compare/comparable.ts';
import { findingsOf } from '../../model/report/findings.ts';
import { isNamed } from '../../model/report/cpu-counts.ts';
import type { Report, ReportOrigin, ReportSource } from '../../model/report/report-types.ts';
import { sumOf } from '../../model/statistics.ts';

export function withoutTasks(report: Report): ComparedReport {
  const sources = merged(report.sources, addSources);
  const cpus = report.cpus.map((cpu) => ({
    ...cpu,
    sources: merged(cpu.sources, (a, b) => ({ ...a, wakeups: a.wakeups + b.wakeups })),
  }));
  const unnamed = sumOf(sources.map((source) => (isNamed(source) ? 0 : source.wakeups)));
  const figures = { ...report, sources, cpus, unnamed, tasks: [] };
  return { ...figures, findings: findingsOf(figures), tasksRemoved: true };
}

/** Sources that differ only in their task become one. The largest are first. */
function merged<T extends ReportOrigin & { wakeups: number }>(
  rows: T[],
  add: (a: T, b: T) => T,
): T[] {
  const byOrigin = new Map<string, T>();
  for (const named of rows) {
    const row = { ...named };
    delete row.task;
    const key = JSON.stringify([row.cause, row.irq, row.name]);
    const known = byOrigin.get(key);
    byOrigin.set(key, known ? add(known, row) : row);
  }
  return [...byOrigin.values()].sort((a, b) => b.wakeups - a.wakeups);
}

function addSources(a: ReportSource, b: ReportSource): ReportSource {
  const [x, y] = [a.perSecond.standardError, b.perSecond.standardError];
  const byCpu = new Map<number, number>();
  for (const { cpu, wakeups } of [...a.cpus, ...b.cpus])
    byCpu.set(cpu, (byCpu.get(cpu) ?? 0) + wakeups);
  const cpus = [...byCpu].map(([cpu, wakeups]) => ({ cpu, wakeups }));
  return {
    ...a,
    wakeups: a.wakeups + b.wakeups,
    // How the two vary together is not known. The sum of their errors is the most that it can be.
    perSecond: {
      mean: a.perSecond.mean + b.perSecond.mean,
      standardError: x === null || y === null ? null : x + y,
    },
    cutShort: a.cutShort + b.cutShort,
    cpus: cpus.sort((first, second) => second.wakeups - first.wakeups),
  };
}
