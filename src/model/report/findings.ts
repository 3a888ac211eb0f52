/**
 * The few things in a report that are most worth acting on. Each rule in `findings/` offers
 * candidates, with the share of the host that each accounts for, and the largest are kept.
 */
import { busyCpus, unevenCpus } from './findings/cpus.ts';
import { type Candidate, type Figures, MAX_FINDINGS } from './findings/candidate.ts';
import { poorData, tooShort, unnamedWakeups } from './findings/data.ts';
import { tooDeep, tooShallow } from './findings/idle-states.ts';
import { largeSources } from './findings/sources.ts';
import type { Finding } from './report-types.ts';

/** A quiet host has none. Names stand in the text as they are, so escape it where it is shown. */
export function findingsOf(report: Figures): Finding[] {
  const short = tooShort(report);
  if (short.length > 0) return short;
  const sources = largeSources(report);
  const others = [unnamedWakeups, busyCpus, tooDeep, tooShallow].flatMap((rule) => rule(report));
  const ranked: Candidate[] = [...sources, ...others, ...unevenCpus(report, sources)];
  ranked.sort((a, b) => b.share - a.share);
  // Poor data comes first whatever its size, since every other finding rests on it.
  return [...poorData(report), ...ranked.map(({ finding }) => finding)].slice(0, MAX_FINDINGS);
}
