/** A table with a lane for each CPU. Its text says what the drawings show of the next wakeup. */
import { CAUSES, type CpuState, type Expected, type Forecast } from '../../model/answers.ts';
import { NS_PER_MS } from '../../model/time.ts';
import { fill, html, keyedList, type Component } from '../dom.ts';
import {
  decimal,
  durationNs,
  durationMs,
  NO_VALUE,
  nsFrom,
  wholePercent,
  perSecond,
} from '../format.ts';
import { CAUSE_MEANINGS, describeSource, swatch } from '../parts/causes.ts';
import { card, scroller } from '../parts/layout.ts';
import { pager } from '../parts/controls.ts';
import type { HostAnswers } from './answers.ts';
import { busyBand, describeExpected, drawLane, type CpuLane } from './lane.ts';

const PAGE_LENGTH = 256;
/** With more CPUs than this, lanes are drawn closer together. */
const DENSE_ABOVE_CPUS = 16;

type LaneRow = Forecast['cpus'][number] & CpuLane & { state: CpuState };

export function lanesCard(): Component<HostAnswers> {
  let rows: LaneRow[] = [];
  const busiestFirst = html('input', { type: 'checkbox' });
  const pages = pager(PAGE_LENGTH, () => draw());
  const axis = html('div', { class: 'axis' });
  const body = html('tbody');
  const showRows = keyedList<LaneRow>(body, ({ cpu }) => cpu, laneRow);
  const table = html('table', { class: 'lanes' }, headOf(axis), body);
  const draw = () => {
    showRows(pages.pageOf(busiestFirst.checked ? rows.toSorted(byLoad) : rows));
  };
  busiestFirst.addEventListener('change', draw);

  const order = html('label', { class: 'check' }, busiestFirst, 'Busiest first');
  return {
    element: card('Wakeups by CPU', order, scroller('CPU lanes', table), pages.element, legend()),
    show(answers) {
      rows = rowsOf(answers);
      table.classList.toggle('dense', rows.length > DENSE_ABOVE_CPUS);
      fill(axis, ...axisMarks(answers.forecast.horizonMs));
      draw();
    },
  };
}

function rowsOf({ forecast, recent, hierarchy }: HostAnswers): LaneRow[] {
  // A batch may have arrived between the two answers.
  const behindNs = nsFrom(recent.now, forecast.now);
  const pasts = new Map(recent.cpus.map(({ cpu, wakeups }) => [cpu, wakeups]));
  const states = new Map(hierarchy.cpus.map(({ cpu, state }) => [cpu, state]));
  return forecast.cpus.map((row) => ({
    ...row,
    state: states.get(row.cpu) ?? 'idle',
    past: (pasts.get(row.cpu) ?? []).map((past) => ({ ...past, agoNs: past.agoNs + behindNs })),
    horizonNs: forecast.horizonMs * NS_PER_MS,
  }));
}

/** A busy CPU has no wakeups, and is the busiest of all. */
function byLoad(a: LaneRow, b: LaneRow): number {
  return Number(b.busy) - Number(a.busy) || b.expectedWakeups - a.expectedWakeups;
}

function headOf(axis: HTMLElement): HTMLElement {
  const column = (kind: string, title: Node | string) =>
    html('th', { scope: 'col', class: kind }, title);
  const titles = html(
    'tr',
    {},
    column('cpu-column', 'CPU'),
    column('', axis),
    column('number in-column', 'Next in'),
    column('optional source-column', 'Woken by'),
    column('number optional chance-column', 'Chance'),
    column('number optional load-column', 'Wakeups/s'),
  );
  return html('thead', {}, titles);
}

function axisMarks(horizonMs: number): HTMLElement[] {
  const [full, half] = [durationMs(horizonMs), durationMs(horizonMs / 2)];
  return [`−${full}`, `−${half}`, 'now', `+${half}`, `+${full}`].map((text) =>
    html('span', {}, text),
  );
}

function laneRow({ cpu }: LaneRow): Component<LaneRow> {
  const element = html('tr');
  const show = (row: LaneRow) => {
    const { busy, state } = row;
    const next = busy ? null : row.next;
    const rate = perSecond(row.expectedWakeups, row.horizonNs / NS_PER_MS);
    fill(
      element,
      html(
        'th',
        { scope: 'row' },
        html('span', { class: `cpu ${state}`, title: busy ? 'busy' : state }, String(cpu)),
      ),
      html('td', { class: 'lane' }, drawLane(row), busy && busyBand(row)),
      html(
        'td',
        { class: 'number' },
        next ? durationNs(next.inNs) : busy ? html('b', {}, 'busy') : NO_VALUE,
      ),
      busy
        ? html('td', { class: 'name optional' }, 'nothing: it never sleeps')
        : sourceCell(next, state),
      html(
        'td',
        { class: 'number optional muted' },
        next?.confidence !== undefined && wholePercent(next.confidence),
      ),
      html('td', { class: 'number optional' }, decimal(rate)),
    );
  };
  return { element, show };
}

function sourceCell(next: Expected | null, state: CpuState): HTMLElement {
  const kind = 'name optional';
  if (next) {
    return html(
      'td',
      { class: kind, title: describeExpected(next) },
      swatch(next.cause),
      describeSource(next),
    );
  }
  return html('td', { class: `${kind} muted` }, state === 'offline' ? 'offline' : 'none expected');
}

function legend(): HTMLElement {
  const key = (kind: string, text: string) =>
    html('li', {}, html('span', { class: `key ${kind}` }), text);
  return html(
    'ul',
    { class: 'legend' },
    ...CAUSES.map((cause) => html('li', { title: CAUSE_MEANINGS[cause] }, swatch(cause), cause)),
    key('faint', 'fainter is less likely'),
    key('band', '80% range of the next wakeup'),
    key('dots', 'not listed one by one'),
    key('busy', 'busy'),
  );
}
