/** The lower half of a host's view: its forecast, which is what is expected next. */
import type { Report } from '../../../model/report/report-types.ts';
import { fill, html, type Component } from '../../dom.ts';
import {
  counted,
  decimal,
  durationMs,
  durationNs,
  NO_VALUE,
  nsFrom,
  perSecond,
  whole,
} from '../../format.ts';
import { accuracyStat } from '../../parts/accuracy.ts';
import { horizonPicker } from '../../parts/controls.ts';
import { note, sectionHead, stat } from '../../parts/layout.ts';
import { sourcesCard } from '../../parts/sources.ts';
import type { HostAnswers } from '../answers.ts';
import { lanesCard } from './lanes.ts';
import { treeCard } from './tree.ts';
import { whatIfCard } from './what-if.ts';

/** Rates that differ by this factor, and by this much, would look like a mistake if unexplained. */
const FAR_FROM_MEASURED = { factor: 2, perSecond: 10 };
const MANY_UNKNOWN_SHARE = 0.1;

export function forecastSection(host: string): Component<HostAnswers> {
  const span = note();
  const horizon = horizonPicker();
  const stats = html('dl', { class: 'stats' });
  const [lanes, sources, whatIf, tree] = [lanesCard(), sourcesCard(), whatIfCard(host), treeCard()];
  return {
    element: html(
      'div',
      { class: 'stack' },
      sectionHead('Forecast', span, horizon.element),
      stats,
      lanes.element,
      html('div', { class: 'halves' }, sources.element, whatIf.element),
      tree.element,
    ),
    show(answers) {
      const { horizonMs, truncated, simulatedMs } = answers.forecast;
      horizon.show(horizonMs);
      fill(
        span,
        `What is expected in the next ${durationMs(horizonMs)}.`,
        truncated && ` Counts past ${durationMs(simulatedMs)} are extrapolated.`,
        hasManyUnknown(answers.report) &&
          ' A wakeup whose cause the events do not show is counted here as one from another CPU (ipi).',
      );
      fill(stats, ...statsOf(answers));
      for (const part of [lanes, tree, whatIf]) part.show(answers);
      sources.show(answers.forecast);
    },
  };
}

function hasManyUnknown({ byCause, wakeups }: Report): boolean {
  return byCause.unknown > MANY_UNKNOWN_SHARE * wakeups;
}

function statsOf(answers: HostAnswers): HTMLElement[] {
  const { host, forecast } = answers;
  const { expectedWakeups, horizonMs } = forecast;
  const rate = perSecond(expectedWakeups, horizonMs);
  const details = [
    counted(host.nodes?.length ?? 1, 'node'),
    host.effectiveHz !== null && `tick at ${host.effectiveHz} Hz`,
    `${counted(host.pendingTimers, 'timer')} pending`,
  ];
  return [
    stat(
      'Expected wakeups a second',
      decimal(rate),
      `${decimal(expectedWakeups)} in the next ${durationMs(horizonMs)}${whyNotAsMeasured(rate, answers)}`,
    ),
    allAsleepStat(answers),
    stat('CPUs', whole(host.cpus), details.filter(Boolean).join(' · ')),
    accuracyStat(host.accuracy),
  ];
}

function whyNotAsMeasured(rate: number, { report }: HostAnswers): string {
  const measured = report.perSecond.mean;
  const [low, high] = [Math.min(rate, measured), Math.max(rate, measured)];
  const isFar = high > FAR_FROM_MEASURED.factor * low && high - low > FAR_FROM_MEASURED.perSecond;
  if (!isFar || report.observedNs === 0) return '';
  const way = rate < measured ? 'fewer' : 'more';
  return `: far ${way} than measured, as it goes by the latest events and pending timers`;
}

function allAsleepStat({ forecast, hierarchy }: HostAnswers): HTMLElement {
  const name = 'All CPUs asleep at once';
  const root = hierarchy.groups.find(({ parent }) => parent === null);
  const sleep = forecast.quiet.find(({ group, forNs }) => group === root?.id && forNs > 0);
  if (sleep) {
    const inNs = nsFrom(forecast.now, sleep.from);
    const starts = inNs > 0 ? `in ${durationNs(inNs)}` : 'now';
    const meaning = `The longest span in which no CPU is expected to wake. It starts ${starts}.`;
    return stat(name, durationNs(sleep.forNs), meaning);
  }
  const [first, ...others] = forecast.cpus.filter(({ busy }) => busy);
  if (!first)
    return stat(name, NO_VALUE, root ? 'No such span is expected.' : 'It needs two CPUs.');
  const who = others.length > 0 ? `${whole(others.length + 1)} CPUs are` : `CPU ${first.cpu} is`;
  return stat(name, 'never', `${who} busy.`);
}
