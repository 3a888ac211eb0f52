/** Text for a terminal. */
import { withEscapes } from '../api/escapes.ts';
import { NS_PER_MS, NS_PER_S } from '../model/time.ts';

/**
 * What a terminal obeys or does not show: controls, format characters such as those of bidi and
 * those of no width, line separators, and halves of surrogate pairs.
 */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** Shows those as escapes, such as `\x1b`, so that a name from a trace stays text. */
export function printable(text: string): string {
  return withEscapes(text, UNPRINTABLE);
}

/** Indented JSON that is safe for a terminal too. `JSON.stringify` escapes only the C0 controls. */
export function printableJson(value: unknown): string {
  const escape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, null, 2).replace(UNPRINTABLE, (character) =>
    character === '\n' ? character : character.split('').map(escape).join(''),
  );
}

/** With commas between the thousands. */
export const grouped = (count: number): string => count.toLocaleString('en-US');

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function percent(share: number | null | undefined, digits = 1): string {
  return share === null || share === undefined ? '-' : `${(share * 100).toFixed(digits)}%`;
}

export function duration(ns: number): string {
  if (ns < NS_PER_MS) return `${(ns / 1000).toFixed(1)} µs`;
  return ns < NS_PER_S ? `${(ns / NS_PER_MS).toFixed(2)} ms` : `${(ns / NS_PER_S).toFixed(2)} s`;
}

/** `align` has an `l` or an `r` for each column. */
export function table(align: string, rows: string[][]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = [...align].map((_, i) =>
    cells.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), 0),
  );
  const pad = (cell: string, i: number) =>
    align[i] === 'r' ? cell.padStart(widths[i] ?? 0) : cell.padEnd(widths[i] ?? 0);
  return cells.map((row) => `  ${row.map(pad).join('  ')}`.trimEnd()).join('\n');
}

/** Shortens a name for a column. It is made printable first, as that can lengthen it. */
export function clipped(name: string, width: number): string {
  const characters = [...printable(name)];
  return characters.length > width
    ? `${characters.slice(0, width - 1).join('')}…`
    : characters.join('');
}

/** Breaks text between words. The first line starts with `lead`, and the rest are indented as far. */
export function wrapped(lead: string, text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of printable(text).split(' ')) {
    const last = lines.at(-1);
    if (last === undefined) lines.push(lead + word);
    else if (last.length + 1 + word.length <= width) lines[lines.length - 1] += ` ${word}`;
    else lines.push(' '.repeat(lead.length) + word);
  }
  return lines;
}

/** Two tables side by side, or one under the other if they do not fit in `width`. */
export function beside(left: string, right: string, width: number): string {
  if (!left || !right) return left + right;
  const [lefts, rights] = [left.split('\n'), right.split('\n')];
  const widthOf = (lines: string[]) => Math.max(...lines.map((line) => line.length));
  const start = widthOf(lefts) + 2;
  if (start + widthOf(rights) > width) return `${left}\n\n${right}`;
  return Array.from({ length: Math.max(lefts.length, rights.length) }, (_, i) =>
    ((lefts[i] ?? '').padEnd(start) + (rights[i] ?? '')).trimEnd(),
  ).join('\n');
}
