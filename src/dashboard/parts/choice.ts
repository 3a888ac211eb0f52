import { fill, html, keyedList, type Part } from '../dom.ts';

export interface Choice {
  value: string;
  text: string;
}

/** A `select` whose options follow the data, without disturbing what the user has chosen. */
export function choiceList(): Part<Choice[]> & { element: HTMLSelectElement } {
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

function option({ value }: Choice): Part<Choice> {
  const element = html('option', { value });
  return { element, show: ({ text }) => fill(element, text) };
}
