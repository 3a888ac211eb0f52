import { fill, html, keyedList, type Component } from '../dom.ts';
import { whole } from '../format.ts';
import { card, note, terms } from '../parts/layout.ts';
import { pager } from '../parts/controls.ts';
import { COLUMNS, hostRow, type Column, type ScaledRow } from './host-row.ts';
import { matches, liveRateOf, sortRows, type HostRow, type Order } from './rows.ts';

const PAGE_LENGTH = 25;

interface HostListing {
  rows: HostRow[];
  /** How many hosts the service has that match. It may be more than were fetched. */
  total: number;
}

export function hostsTable(): Component<HostListing> {
  let rows: HostRow[] = [];
  let onPage: HostRow[] = [];
  const search = html('input', {
    type: 'search',
    placeholder: 'Find a host or label',
    'aria-label': 'Find a host or label',
  });
  const pages = pager(PAGE_LENGTH, () => sortAndDraw(), 'hosts');
  const head = sortingHead(() => restart());
  const body = html('tbody');
  const showRows = keyedList<ScaledRow>(body, ({ host }) => host, hostRow);
  const noMatch = note();
  const cutOff = note();

  const draw = () => {
    const topRate = rows.reduce((most, row) => Math.max(most, liveRateOf(row) ?? 0), 0);
    showRows(onPage.map((row) => ({ ...row, topRate })));
    fill(noMatch, onPage.length === 0 && 'No host matches.');
  };
  const sortAndDraw = () => {
    const found = rows.filter((row) => matches(row, search.value));
    onPage = pages.pageOf(sortRows(found, head.order));
    draw();
  };
  const restart = () => {
    pages.rewind();
    sortAndDraw();
  };
  search.addEventListener('input', restart);

  const table = html('table', { class: 'hosts wraps' }, head.element, body);
  const meanings = terms([
    ['Wakeups/s', 'Those expected in the next second, however far the rest of the page looks.'],
    ['Per CPU', 'The same for each CPU, which compares hosts of any size.'],
    ['Busy', 'The share of the last few seconds for which its CPUs were awake.'],
    ['Mostly busy', 'A CPU of it hardly sleeps. Few wakeups do not make such a host quiet.'],
  ]);
  return {
    element: card('Hosts', search, table, noMatch, cutOff, pages.element, meanings),
    show(hosts) {
      const isSameFleet = sameHosts(rows, hosts.rows);
      rows = hosts.rows;
      fill(
        cutOff,
        hosts.total > rows.length &&
          `Only the first ${whole(rows.length)} by name are listed. Filter by label to see the rest.`,
      );
      // The order is frozen while the pointer or the focus is on a row. Sorting again could move
      // that row from under the pointer, or to another page.
      if (!isSameFleet || !body.matches(':hover, :focus-within')) return sortAndDraw();
      const latest = new Map(rows.map((row) => [row.host, row]));
      onPage = onPage.flatMap(({ host }) => latest.get(host) ?? []);
      draw();
    },
  };
}

function sameHosts(a: HostRow[], b: HostRow[]): boolean {
  return a.length === b.length && a.every(({ host }, i) => host === b[i]?.host);
}

function sortingHead(onSort: () => void): { element: HTMLElement; order: Order } {
  const order: Order = { by: 'rate', descending: true };
  const columns: Column[] = Object.values(COLUMNS);
  const mark = () => {
    cells.forEach((cell, i) => {
      if (columns[i]?.by !== order.by) cell.removeAttribute('aria-sort');
      else cell.setAttribute('aria-sort', order.descending ? 'descending' : 'ascending');
    });
  };
  const sortButton = (title: string, by: Order['by']) => {
    const button = html('button', { type: 'button' }, title);
    button.addEventListener('click', () => {
      order.descending = by === order.by ? !order.descending : by !== 'host';
      order.by = by;
      mark();
      onSort();
    });
    return button;
  };
  const cells = columns.map(({ title, by, kind }) => {
    return html('th', { scope: 'col', class: kind }, by ? sortButton(title, by) : title);
  });
  mark();
  return { element: html('thead', {}, html('tr', {}, ...cells)), order };
}
