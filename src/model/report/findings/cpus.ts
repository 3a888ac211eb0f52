/** Findings about CPUs: those that never sleep, and one that is woken far more than the rest. */
import { medianOf, sumOf } from '../../statistics.ts';
import {
  byCulprit,
  type Candidate,
  figure,
  type Figures,
  isWorthActingOn,
  listed,
  percent,
} from './candidate.ts';
import type { SourceCandidate } from './sources.ts';

/** A CPU that is asleep for less than this share hardly sleeps. */
const BUSY_ASLEEP_SHARE = 0.05;
/** A CPU stands out at this many times the median of the others. */
const UNEVEN_RATIO = 4;
const LISTED_CPUS = 6;

export function busyCpus({ cpus }: Figures): Candidate[] {
  const busy = cpus.filter(
    ({ asleepShare }) => asleepShare && asleepShare.mean < BUSY_ASLEEP_SHARE,
  );
  if (!busy[0]) return [];
  const most = Math.max(...busy.map(({ asleepShare }) => asleepShare!.mean));
  const numbers = busy.slice(0, LISTED_CPUS).map(({ cpu }) => String(cpu));
  if (busy.length > LISTED_CPUS) numbers.push(`${busy.length - LISTED_CPUS} more`);
  const isOne = busy.length === 1;
  const verb = `${most > 0 ? 'hardly' : 'never'} ${isOne ? 'sleeps' : 'sleep'}`;
  const finding = {
    kind: 'busy_cpu' as const,
    summary: `${isOne ? 'CPU' : 'CPUs'} ${listed(numbers)} ${verb}.`,
    evidence: `Asleep for ${isOne || most === 0 ? '' : 'at most '}${percent(most)} of the time.`,
    advice:
      'If that is not meant, look for a task that spins: `ps -eLo psr,pcpu,comm --sort -pcpu`.',
    ...(isOne && { cpu: busy[0].cpu }),
  };
  return [{ finding, share: busy.length / cpus.length }];
}

/** None if the findings about sources already say why that CPU is woken so much. */
export function unevenCpus(report: Figures, sources: SourceCandidate[]): Candidate[] {
  // A busy CPU has few wakeups because it does not sleep, so it is no measure for the others.
  const [top, ...others] = report.cpus
    .filter(({ asleepShare }) => !asleepShare || asleepShare.mean >= BUSY_ASLEEP_SHARE)
    .sort((a, b) => b.perSecond.mean - a.perSecond.mean);
  if (!top || !others[0]) return [];
  const usual = medianOf(others.map(({ perSecond }) => perSecond.mean));
  const rate = top.perSecond.mean;
  if (rate <= UNEVEN_RATIO * usual || rate < 2 * others[0].perSecond.mean) return [];
  const excess = rate - usual;
  const named = sumOf(sources.map(({ wakeupsByCpu }) => wakeupsByCpu.get(top.cpu) ?? 0));
  const explained = (rate * named) / top.wakeups;
  if (explained >= excess / 2 || !isWorthActingOn(report, excess - explained)) return [];
  const causes = byCulprit(top.sources, ({ wakeups }) => wakeups)
    .slice(0, 2)
    .map(([culprit, wakeups]) => `${culprit} (${percent(wakeups / top.wakeups)})`);
  const finding = {
    kind: 'uneven_cpus' as const,
    summary: `CPU ${top.cpu} is woken far more than the rest.`,
    evidence: `${figure(rate)}/s against their median of ${figure(usual)}/s, most by ${listed(causes)}.`,
    advice:
      'That lets the others sleep. If this one must be quiet, move its irqs and tasks off it.',
    perSecond: excess,
    cpu: top.cpu,
  };
  return [{ finding, share: (excess - explained) / report.perSecond.mean }];
}
