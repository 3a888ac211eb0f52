import { fill, html } from '../dom.ts';
import { whole } from '../format.ts';

/** Shows a long list a page at a time. It hides itself while one page is enough. */
export function pager(pageLength: number, onTurn: () => void) {
  let page = 0;
  const turner = (text: string, by: number) => {
    const button = html('button', { type: 'button' }, text);
    button.addEventListener('click', () => {
      page += by;
      onTurn();
    });
    return button;
  };
  const [back, forward] = [turner('Previous', -1), turner('Next', 1)];
  const place = html('span', { class: 'note' });
  const element = html('div', { class: 'actions', hidden: true }, place, back, forward);
  return {
    element,
    rewind(): void {
      page = 0;
    },
    pageOf<Item>(items: readonly Item[]): Item[] {
      const lastPage = Math.max(Math.ceil(items.length / pageLength) - 1, 0);
      page = Math.min(Math.max(page, 0), lastPage);
      const from = page * pageLength;
      const shown = items.slice(from, from + pageLength);
      fill(place, `${whole(from + 1)}–${whole(from + shown.length)} of ${whole(items.length)}`);
      // A button that is really disabled would drop the focus.
      back.setAttribute('aria-disabled', String(page === 0));
      forward.setAttribute('aria-disabled', String(page === lastPage));
      element.hidden = lastPage === 0;
      return shown;
    },
  };
}
