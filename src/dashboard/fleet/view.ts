import type { FleetForecastAnswer } from '../../api/fleet-answers.ts';
import { fill, html } from '../dom.ts';
import {
  decimal,
  counted,
  durationMs,
  NO_VALUE,
  perSecond,
  whole,
  wholePercent,
} from '../format.ts';
import type { View } from '../route.ts';
import { accuracyStat } from '../parts/accuracy.ts';
import { horizonPicker } from '../parts/controls.ts';
import { heading, note, stat } from '../parts/layout.ts';
import { programsCard } from '../parts/programs.ts';
import { RANKED } from '../parts/ranking.ts';
import { sourcesCard } from '../parts/sources.ts';
import { timelineCard } from '../parts/timeline.ts';
import { hostsTable } from './hosts-table.ts';
import { labelFilter } from './label-filter.ts';
import { rankings } from './rankings.ts';
import { fetchRows } from './rows.ts';
import { welcome } from './welcome.ts';

export function fleetView(): View {
  const filter = labelFilter();
  const horizon = horizonPicker();
  const stats = html('dl', { class: 'stats' });
  const caveat = note();
  const timeline = timelineCard();
  const sources = sourcesCard();
  const programs = programsCard('expected wakeups a second');
  const ranks = rankings();
  const table = hostsTable();
  const empty = welcome();
  const content = html(
    'div',
    { class: 'stack' },
    html('div', { class: 'titlebar' }, heading('Fleet'), filter.element, horizon.element),
    caveat,
    stats,
    ranks.element,
    html('div', { class: 'halves' }, programs.element, sources.element),
    table.element,
    timeline.element,
  );
  return {
    element: html('div', {}, empty, content),
    async load(client, { horizonMs, labels }) {
      const [forecast, hosts] = await Promise.all([
        client.fleetForecast({ horizonMs, label: labels, top: RANKED }),
        fetchRows(client, labels),
      ]);
      return () => {
        content.hidden = hosts.total === 0 && labels.length === 0 && !forecast.partial;
        empty.hidden = !content.hidden;
        filter.show({ rows: hosts.rows, labels });
        horizon.show(horizonMs);
        fill(stats, ...statsOf(forecast));
        fill(caveat, caveatOf(forecast));
        timeline.show(forecast);
        sources.show(forecast);
        programs.show(taskRatesOf(forecast));
        ranks.show(forecast);
        table.show(hosts);
      };
    },
  };
}

function taskRatesOf({ tasks, horizonMs }: FleetForecastAnswer) {
  return tasks.map(({ task, hosts, ran, caused, ticks }) => ({
    task,
    hosts,
    ran: perSecond(ran, horizonMs),
    caused: perSecond(caused, horizonMs),
    ticks: perSecond(ticks, horizonMs),
  }));
}

function statsOf(forecast: FleetForecastAnswer): HTMLElement[] {
  const { hosts, cpus, staleHosts, expectedWakeups, horizonMs, busyShare, accuracy } = forecast;
  const rate = perSecond(expectedWakeups, horizonMs);
  const silent = staleHosts > 0 && `, and ${counted(staleHosts, 'silent host')} left out`;
  const perCpu = [
    rate > 0 && `one every ${durationMs((1000 * cpus) / rate)}`,
    busyShare !== null && `${wholePercent(busyShare)} busy`,
  ];
  return [
    stat('Live hosts', whole(hosts), `${counted(cpus, 'CPU')}${silent || ''}`),
    stat(
      'Expected wakeups a second',
      decimal(rate),
      `${decimal(expectedWakeups)} in the next ${durationMs(horizonMs)}`,
    ),
    stat(
      'For each CPU',
      cpus > 0 ? decimal(rate / cpus) : NO_VALUE,
      perCpu.filter(Boolean).join(' · '),
    ),
    accuracyStat(accuracy),
  ];
}

function caveatOf(forecast: FleetForecastAnswer): string {
  const { horizonMs, pendingHosts, truncatedHosts, unreachableHosts, partial } = forecast;
  const lead = `A forecast of the next ${durationMs(horizonMs)}. Open a host for what was measured, and what to do first.`;
  const pending = pendingHosts > 0 && `The totals still lack ${counted(pendingHosts, 'host')}.`;
  const truncated =
    truncatedHosts > 0 &&
    `The counts of ${counted(truncatedHosts, 'host')} are partly extrapolated.`;
  const lacking =
    unreachableHosts > 0 ? `lack at least ${counted(unreachableHosts, 'host')}` : 'may lack hosts';
  const unreachable = partial && `Part of the store cannot be read, so the totals ${lacking}.`;
  return [unreachable, lead, pending, truncated].filter(Boolean).join(' ');
}
