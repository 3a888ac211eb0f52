import { fill, html, keyedList, type Child, type Component } from '../dom.ts';
import { counted, decimal, NO_VALUE, whole, wholePercent } from '../format.ts';
import { currentRoute, hrefTo, withLabel } from '../route.ts';
import { statusFlag, labelsOf, lastReport } from '../parts/host-status.ts';
import { bar, labelledCell } from '../parts/layout.ts';
import { qualityFlags } from '../parts/quality.ts';
import { liveBusyShareOf, liveRateOf, liveRatePerCpuOf, type HostRow, type Order } from './rows.ts';

export interface Column {
  title: string;
  by?: Order['by'];
  /** Its CSS classes. */
  kind: string;
}

export const COLUMNS = {
  host: { title: 'Host', by: 'host', kind: 'host-column' },
  labels: { title: 'Labels', kind: 'labels-column' },
  cpus: { title: 'CPUs', by: 'cpus', kind: 'number cpus-column' },
  rate: { title: 'Wakeups/s', by: 'rate', kind: 'number rate-column' },
  ratePerCpu: { title: 'Per CPU', by: 'ratePerCpu', kind: 'number per-cpu-column' },
  busy: { title: 'Busy', by: 'busy', kind: 'number cpus-column' },
  report: { title: 'Last report', by: 'silence', kind: 'number report-column' },
} satisfies Record<string, Column>;

export interface ScaledRow extends HostRow {
  /** The rate that fills the bar. */
  topRate: number;
}

export function hostRow({ host }: HostRow): Component<ScaledRow> {
  const link = html('a', { class: 'name', title: host }, host);
  const flags = html('span', { class: 'chips' });
  const chips = html('div', { class: 'chips' });
  const showLabels = keyedList<string>(chips, String, labelLink);
  const cell = ({ title, kind }: Column, content?: Child) => labelledCell(title, kind, content);
  const cpus = cell(COLUMNS.cpus);
  const rate = html('div', { class: 'metered' });
  const ratePerCpu = cell(COLUMNS.ratePerCpu);
  const busy = cell(COLUMNS.busy);
  const report = cell(COLUMNS.report);
  const element = html(
    'tr',
    {},
    html('th', { scope: 'row' }, html('div', { class: 'chips' }, link, flags)),
    html('td', { class: COLUMNS.labels.kind }, chips),
    cpus,
    cell(COLUMNS.rate, rate),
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
      fill(report, unreachableFlag(row) || statusFlag(row), lastReport(row.silentForMs));
    },
  };
}

function unreachableFlag({ unreachable }: HostRow): HTMLElement | false {
  const title = 'Its shard of the store cannot be read, so this row may be out of date';
  return unreachable && html('span', { class: 'flag', title }, 'unreachable');
}

function busyFlag({ stale, mostlyBusyCpus }: HostRow): HTMLElement | false {
  if (stale || mostlyBusyCpus === 0) return false;
  const title = `${counted(mostlyBusyCpus, 'CPU')} awake for over half of the time`;
  return html('span', { class: 'chip', title }, 'mostly busy');
}

function labelLink(label: string): Component<string> {
  const element = html('a', { class: 'chip', title: `Show only hosts with ${label}` }, label);
  const show = () => {
    element.href = hrefTo({ labels: withLabel(currentRoute().labels, label) });
  };
  return { element, show };
}
