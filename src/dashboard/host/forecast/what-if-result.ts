/** Says what a what-if would change: in total, on the CPUs that change most, and in groups' sleep. */
import type { WhatIfAnswer } from '../../../api/what-if.ts';
import type { CountRange } from '../../../model/forecast/what-if-types.ts';
import { html } from '../../dom.ts';
import { decimal, durationNs, durationMs, perSecond, signed } from '../../format.ts';

const SHOWN = { cpus: 4, groups: 3 };
/** Less than this would be shown as 0.0. */
const MIN_RATE = 0.05;

/** One figure, without and with the what-if. */
interface BeforeAfter {
  name: string;
  before: number;
  after: number;
  /** Where the real figure would be four times in five, if that is known. */
  range?: CountRange;
}

const sizeOf = ({ before, after }: BeforeAfter) => Math.abs(after - before);

export function describeWhatIf(move: { irq: number; to: number }, answer: WhatIfAnswer) {
  const { before, after, horizonMs, range, warnings } = answer;
  const rates = (
    name: string,
    countBefore: number,
    countAfter: number,
    counts?: CountRange,
  ): BeforeAfter => {
    return {
      name,
      before: perSecond(countBefore, horizonMs),
      after: perSecond(countAfter, horizonMs),
      range: counts && {
        low: perSecond(counts.low, horizonMs),
        high: perSecond(counts.high, horizonMs),
      },
    };
  };
  const total = rates('All CPUs', before.expectedWakeups, after.expectedWakeups, range);
  // Both forecasts list the same CPUs and groups, in the same order.
  const cpus = before.cpus.map(({ cpu, expectedWakeups }, i) => {
    return rates(`CPU ${cpu}`, expectedWakeups, after.cpus[i]?.expectedWakeups ?? 0, range.cpus[i]);
  });
  const groups = before.quiet.map(({ group, forNs }, i): BeforeAfter => {
    return { name: `Group ${group}`, before: forNs, after: after.quiet[i]?.forNs ?? 0 };
  });
  const changedCpus = largest(cpus, MIN_RATE).slice(0, SHOWN.cpus);
  const changedGroups = largest(groups, 1).slice(0, SHOWN.groups);
  const isTargetBusy = after.cpus.some(({ cpu, busy }) => busy && cpu === move.to);
  const lead = `With irq ${move.irq} on CPU ${move.to}, over the next ${durationMs(horizonMs)}: `;
  return [
    html('p', {}, lead, html('b', {}, describeTotal(total))),
    isTargetBusy &&
      html('p', {}, `CPU ${move.to} is busy: the irq would interrupt its tasks, and wake nothing.`),
    ...warnings.map(({ message }) => html('p', {}, html('b', {}, 'Warning: '), message)),
    changeTable('Wakeups/s', [total, ...changedCpus], decimal, { least: MIN_RATE, better: -1 }),
    changedGroups.length > 0 &&
      changeTable('All asleep at once', changedGroups, durationNs, { least: 1, better: 1 }),
  ];
}

function largest(changes: BeforeAfter[], least: number): BeforeAfter[] {
  return changes.filter((change) => sizeOf(change) >= least).sort((a, b) => sizeOf(b) - sizeOf(a));
}

function describeTotal(total: BeforeAfter): string {
  if (sizeOf(total) < MIN_RATE) return 'as many wakeups in all.';
  const way = total.after < total.before ? 'fewer' : 'more';
  return `${decimal(sizeOf(total))} ${way} wakeups a second.`;
}

function describeRange({ low, high }: CountRange): HTMLElement {
  return html('div', { class: 'muted' }, `${Math.floor(low)} to ${Math.ceil(high)}`);
}

/** A change below `least` is shown as none. `better` is the sign of an improvement. */
function changeTable(
  title: string,
  changes: BeforeAfter[],
  format: (value: number) => string,
  { least, better }: { least: number; better: 1 | -1 },
): HTMLElement {
  const hasRanges = changes.some(({ range }) => range);
  const rows = changes.map((change) => {
    const by = sizeOf(change) < least ? 0 : change.after - change.before;
    const colour = by === 0 ? 'muted' : Math.sign(by) === better ? 'good' : 'bad';
    return html(
      'tr',
      {},
      html('th', { scope: 'row' }, change.name),
      html('td', { class: 'number' }, format(change.before)),
      html(
        'td',
        { class: 'number' },
        format(change.after),
        change.range && describeRange(change.range),
      ),
      html('td', { class: `number ${colour}` }, signed(by, format)),
    );
  });
  const titles = ['Before', 'After', 'Change'].map((text) =>
    html(
      'th',
      { scope: 'col', class: 'number' },
      text,
      hasRanges && text === 'After' && html('div', {}, '80% range'),
    ),
  );
  const head = html('tr', {}, html('th', { scope: 'col' }, title), ...titles);
  return html('table', {}, html('thead', {}, head), html('tbody', {}, ...rows));
}
