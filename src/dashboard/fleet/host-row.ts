import { fill, html, keyedList, type Component } from '../dom.ts';
import { counted, decimal, NO_VALUE, whole, wholePercent } from '../format.ts';
import { currentRoute, hrefTo } from '../route.ts';
import { statusFlag, labelsOf, lastReport } from '../parts/host-status.ts';
import { bar } from '../parts/layout.ts';
import { qualityFlags } from '../parts/quality.ts';
import { liveBusyShareOf, liveRateOf, liveRatePerCpuOf, type HostRow } from './rows.ts';

export interface ScaledRow extends HostRow {
  /** The rate that fills the bar. */
  topRate: number;
}

export function hostRow({ host }: HostRow): Component<ScaledRow> {
  const link = html('a', { class: 'name', title: host }, host);
  const flags = html('span', { class: 'chips' });
  const chips = html('div', { class: 'chips' });
  const showLabels = keyedList<string>(chips, String, labelLink);
  const cpus = html('td', { class: 'number' });
  const rate = html('div', { class: 'metered' });
  const ratePerCpu = html('td', { class: 'number optional' });
  const busy = html('td', { class: 'number optional' });
  const report = html('td', { class: 'number optional' });
  const element = html(
    'tr',
    {},
    html('th', { scope: 'row' }, html('div', { class: 'chips' }, link, flags)),
    html('td', { class: 'optional' }, chips),
    cpus,
    html('td', { class: 'number' }, rate),
    ratePerCpu,
    busy,
    report,
  );
  const decimalOrDash = (value: number | null) => (value === null ? NO_VALUE : decimal(value));
  return {
    element,
    show(row) {
      link.href = hrefTo({ host });
      element.classList.toggle('muted', row.stale);
      fill(flags, busyFlag(row), ...qualityFlags(row.observedShare, row.warnings));
      showLabels(labelsOf(row));
      fill(cpus, whole(row.cpus));
      fill(
        rate,
        bar((liveRateOf(row) ?? 0) / row.topRate),
        html('span', {}, decimalOrDash(liveRateOf(row))),
      );
      fill(ratePerCpu, decimalOrDash(liveRatePerCpuOf(row)));
      const busyShare = liveBusyShareOf(row);
      fill(busy, busyShare === null ? NO_VALUE : wholePercent(busyShare));
      fill(report, statusFlag(row), lastReport(row.silentForMs));
    },
  };
}

function busyFlag({ stale, mostlyBusyCpus }: HostRow): HTMLElement | false {
  if (stale || mostlyBusyCpus === 0) return false;
  const title = `${counted(mostlyBusyCpus, 'CPU')} awake for over half of the time`;
  return html('span', { class: 'chip', title }, 'mostly busy');
}

function labelLink(label: string): Component<string> {
  const element = html('a', { class: 'chip', title: `Show only hosts with ${label}` }, label);
  const show = () => {
    element.href = hrefTo({ labels: [...new Set([...currentRoute().labels, label])] });
  };
  return { element, show };
}
