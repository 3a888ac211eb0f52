import type { WakeupSource } from '../../model/answers.ts';
import { fill, html, type Component } from '../dom.ts';
import { decimal, perSecond } from '../format.ts';
import { kindOf } from './causes.ts';
import { bar, card, note } from './layout.ts';

export const TOP_SOURCES = 8;

export function sourcesCard(): Component<{ sources: WakeupSource[]; horizonMs: number }> {
  const list = html('ol', { class: 'ranking' });
  return {
    element: card('Top sources', note('wakeups a second'), list),
    show({ sources, horizonMs }) {
      const most = sources[0]?.expectedWakeups ?? 0;
      const rows = sources.slice(0, TOP_SOURCES).map((source) => {
        const name = source.name || (source.cause === 'tick' ? 'scheduler' : 'unnamed');
        return html(
          'li',
          {},
          html(
            'span',
            { class: 'name', title: name },
            html('bdi', {}, name),
            ' ',
            html('small', {}, kindOf(source)),
          ),
          html('span', { class: 'number' }, decimal(perSecond(source.expectedWakeups, horizonMs))),
          bar(source.expectedWakeups / most, source.cause),
        );
      });
      fill(
        list,
        ...rows,
        rows.length === 0 && html('li', { class: 'note' }, 'No wakeups are expected.'),
      );
    },
  };
}
