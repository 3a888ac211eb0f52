/** A list of things, the largest first, each with a figure and a bar. */
import { html, type Child } from '../dom.ts';
import { decimal } from '../format.ts';
import { bar } from './layout.ts';

/** The length of every ranking, so that those side by side end together. */
export const RANKED = 8;

export interface Ranked {
  label: Child[];
  value: number;
  /** The CSS class that colours its bar. */
  kind?: string;
  /** A line below the label. */
  detail?: Child[];
}

/** The items of an `ol` of the class `ranking`. With none, it says `whenEmpty`. */
export function rankingItems(items: Ranked[], whenEmpty: string): HTMLElement[] {
  if (items.length === 0) return [html('li', { class: 'note' }, whenEmpty)];
  const most = Math.max(...items.map(({ value }) => value));
  return items.map(({ label, value, kind, detail = [] }) =>
    html(
      'li',
      {},
      html('span', {}, ...label),
      html('span', { class: 'number' }, decimal(value)),
      detail.length > 0 && html('small', {}, ...detail),
      bar(value / most, kind),
    ),
  );
}
