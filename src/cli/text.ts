/** Text for a terminal. */
import { NS_PER_MS, NS_PER_S } from '../model/time.ts';

/** Replaces control characters, so that a name from a trace cannot send escape sequences. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_C}]/gu, '\uFFFD');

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
