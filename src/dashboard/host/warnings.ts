/** What is wrong with a host's data at present. It takes no room while nothing is. */
import type { DataQuality } from '../../model/answers.ts';
import { fill, html, type Component } from '../dom.ts';
import { withCode } from '../parts/layout.ts';
import { warningTitle } from '../parts/quality.ts';

export function warningsBanner(): Component<DataQuality> {
  const list = html('ul');
  const element = html('section', { class: 'warnings', 'aria-label': 'Warnings' }, list);
  return {
    element,
    show({ warnings }) {
      element.hidden = warnings.length === 0;
      const items = warnings.map(({ code, message }) =>
        html('li', {}, html('b', {}, warningTitle(code)), html('p', {}, ...withCode(message))),
      );
      fill(list, ...items);
    },
  };
}
