/** What the wakeups cost in sleep: how long the sleeps last, and how the idle states suit them. */
import type { Report, ReportState, SleepBucket } from '../../../model/report/report-types.ts';
import { fill, html, type Child, type Component } from '../../dom.ts';
import { counted, durationNs, NO_VALUE, percent, whole } from '../../format.ts';
import { describeSource } from '../../parts/causes.ts';
import { bar, card, givenName, note, terms, withCode } from '../../parts/layout.ts';

const NS_PER_US = 1000;
const SHOWN_CUTTERS = 3;

const HOW_TO_JUDGE =
  'To see which sleeps were too deep or too shallow, give the host its `idleStates` setting. ' +
  '`wakecast agent` reads it from sysfs. For a trace, use `wakecast report --idle-states`, or ' +
  '`PUT` the setting to the host before you send the trace.';

export function sleepsCard(): Component<Report> {
  const body = html('tbody');
  const head = headOf('A sleep of', 'Share of sleeps', 'Share of time asleep');
  const table = html('table', { class: 'figures sleeps' }, head, body);
  const element = card('How long sleeps last', null, table);
  return {
    element,
    show({ sleeps }) {
      const isUsed = (bucket: SleepBucket) => bucket.sleeps > 0;
      const used = sleeps.slice(sleeps.findIndex(isUsed), sleeps.findLastIndex(isUsed) + 1);
      const count = used.reduce((sum, bucket) => sum + bucket.sleeps, 0);
      const sleptNs = used.reduce((sum, bucket) => sum + bucket.timeNs, 0);
      const rows = used.map((bucket) =>
        rowOf([describeBucket(bucket)], share(bucket.sleeps, count), share(bucket.timeNs, sleptNs)),
      );
      fill(body, ...rows);
      element.hidden = rows.length === 0;
    },
  };
}

function describeBucket({ fromNs, toNs }: SleepBucket): string {
  if (toNs === null) return `${durationNs(fromNs)} or more`;
  return fromNs === 0
    ? `under ${durationNs(toNs)}`
    : `${durationNs(fromNs)} to ${durationNs(toNs)}`;
}

export function statesCard(): Component<Report> {
  const table = html('table', { class: 'figures states' });
  const neverEntered = note();
  const cutters = html('div', { class: 'cutters' });
  const meanings = terms([
    ['Too deep', 'The CPU was woken before the state had been worth entering.'],
    ['Too shallow', 'The sleep was long enough for a deeper state.'],
  ]);
  const howToJudge = note(...withCode(HOW_TO_JUDGE));
  const aside = note('deeper states save more, and are slower to leave');
  const element = card('Idle states', aside, table, neverEntered, cutters, meanings, howToJudge);
  return {
    element,
    show(report) {
      const isUsed = ({ entries, timeNs }: ReportState) => entries > 0 || timeNs > 0;
      const states = report.states.filter(isUsed);
      const unused = report.states.filter((state) => !isUsed(state)).map(nameOf);
      const isJudged = states.some(({ judged }) => judged > 0);
      const sleptNs = states.reduce((sum, { timeNs }) => sum + timeNs, 0);
      const verdicts = isJudged ? ['Too deep', 'Too shallow'] : [];
      fill(
        table,
        headOf('State', 'Time on all CPUs', 'Entries', ...verdicts),
        html('tbody', {}, ...states.map((state) => stateRow(state, sleptNs, isJudged))),
      );
      fill(neverEntered, unused.length > 0 && `Never entered: ${unused.join(', ')}.`);
      fill(cutters, ...cuttersOf(report));
      element.hidden = states.length === 0;
      meanings.hidden = !isJudged;
      howToJudge.hidden = isJudged;
    },
  };
}

function nameOf({ state, name }: ReportState): string {
  return name ?? `state ${state}`;
}

function stateRow(used: ReportState, sleptNs: number, withVerdicts: boolean): HTMLElement {
  const { targetResidencyUs, entries, timeNs, judged, tooDeep, tooShallow } = used;
  const title = [
    givenName(nameOf(used)),
    targetResidencyUs !== undefined &&
      targetResidencyUs > 0 &&
      html('small', {}, `worth it from ${durationNs(targetResidencyUs * NS_PER_US)}`),
  ];
  const ofJudged = (count: number | null) =>
    count === null ? [NO_VALUE] : [percent(count / judged), html('small', {}, whole(count))];
  return rowOf(
    title,
    [percent(timeNs / sleptNs || 0), html('small', {}, durationNs(timeNs))],
    [whole(entries)],
    ...(withVerdicts ? [ofJudged(tooDeep), ofJudged(tooShallow)] : []),
  );
}

/** Who ended the sleeps that were too deep. */
function cuttersOf({ sources }: Report): HTMLElement[] {
  const items = sources
    .filter(({ cutShort }) => cutShort > 0)
    .sort((a, b) => b.cutShort - a.cutShort)
    .slice(0, SHOWN_CUTTERS)
    .map((source) =>
      html(
        'li',
        {},
        html('span', {}, ...describeSource(source)),
        html('span', { class: 'number' }, counted(source.cutShort, 'sleep')),
      ),
    );
  if (items.length === 0) return [];
  return [
    html('h4', {}, 'Who cut the most sleeps short'),
    html('ol', { class: 'ranking' }, ...items),
  ];
}

function share(part: number, all: number): Child[] {
  return [percent(part / all || 0), bar(part / all, 'plain')];
}

function headOf(first: string, ...numbers: string[]): HTMLElement {
  const titles = numbers.map((title) => html('th', { scope: 'col', class: 'number' }, title));
  return html('thead', {}, html('tr', {}, html('th', { scope: 'col' }, first), ...titles));
}

function rowOf(title: Child[], ...numbers: Child[][]): HTMLElement {
  const cells = numbers.map((content) => html('td', { class: 'number' }, ...content));
  return html('tr', {}, html('th', { scope: 'row' }, ...title), ...cells);
}
