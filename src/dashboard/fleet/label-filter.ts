import { html, keyedList, type Component } from '../dom.ts';
import { whole } from '../format.ts';
import { currentRoute, goTo } from '../route.ts';
import { choiceList } from '../parts/controls.ts';
import { commonLabels, type HostRow } from './rows.ts';

/** Narrows the whole view, its forecast too, to the hosts that have every chosen label. */
export function labelFilter(): Component<{ rows: HostRow[]; labels: string[] }> {
  const choices = choiceList();
  const apply = html('button', {}, 'Filter');
  const chosen = html('span', { class: 'chips' });
  const showChosen = keyedList<string>(chosen, String, (label) => removable(label, apply));
  const element = html('form', { class: 'filter' }, chosen, choices.element, apply);
  choices.element.setAttribute('aria-label', 'Label');
  // The arrow keys change a closed list at every press, so choosing alone must not apply it.
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    const { value } = choices.element;
    if (value) goTo({ labels: [...new Set([...currentRoute().labels, value])] });
  });
  return {
    element,
    show({ rows, labels }) {
      const offered = commonLabels(rows)
        .filter(([label]) => !labels.includes(label))
        .map(([label, hosts]) => ({ value: label, text: `${label} (${whole(hosts)})` }));
      choices.show([{ value: '', text: 'Choose a label' }, ...offered]);
      showChosen(labels);
      element.hidden = offered.length + labels.length === 0;
    },
  };
}

function removable(label: string, nextFocus: HTMLElement): Component<string> {
  const attributes = { type: 'button', class: 'chip chosen', 'aria-label': `Remove ${label}` };
  const element = html('button', attributes, label);
  element.addEventListener('click', () => {
    nextFocus.focus();
    goTo({ labels: currentRoute().labels.filter((other) => other !== label) });
  });
  return { element, show() {} };
}
