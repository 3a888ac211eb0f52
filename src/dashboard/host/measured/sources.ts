/** What was behind the wakeups: the largest sources, and the share of each cause. */
import { REPORT_CAUSES, type Report } from '../../../model/report/report-types.ts';
import { fill, html, type Component } from '../../dom.ts';
import { percent } from '../../format.ts';
import { causeKey, describeSource } from '../../parts/causes.ts';
import { card, note } from '../../parts/layout.ts';
import { RANKED, rankingItems } from '../../parts/ranking.ts';

export function measuredSourcesCard(): Component<Report> {
  const list = html('ol', { class: 'ranking' });
  const coverage = note();
  const causes = html('ul', { class: 'legend causes' });
  return {
    element: card('What woke the CPUs', note('wakeups a second'), list, coverage, causes),
    show({ sources, wakeups, unnamed, byCause }) {
      const shown = sources.slice(0, RANKED);
      const items = shown.map((source) => ({
        label: describeSource(source),
        value: source.perSecond.mean,
        kind: source.cause,
      }));
      fill(list, ...rankingItems(items, 'No CPU was woken.'));
      const listed = shown.reduce((sum, source) => sum + source.wakeups, 0);
      fill(
        coverage,
        listed < wakeups && `These are ${percent(listed / wakeups)} of all wakeups. `,
        unnamed > 0 && `${percent(unnamed / wakeups)} of wakeups have no named source.`,
      );
      const present = REPORT_CAUSES.filter((cause) => byCause[cause] > 0);
      fill(causes, ...present.map((cause) => causeKey(cause, percent(byCause[cause] / wakeups))));
    },
  };
}
