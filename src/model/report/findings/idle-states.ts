/** Findings about sleeps whose idle state did not suit their length. */
import { sumOf } from '../../statistics.ts';
import type { ReportState } from '../report-types.ts';
import {
  byCulprit,
  type Candidate,
  figure,
  type Figures,
  isWorthActingOn,
  listed,
  percent,
} from './candidate.ts';

/** The governor has to guess each sleep's length, so some misses are normal. */
const MIN_MISSED_SHARE = 0.1;

type Miss = 'tooDeep' | 'tooShallow';

/** The share of the judged sleeps that missed, and the state with the most, if there are enough. */
function missesOf(report: Figures, miss: Miss) {
  const countOf = (state: ReportState) => state[miss] ?? 0;
  const count = sumOf(report.states.map(countOf));
  const share = count / sumOf(report.states.map(({ judged }) => judged));
  if (!(share >= MIN_MISSED_SHARE) || !isWorthActingOn(report, share * report.perSecond.mean))
    return undefined;
  const state = report.states.reduce((a, b) => (countOf(b) > countOf(a) ? b : a));
  const ofState = `${figure(countOf(state))} of ${figure(state.judged)} in ${state.name}`;
  return { count, share, state, ofState };
}

export function tooDeep(report: Figures): Candidate[] {
  const misses = missesOf(report, 'tooDeep');
  if (!misses) return [];
  const { count, share, state, ofState } = misses;
  const culprits = byCulprit(report.sources, ({ cutShort }) => cutShort)
    .slice(0, 2)
    .map(([culprit, cut]) => `${culprit} (${percent(cut / count)})`);
  const finding = {
    kind: 'too_deep' as const,
    summary: `${percent(share)} of sleeps were too deep.`,
    evidence:
      `${ofState} ended before its ${figure(state.targetResidencyUs ?? 0)} µs.` +
      (culprits.length > 0 ? ` Cut short most by ${listed(culprits)}.` : ''),
    advice: `Quieten what cuts them short. If latency matters, write 1 to cpuidle/state${state.state}/disable.`,
    name: state.name,
  };
  return [{ finding, share }];
}

export function tooShallow(report: Figures): Candidate[] {
  const misses = missesOf(report, 'tooShallow');
  if (!misses) return [];
  const { share, state, ofState } = misses;
  const finding = {
    kind: 'too_shallow' as const,
    summary: `${percent(share)} of sleeps were too shallow.`,
    evidence: `${ofState} lasted long enough for a deeper state.`,
    advice: 'Look for a latency limit (/dev/cpu_dma_latency), or try another cpuidle governor.',
    name: state.name,
  };
  return [{ finding, share }];
}
