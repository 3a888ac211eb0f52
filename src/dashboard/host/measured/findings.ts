/** What is most worth acting on, in the service's order and its words. */
import type { Finding, Report } from '../../../model/report/report-types.ts';
import { fill, html, type Component } from '../../dom.ts';
import { card, withCode } from '../../parts/layout.ts';

export function findingsCard(): Component<Report> {
  const list = html('ol', { class: 'findings' });
  const nothing = html('p', { class: 'muted' }, 'Nothing stands out.');
  return {
    element: card('What to do first', null, list, nothing),
    show({ findings }) {
      fill(list, ...findings.map(findingItem));
      list.hidden = findings.length === 0;
      nothing.hidden = !list.hidden;
    },
  };
}

function findingItem({ summary, evidence, advice }: Finding): HTMLElement {
  return html(
    'li',
    {},
    html(
      'div',
      {},
      html('p', {}, html('b', {}, ...withCode(summary))),
      html('p', { class: 'muted' }, ...withCode(evidence)),
    ),
    html('p', { class: 'advice' }, ...withCode(advice)),
  );
}
