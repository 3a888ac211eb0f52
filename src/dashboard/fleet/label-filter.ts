import { isLabelFilter } from '../../api/labels.ts';
import { fill, html, keyedList, type Component } from '../dom.ts';
import { counted } from '../format.ts';
import { currentRoute, goTo, withLabel } from '../route.ts';
import { commonLabels, type HostRow } from './rows.ts';

const HOW_TO_WRITE = 'Write a label as key=value or key:value.';

/** Narrows the whole view, its forecast too, to the hosts that have every chosen label. */
export function labelFilter(): Component<{ rows: HostRow[]; labels: string[] }> {
  const choices = html('datalist', { id: 'labels' });
  const input = html('input', {
    list: choices.id,
    placeholder: 'Label: key=value',
    'aria-label': 'Label',
    autocomplete: 'off',
    autocapitalize: 'off',
  });
  const apply = html('button', {}, 'Filter');
  const chosen = html('span', { class: 'chips' });
  const showChosen = keyedList<string>(chosen, String, (label) => removable(label, apply));
  const why = html('p', { class: 'bad', role: 'status' });
  const element = html('form', { class: 'filter' }, chosen, input, choices, apply, why);
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    const label = input.value.trim();
    fill(why, !isLabelFilter(label) && HOW_TO_WRITE);
    if (!isLabelFilter(label)) return;
    input.value = '';
    goTo({ labels: withLabel(currentRoute().labels, label) });
  });
  return {
    element,
    show({ rows, labels }) {
      const offered = commonLabels(rows)
        .filter(([label]) => withLabel(labels, label).length > labels.length)
        .map(([label, hosts]) => html('option', { value: label }, counted(hosts, 'host')));
      fill(choices, ...offered);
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
