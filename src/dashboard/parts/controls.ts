/** Controls that keep their state, and the focus, while the data around them is refreshed. */
import { fill, html, keyedList, type Component } from '../dom.ts';
import { durationMs, whole } from '../format.ts';
import { goTo, HORIZONS_MS } from '../route.ts';

/** Chooses how far ahead the page looks. */
export function horizonPicker(): Component<number> {
  const buttons = HORIZONS_MS.map((horizonMs) => {
    const button = html('button', { type: 'button' }, durationMs(horizonMs));
    button.addEventListener('click', () => goTo({ horizonMs }));
    return button;
  });
  const element = html(
    'div',
    { class: 'horizon', role: 'group', 'aria-label': 'Look ahead' },
    html('span', { class: 'muted' }, 'Look ahead'),
    html('div', { class: 'segments' }, ...buttons),
  );
  return {
    element,
    show(horizonMs) {
      buttons.forEach((button, i) => {
        button.setAttribute('aria-pressed', String(HORIZONS_MS[i] === horizonMs));
      });
    },
  };
}

export interface Choice {
  value: string;
  text: string;
}

/** A `select` whose options follow the data, without disturbing what the user has chosen. */
export function choiceList(): Component<Choice[]> & { element: HTMLSelectElement } {
  const element = html('select');
  const showOptions = keyedList<Choice>(element, ({ value }) => value, option);
  let shown = '';
  return {
    element,
    show(choices) {
      // Any change to the options of an open list moves them under the pointer.
      const inUse = element === document.activeElement && element.length > 0;
      const wanted = JSON.stringify(choices);
      if (inUse || wanted === shown) return;
      shown = wanted;
      const chosen = element.value;
      showOptions(choices);
      element.selectedIndex = Math.max(
        choices.findIndex(({ value }) => value === chosen),
        0,
      );
    },
  };
}

function option({ value }: Choice): Component<Choice> {
  const element = html('option', { value });
  return { element, show: ({ text }) => fill(element, text) };
}

/** Shows a long list a page at a time. It hides itself while one page is enough. */
export function pager(pageLength: number, onPageChange: () => void, plural: string) {
  let page = 0;
  const pageButton = (text: string, by: number) => {
    const button = html('button', { type: 'button' }, text);
    button.addEventListener('click', () => {
      page += by;
      onPageChange();
    });
    return button;
  };
  const [back, forward] = [pageButton('Previous', -1), pageButton('Next', 1)];
  const position = html('span', { class: 'note' });
  const element = html('div', { class: 'actions', hidden: true }, position, back, forward);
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
      const range = `${whole(from + 1)}–${whole(from + shown.length)}`;
      fill(position, `${range} of ${whole(items.length)} ${plural}`);
      // With the `disabled` attribute, a button would lose the focus on reaching the last page.
      back.setAttribute('aria-disabled', String(page === 0));
      forward.setAttribute('aria-disabled', String(page === lastPage));
      element.hidden = lastPage === 0;
      return shown;
    },
  };
}
