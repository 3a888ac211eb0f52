/** How often a comparison flags the two halves of one recording, where nothing was changed on purpose. */
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { compareReports } from '../src/compare/compare.ts';
import type { Change } from '../src/compare/comparison-types.ts';
import { Host, report as reportOf, TraceReader } from '../src/index.ts';
import { inTimeOrder } from '../src/model/events.ts';
import { nsBetween } from '../src/model/time.ts';
import { packagePath } from '../src/package.ts';
import { report } from './measure.ts';

const FOLDERS = ['recordings/programs', 'recordings', 'test/fixtures/changes'].map(packagePath);

/** `TRACES` names another folder of gzipped traces. */
export function halves(): void {
  for (const folder of process.env.TRACES ? [process.env.TRACES] : FOLDERS) {
    for (const name of readdirSync(folder))
      if (name.endsWith('.gz')) compareHalves(join(folder, name));
  }
}

function compareHalves(path: string): void {
  const { batch } = new TraceReader().read(gunzipSync(readFileSync(path)), { tasks: true });
  const events = inTimeOrder(batch.events);
  const [start, end] = [events[0]!.ts, events.at(-1)!.ts];
  const middle = events.findIndex(({ ts }) => nsBetween(start, ts) > nsBetween(ts, end));
  const [before, after] = [events.slice(0, middle), events.slice(middle)].map((half) => {
    const host = new Host({ reportSpan: 'whole' });
    host.apply({ ...batch, events: half });
    return reportOf(host);
  });
  const { perSecond, asleepShare, cpus, sources, tasks, states } = compareReports(before!, after!);
  const flagged = (changes: (Change | null)[]) =>
    `${changes.filter((change) => change?.significant).length} of ${changes.filter(Boolean).length}`;
  const rows = Object.entries({
    CPUs: cpus.flatMap((cpu) => [cpu.perSecond, cpu.asleepShare]),
    sources: sources.map((source) => source.perSecond),
    tasks: tasks.flatMap((task) => [task.ranPerSecond, task.causedPerSecond, task.ticksPerSecond]),
    states: states.flatMap((state) => [state.entriesPerSecond, state.timeShare]),
  });
  const detail = rows.map(([kind, changes]) => `${kind} ${flagged(changes)}`).join(', ');
  report(`${basename(path)}: totals flagged`, flagged([perSecond, asleepShare]), detail);
}
