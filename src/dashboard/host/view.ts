import { isProblem } from '../../client/retry.ts';
import { fill, html } from '../dom.ts';
import {
  amount,
  counted,
  duration,
  durationMs,
  NOTHING,
  nsFrom,
  perSecond,
  whole,
} from '../format.ts';
import { hrefTo, type View } from '../navigation.ts';
import { accuracyStat } from '../parts/accuracy.ts';
import { horizonPicker } from '../parts/horizon.ts';
import { flagOf, labelsOf, lastReport } from '../parts/host-facts.ts';
import { heading, note, stat } from '../parts/layout.ts';
import { sourcesCard } from '../parts/sources.ts';
import { fetchAnswers, type HostAnswers } from './answers.ts';
import { lanesCard } from './lanes.ts';
import { treeCard } from './tree.ts';
import { whatIfCard } from './what-if.ts';

export function hostView(name: string): View {
  const back = html('a', { class: 'crumb' }, 'Fleet');
  const facts = html('div', { class: 'chips' });
  const horizon = horizonPicker();
  const stats = html('dl', { class: 'stats' });
  const caveat = note();
  const [lanes, tree, whatIf] = [lanesCard(), treeCard(), whatIfCard(name)];
  const sources = sourcesCard();
  const cards = html('div', { class: 'host-cards' }, tree.element, sources.element, whatIf.element);
  const content = html('div', { class: 'stack' }, stats, caveat, lanes.element, cards);
  const missing = html(
    'p',
    { class: 'card' },
    'The service has no host of this name. It will show here if it reports.',
  );
  const titlebar = html('div', { class: 'titlebar' }, back, heading(name), facts, horizon.element);
  return {
    element: html('div', { class: 'stack' }, titlebar, missing, content),
    async load(client, { horizonMs }) {
      const answers = await fetchAnswers(client, name, horizonMs).catch((error: unknown) => {
        if (!isProblem(error, 'unknown_host')) throw error;
      });
      return () => {
        back.href = hrefTo({ host: null });
        horizon.show(horizonMs);
        content.hidden = facts.hidden = !answers;
        missing.hidden = !content.hidden;
        if (!answers) return;
        fill(facts, ...factsOf(answers));
        fill(stats, ...statsOf(answers));
        fill(caveat, caveatOf(answers));
        for (const part of [lanes, tree, whatIf]) part.show(answers);
        sources.show(answers.forecast);
      };
    },
  };
}

function factsOf({ host }: HostAnswers) {
  return [
    ...labelsOf(host).map((label) => html('span', { class: 'chip', title: label }, label)),
    flagOf(host),
    html('span', { class: 'note' }, `Last report: ${lastReport(host.silentForMs)}`),
  ];
}

function statsOf({ host, forecast, hierarchy }: HostAnswers): HTMLElement[] {
  const { expectedWakeups, horizonMs, quiet, now } = forecast;
  const root = hierarchy.groups.find(({ parent }) => parent === null);
  const sleep = quiet.find(({ group, forNs }) => group === root?.id && forNs > 0);
  const startsInNs = sleep ? nsFrom(now, sleep.from) : 0;
  const build = [
    counted(host.nodes?.length ?? 1, 'node'),
    host.effectiveHz !== null && `${host.effectiveHz} Hz`,
    `${counted(host.pendingTimers, 'timer')} pending`,
  ];
  return [
    stat('CPUs', whole(host.cpus), build.filter(Boolean).join(' · ')),
    stat(
      'Wakeups a second',
      amount(perSecond(expectedWakeups, horizonMs)),
      `${amount(expectedWakeups)} in the next ${durationMs(horizonMs)}`,
    ),
    stat(
      'Longest sleep of all CPUs',
      sleep ? duration(sleep.forNs) : NOTHING,
      sleep && (startsInNs > 0 ? `starts in ${duration(startsInNs)}` : 'starts now'),
    ),
    accuracyStat(host.accuracy),
  ];
}

function caveatOf({ forecast: { truncated, simulatedMs } }: HostAnswers): string {
  return truncated ? `Counts past ${durationMs(simulatedMs)} are extrapolated.` : '';
}
