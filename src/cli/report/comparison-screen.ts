/** What `wakecast report` prints for two inputs: one table of what changed. */
import type { Change, Comparison } from '../../compare/comparison-types.ts';
import { counted, percent, table, wrapped } from '../text.ts';
import {
  nameOf,
  NAMES_HINT,
  rate,
  seconds,
  sourceName,
  stateName,
  taskName,
  warningLines,
  warningsOf,
  WIDTH,
} from './figures.ts';
import type { ShownReport } from './inputs.ts';

const ROWS = { cpus: 8, sources: 6, tasks: 6, states: 4 };
const SOURCE_WIDTH = 40;
/** Of the larger rate. */
const WIDE_MARGIN = 0.25;
/** Time asleep that falls below this share of what it was can explain a fall in wakeups. */
const BUSIER_RATIO = 0.9;

interface Row {
  name: string;
  change: Change;
  isShare?: boolean;
}

export function describeComparison(before: ShownReport, after: ShownReport, changes: Comparison) {
  const sides = Object.entries({ before, after });
  const inputs = sides.flatMap(([side, report]) => {
    const span = `${counted(report.cpus.length, 'CPU')} for ${seconds(report.observedNs)}`;
    return wrapped(`${side}:`.padEnd(8), `${nameOf(report)}, ${span}`, WIDTH);
  });
  const warnings = [
    ...changes.warnings,
    ...sides.flatMap(([side, report]) =>
      [...poorData(report), ...warningsOf(report)].map((warning) => `(${side}) ${warning}`),
    ),
  ];
  const isHidden = sides.every(([, { hasTaskNames, tasks }]) => hasTaskNames && !tasks.length);
  const notes = [
    changes.perSecond.margin !== null &&
      '± is the 95% range of a change. "up" and "down" mark those beyond the variation within the ' +
        'two, allowing for the number of figures tested. Runs can differ by more than that: repeat ' +
        'before and after to be sure. --json has every row.',
    isHidden && NAMES_HINT,
  ];
  return [
    [...inputs, ...warningLines(warnings)],
    wrapped('', verdict(changes) + busierRemark(changes), WIDTH),
    [changeTable(changes)],
    notes.flatMap((note) => (note ? wrapped('', note, WIDTH) : [])),
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

/** The findings about the data that are not about some of its wakeups. */
function poorData({ findings }: ShownReport): string[] {
  return findings
    .filter(({ kind, perSecond }) => kind === 'data' && perSecond === undefined)
    .map(({ summary, advice }) => `${summary} ${advice}`);
}

function verdict(changes: Comparison): string {
  const { before, after, difference, margin, significant } = changes.perSecond;
  const fromTo = `from ${rate(before)} to ${rate(after)} a second`;
  if (significant === null)
    return `Wakeups went ${fromTo}. That cannot be tested: see the warning.`;
  if (significant) {
    const by = before > 0 ? ` by ${percent(Math.abs(difference) / before, 0)},` : '';
    return `Wakeups ${difference < 0 ? 'fell' : 'rose'}${by} ${fromTo}. That is more than the variation within the two.`;
  }
  const others = Object.values(rowsOf(changes))
    .flat()
    .filter(({ change }) => change.significant).length;
  // A wide margin hides a change, and must not be read as a sign that there was none.
  const isWide = margin! > WIDE_MARGIN * Math.max(before, after);
  const advice = isWide ? ' So wide a margin can hide a real change: record for longer.' : '';
  const rest = others > 0 ? `, but ${counted(others, 'other figure')} clearly changed` : '';
  return `Wakeups went ${fromTo}. That is not clearly more than the variation within the two (±${rate(margin!)})${rest}.${advice}`;
}

/** A host that has become busy has fewer wakeups too, and that is no fix. */
function busierRemark({ perSecond, asleepShare }: Comparison): string {
  if (!asleepShare || perSecond.difference >= 0) return '';
  const { before, after } = asleepShare;
  if (after >= BUSIER_RATIO * before) return '';
  return ` But time asleep fell from ${percent(before)} to ${percent(after)}, and a busy CPU is not woken.`;
}

function rowsOf({ perSecond, asleepShare, cpus, sources, tasks, states }: Comparison) {
  const share = (name: string, change: Change | null): Row[] =>
    change ? [{ name, change, isShare: true }] : [];
  return {
    totals: [{ name: 'wakeups/s', change: perSecond }, ...share('time asleep', asleepShare)],
    tasks: tasks.flatMap(({ task, ...row }) => [
      { name: `task ${taskName(task)} ran/s`, change: row.ranPerSecond },
      { name: `task ${taskName(task)} caused/s`, change: row.causedPerSecond },
      { name: `task ${taskName(task)} ticks after/s`, change: row.ticksPerSecond },
    ]),
    // Those of a task are in its own rows.
    sources: sources
      .filter(({ task }) => task === undefined)
      .map((source) => ({ name: sourceName(source, SOURCE_WIDTH), change: source.perSecond })),
    cpus: cpus.flatMap(({ cpu, ...row }) => [
      { name: `CPU ${cpu} wakeups/s`, change: row.perSecond },
      ...share(`CPU ${cpu} asleep`, row.asleepShare),
    ]),
    // With one state, these are the totals again.
    states: (states.length > 1 ? states : []).flatMap((state) => [
      { name: `idle state ${stateName(state)} entries/s`, change: state.entriesPerSecond },
      ...share(`idle state ${stateName(state)} time`, state.timeShare),
    ]),
  } satisfies Record<string, Row[]>;
}

/** The significant ones first, and then by the size of the change against that of its total. */
function mostChanged(rows: Row[], count: number, { perSecond }: Comparison): Row[] {
  const sizeOf = ({ change, isShare }: Row) =>
    Math.abs(change.difference) / (isShare ? 1 : Math.max(perSecond.before, perSecond.after, 1));
  const isSignificant = (row: Row) => Number(row.change.significant === true);
  return rows
    .filter(({ change }) => change.difference !== 0)
    .sort((a, b) => isSignificant(b) - isSignificant(a) || sizeOf(b) - sizeOf(a))
    .slice(0, count);
}

function changeTable(changes: Comparison): string {
  const rows = rowsOf(changes);
  const groups = (['tasks', 'sources', 'cpus', 'states'] as const).map((group) =>
    mostChanged(rows[group], ROWS[group], changes),
  );
  const body = [rows.totals, ...groups]
    .filter((group) => group.length > 0)
    .flatMap((group, i) => [...(i > 0 ? [[]] : []), ...group.map(cellsOf)]);
  return table('lrrrrl', [['', 'before', 'after', 'change'], ...body]);
}

function cellsOf({ name, change, isShare }: Row): string[] {
  const { before, after, difference, margin, significant } = change;
  const level = isShare ? percent : rate;
  const step = isShare ? (share: number) => (100 * share).toFixed(1) : rate;
  return [
    name,
    level(before),
    level(after),
    `${difference < 0 ? '-' : '+'}${step(Math.abs(difference))}`,
    margin === null ? '' : `±${step(margin)}`,
    significant ? (difference < 0 ? 'down' : 'up') : '',
  ];
}
