/** A table with a lane for each CPU. Its text says what the drawings show of the next wakeup. */
import { CAUSES, type CpuState, type Forecast } from '../../../model/answers.ts';
import { NS_PER_MS } from '../../../model/time.ts';
import { fill, html, keyedList, type Child, type Component } from '../../dom.ts';
import {
  counted,
  decimal,
  durationNs,
  durationMs,
  NO_VALUE,
  wholePercent,
  perSecond,
  printable,
} from '../../format.ts';
import { causeKey, nameSource, swatch } from '../../parts/causes.ts';
import { card, labelledCell, note, terms } from '../../parts/layout.ts';
import { pager } from '../../parts/controls.ts';
import { behindNs, type HostAnswers } from '../answers.ts';
import { busyBand, describeExpected, describeRange, drawLane, type CpuLane } from './lane.ts';

const PAGE_LENGTH = 64;
/** With more CPUs than this, lanes are drawn closer together. */
const DENSE_ABOVE_CPUS = 16;
/** A CPU that is awake for more than this share of the time is drawn as busy. */
const BUSY_ABOVE_SHARE = 0.5;

/** The columns after the lane: each one's title and CSS classes. */
const COLUMNS = {
  wait: ['Wakes in', 'number in-column'],
  source: ['Woken by', 'name source-column'],
  range: ['80% range', 'number range-column'],
  confidence: ['Confidence', 'number chance-column'],
  through: ['Sleeps through', 'number share-column'],
  wakeups: ['Wakeups/s', 'number load-column'],
  interrupts: ['Interrupts/s', 'number load-column'],
  busy: ['Busy', 'number busy-column'],
} as const;

type LaneRow = Forecast['cpus'][number] & CpuLane & { state: CpuState };

export function lanesCard(): Component<HostAnswers> {
  let rows: LaneRow[] = [];
  const busiestFirst = html('input', { type: 'checkbox' });
  const pages = pager(PAGE_LENGTH, () => draw(), 'CPUs');
  const axis = html('div', { class: 'axis' });
  const basis = note();
  const body = html('tbody');
  const showRows = keyedList<LaneRow>(body, ({ cpu }) => cpu, laneRow);
  const table = html('table', { class: 'lanes wraps' }, headOf(axis), body);
  const draw = () => {
    showRows(pages.pageOf(busiestFirst.checked ? rows.toSorted(byLoad) : rows));
  };
  busiestFirst.addEventListener('change', draw);

  const order = html('label', { class: 'check' }, busiestFirst, 'Busiest first');
  return {
    element: card('Wakeups by CPU', order, basis, pages.element, table, ...legends()),
    show(answers) {
      rows = rowsOf(answers);
      table.classList.toggle('dense', rows.length > DENSE_ABOVE_CPUS);
      table.classList.toggle('live', answers.forecast.afterMs > 0);
      fill(basis, `${counted(rows.length, 'CPU')}. `, basisOf(answers.forecast));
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
  const column = (text: Child, kind: string) => html('th', { scope: 'col', class: kind }, text);
  const titles = Object.values(COLUMNS).map(([title, kind]) => column(title, kind));
  const lane = [column('CPU', 'cpu-column'), column(axis, 'lane-column')];
  return html('thead', {}, html('tr', {}, ...lane, ...titles));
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
    const isMostlyBusy = busy || (busyShare ?? 0) > BUSY_ABOVE_SHARE;
    const horizonMs = row.horizonNs / NS_PER_MS;
    fill(
      element,
      html(
        'th',
        { scope: 'row' },
        html('span', { class: `cpu ${state}`, title: busy ? 'busy' : state }, String(cpu)),
      ),
      html('td', { class: 'lane' }, isMostlyBusy && busyBand(busyShare), drawLane(row)),
      ...wakeupCells(row),
      cell('through', state === 'offline' ? NO_VALUE : describeSleepingThrough(row)),
      cell('wakeups', decimal(perSecond(row.expectedWakeups, horizonMs))),
      cell('interrupts', decimal(perSecond(row.expectedInterrupts, horizonMs))),
      cell('busy', busyShare === null ? NO_VALUE : wholePercent(busyShare)),
    );
  };
  return { element, show };
}

function cell(column: keyof typeof COLUMNS, ...content: Child[]): HTMLElement {
  const [title, kind] = COLUMNS[column];
  return labelledCell(title, kind, ...content);
}

/** Rounded to 100%, it would deny the wakeups that are expected beside it. */
function describeSleepingThrough({ chanceToSleepThrough, expectedWakeups }: LaneRow): string {
  const text = wholePercent(chanceToSleepThrough);
  return text === '100%' && expectedWakeups > 0 ? '>99%' : text;
}

/** When, by what, the range and the confidence. A forecast's `next` is the `wakeup` of `next-event`. */
function wakeupCells(row: LaneRow): HTMLElement[] {
  const { next } = row;
  if (!next) return [html('td', { class: 'reason muted', colspan: 4 }, whyNoWakeup(row))];
  const source = cell('source', swatch(next.cause), nameSource(next));
  source.title = printable(describeExpected(next));
  return [
    cell('wait', durationNs(next.inNs)),
    source,
    cell('range', describeRange(next)),
    cell('confidence', next.confidence === undefined ? NO_VALUE : wholePercent(next.confidence)),
  ];
}

/** A CPU can have a rate and no next wakeup, since the rate also counts those that are unlikely. */
export function whyNoWakeup(
  row: Pick<LaneRow, 'busy' | 'state' | 'expectedWakeups' | 'chanceToSleepThrough' | 'horizonNs'>,
): string {
  if (row.busy) return 'Busy: it does not sleep, so nothing wakes it';
  if (row.state === 'offline') return 'Offline';
  if (row.expectedWakeups === 0) return `No wakeup is expected in ${durationNs(row.horizonNs)}`;
  // With no next wakeup, only a CPU that is not asleep yet is unlikely to sleep through.
  return row.chanceToSleepThrough > 0.5
    ? 'Likely to sleep on; its rate is a long-run average'
    : 'Awake now, and then likely to sleep for long';
}

function legends(): HTMLElement[] {
  const key = (kind: string, text: string) =>
    html('li', {}, html('span', { class: kind }), html('span', {}, text));
  return [
    html(
      'ul',
      { class: 'legend' },
      key('key faint', 'a wakeup: past on the left, expected on the right, fainter if less likely'),
      key('key band', '80% range'),
      key('key dots', 'more wakeups, not drawn one by one'),
      key('key busy', 'busy'),
      key('cpu active', 'active: its tick is running'),
    ),
    html(
      'div',
      { class: 'halves' },
      html('ul', { class: 'legend causes' }, ...CAUSES.map((cause) => causeKey(cause))),
      terms([
        ['80% range', 'The next wakeup falls within it four times in five.'],
        ['Confidence', 'The chance that it wakes on time, give or take 10% or 1 ms.'],
        ['Sleeps through', 'The chance that it is asleep from now to the end of its lane.'],
        ['Interrupts/s', 'All of them, whether they wake it or find it awake.'],
        ['Busy', 'The share of the last few seconds for which it was awake.'],
      ]),
    ),
  ];
}
