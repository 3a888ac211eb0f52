/** A table with a lane for each CPU. Its text says what the drawings show of the next wakeup. */
import { CAUSES, type CpuState, type Forecast } from '../../model/answers.ts';
import { NS_PER_MS } from '../../model/time.ts';
import { fill, html, keyedList, type Child, type Component } from '../dom.ts';
import { decimal, durationNs, durationMs, NO_VALUE, wholePercent, perSecond } from '../format.ts';
import { CAUSE_MEANINGS, describeSource, swatch } from '../parts/causes.ts';
import { card, note, scroller } from '../parts/layout.ts';
import { pager } from '../parts/controls.ts';
import { behindNs, type HostAnswers } from './answers.ts';
import { busyBand, describeExpected, describeRange, drawLane, type CpuLane } from './lane.ts';

const PAGE_LENGTH = 256;
/** With more CPUs than this, lanes are drawn closer together. */
const DENSE_ABOVE_CPUS = 16;

type LaneRow = Forecast['cpus'][number] & CpuLane & { state: CpuState };

export function lanesCard(): Component<HostAnswers> {
  let rows: LaneRow[] = [];
  const busiestFirst = html('input', { type: 'checkbox' });
  const pages = pager(PAGE_LENGTH, () => draw());
  const axis = html('div', { class: 'axis' });
  const basis = note();
  const body = html('tbody');
  const showRows = keyedList<LaneRow>(body, ({ cpu }) => cpu, laneRow);
  const table = html('table', { class: 'lanes' }, headOf(axis), body);
  const draw = () => {
    showRows(pages.pageOf(busiestFirst.checked ? rows.toSorted(byLoad) : rows));
  };
  busiestFirst.addEventListener('change', draw);

  const order = html('label', { class: 'check' }, busiestFirst, 'Busiest first');
  return {
    element: card(
      'Wakeups by CPU',
      order,
      basis,
      scroller('CPU lanes', table),
      pages.element,
      legend(),
    ),
    show(answers) {
      rows = rowsOf(answers);
      table.classList.toggle('dense', rows.length > DENSE_ABOVE_CPUS);
      table.classList.toggle('live', answers.forecast.afterMs > 0);
      fill(basis, basisOf(answers.forecast));
      fill(axis, ...axisMarks(answers.forecast.horizonMs));
      draw();
    },
  };
}

function basisOf({ afterMs }: Forecast): string {
  return afterMs > 0
    ? `Live: now is ${durationMs(afterMs)} after the last report. The past and the hierarchy are as of that report.`
    : 'Now is the time of the last report.';
}

function rowsOf({ forecast, recent, hierarchy }: HostAnswers): LaneRow[] {
  // A batch may have arrived between the two answers.
  const olderNs = behindNs(recent, forecast);
  const pasts = new Map(recent.cpus.map(({ cpu, wakeups }) => [cpu, wakeups]));
  const states = new Map(hierarchy.cpus.map(({ cpu, state }) => [cpu, state]));
  return forecast.cpus.map((row) => ({
    ...row,
    state: states.get(row.cpu) ?? 'idle',
    past: (pasts.get(row.cpu) ?? []).map((past) => ({ ...past, agoNs: past.agoNs + olderNs })),
    horizonNs: forecast.horizonMs * NS_PER_MS,
  }));
}

/** A CPU that hardly sleeps has few wakeups, so they only decide among those that are equally busy. */
function byLoad(a: LaneRow, b: LaneRow): number {
  const percentBusy = ({ busyShare }: LaneRow) => Math.round(100 * (busyShare ?? 0));
  return (
    Number(b.busy) - Number(a.busy) ||
    percentBusy(b) - percentBusy(a) ||
    b.expectedWakeups - a.expectedWakeups
  );
}

function headOf(axis: HTMLElement): HTMLElement {
  const column = (kind: string, text: Node | string, title?: string) =>
    html('th', { scope: 'col', class: kind, title }, text);
  const titles = html(
    'tr',
    {},
    column('cpu-column', 'CPU'),
    column('', axis),
    column('number in-column', 'Wakes in'),
    column('source-column', 'Woken by'),
    column('number range-column', '80% range'),
    column('number chance-column', 'Confidence', 'The chance that it wakes at about that time'),
    column('number share-column', 'Sleeps through', 'The chance that it sleeps to the horizon'),
    column('number load-column', 'Wakeups/s'),
    column('number load-column', 'Interrupts/s', 'Whether they wake it or find it awake'),
    column(
      'number busy-column',
      'Busy',
      'The share of the last few seconds for which it was awake',
    ),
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
    const { busy, state, busyShare } = row;
    const horizonMs = row.horizonNs / NS_PER_MS;
    fill(
      element,
      html(
        'th',
        { scope: 'row' },
        html('span', { class: `cpu ${state}`, title: busy ? 'busy' : state }, String(cpu)),
      ),
      html('td', { class: 'lane' }, drawLane(row), busy && busyBand(row)),
      ...wakeupCells(row),
      numberCell(state === 'offline' ? NO_VALUE : wholePercent(row.chanceToSleepThrough)),
      numberCell(decimal(perSecond(row.expectedWakeups, horizonMs))),
      numberCell(decimal(perSecond(row.expectedInterrupts, horizonMs))),
      numberCell(busyShare === null ? NO_VALUE : wholePercent(busyShare)),
    );
  };
  return { element, show };
}

function numberCell(content: Child): HTMLElement {
  return html('td', { class: 'number' }, content);
}

/** When, by what, the range and the confidence. A forecast's `next` is the `wakeup` of `next-event`. */
function wakeupCells({ next, busy, state, horizonNs }: LaneRow): HTMLElement[] {
  if (next) {
    return [
      numberCell(durationNs(next.inNs)),
      html(
        'td',
        { class: 'name', title: describeExpected(next) },
        swatch(next.cause),
        describeSource(next),
      ),
      numberCell(describeRange(next)),
      numberCell(next.confidence !== undefined && wholePercent(next.confidence)),
    ];
  }
  const reason = (text: string) => html('td', { class: 'name muted', colspan: 3 }, text);
  if (busy) return [numberCell(html('b', {}, 'busy')), reason('nothing: it never sleeps')];
  if (state === 'offline') return [numberCell(NO_VALUE), reason('offline')];
  const horizon = durationNs(horizonNs);
  return [numberCell(`> ${horizon}`), reason(`none expected within ${horizon}`)];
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
