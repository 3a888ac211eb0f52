import { isProblem } from '../../client/retry.ts';
import { fill, html } from '../dom.ts';
import {
  decimal,
  counted,
  durationNs,
  durationMs,
  NO_VALUE,
  nsFrom,
  perSecond,
  whole,
} from '../format.ts';
import { hrefTo, type View } from '../route.ts';
import { accuracyStat } from '../parts/accuracy.ts';
import { horizonPicker } from '../parts/controls.ts';
import { statusFlag, labelsOf, lastReport } from '../parts/host-status.ts';
import { heading, note, stat } from '../parts/layout.ts';
import { sourcesCard } from '../parts/sources.ts';
import { fetchAnswers, type HostAnswers } from './answers.ts';
import { dataCard } from './data.ts';
import { lanesCard } from './lanes.ts';
import { livenessCheck } from './liveness.ts';
import { treeCard } from './tree.ts';
import { warningsBanner } from './warnings.ts';
import { whatIfCard } from './what-if.ts';

export function hostView(name: string): View {
  const isLive = livenessCheck();
  const back = html('a', { class: 'crumb' }, 'Fleet');
  const status = html('div', { class: 'chips' });
  const horizon = horizonPicker();
  const stats = html('dl', { class: 'stats' });
  const caveat = note();
  const [lanes, tree, whatIf] = [lanesCard(), treeCard(), whatIfCard(name)];
  const [warnings, data, sources] = [warningsBanner(), dataCard(), sourcesCard()];
  const cards = html('div', { class: 'host-cards' }, tree.element, sources.element, whatIf.element);
  const content = html(
    'div',
    { class: 'stack' },
    warnings.element,
    stats,
    caveat,
    data.element,
    lanes.element,
    cards,
  );
  const missing = html(
    'p',
    { class: 'card' },
    'The service has no host of this name. It will show here if it reports.',
  );
  const titlebar = html('div', { class: 'titlebar' }, back, heading(name), status, horizon.element);
  return {
    element: html('div', { class: 'stack' }, titlebar, missing, content),
    async load(client, { horizonMs }) {
      const answers = await fetchAnswers(client, name, horizonMs, isLive).catch(
        (error: unknown) => {
          if (!isProblem(error, 'unknown_host')) throw error;
        },
      );
      return () => {
        back.href = hrefTo({ host: null });
        horizon.show(horizonMs);
        content.hidden = status.hidden = !answers;
        missing.hidden = !content.hidden;
        if (!answers) return;
        fill(status, ...statusOf(answers));
        warnings.show(answers.host.quality);
        data.show(answers.host);
        fill(stats, ...statsOf(answers));
        fill(caveat, caveatOf(answers));
        for (const part of [lanes, tree, whatIf]) part.show(answers);
        sources.show(answers.forecast);
      };
    },
  };
}

function statusOf({ host }: HostAnswers) {
  return [
    ...labelsOf(host).map((label) => html('span', { class: 'chip', title: label }, label)),
    statusFlag(host),
    html('span', { class: 'note' }, `Last report: ${lastReport(host.silentForMs)}`),
  ];
}

function statsOf({ host, forecast, hierarchy }: HostAnswers): HTMLElement[] {
  const { expectedWakeups, horizonMs, quiet, now } = forecast;
  const root = hierarchy.groups.find(({ parent }) => parent === null);
  const sleep = quiet.find(({ group, forNs }) => group === root?.id && forNs > 0);
  const startsInNs = sleep ? nsFrom(now, sleep.from) : 0;
  const starts = startsInNs > 0 ? `starts in ${durationNs(startsInNs)}` : 'starts now';
  const details = [
    counted(host.nodes?.length ?? 1, 'node'),
    host.effectiveHz !== null && `${host.effectiveHz} Hz`,
    `${counted(host.pendingTimers, 'timer')} pending`,
  ];
  return [
    stat('CPUs', whole(host.cpus), details.filter(Boolean).join(' · ')),
    stat(
      'Wakeups a second',
      decimal(perSecond(expectedWakeups, horizonMs)),
      `${decimal(expectedWakeups)} in the next ${durationMs(horizonMs)}`,
    ),
    stat(
      'Longest sleep of all CPUs',
      sleep ? durationNs(sleep.forNs) : NO_VALUE,
      sleep ? starts : describeBusy(forecast),
    ),
    accuracyStat(host.accuracy),
  ];
}

function describeBusy({ cpus }: HostAnswers['forecast']): string | undefined {
  const [first, ...others] = cpus.filter(({ busy }) => busy);
  if (!first) return undefined;
  return others.length > 0
    ? `${whole(others.length + 1)} CPUs are busy`
    : `CPU ${first.cpu} is busy`;
}

function caveatOf({ forecast: { truncated, simulatedMs } }: HostAnswers): string {
  return truncated ? `Counts past ${durationMs(simulatedMs)} are extrapolated.` : '';
}
