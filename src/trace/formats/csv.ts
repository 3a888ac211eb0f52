import type { IrqEvent } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import { parseTime, type Time } from '../../model/time.ts';
import { isCutName, isCutNumber } from '../cut-off.ts';
import { isName } from '../record.ts';
import { ownCopy } from './text/text.ts';

/** What a CSV header says: the delimiter, and the index of each column. */
export interface CsvLayout {
  delimiter: string;
  columns: number;
  ts: number;
  cpu: number;
  irq: number;
  /** -1 if there is none. */
  name: number;
}

const DELIMITERS = [',', ';', '\t', '|'];
const REQUIRED_COLUMNS = ['ts', 'cpu', 'irq'];
const MAX_COLUMNS = 1024;
const MAX_NUMBER_LENGTH = 32;
const MAX_HEADER_LENGTH = 16_384;

const WHOLE_NUMBER = /^\d+$/;
/** `774,930,196,000`. With only one separator it could as well be a decimal point. */
const GROUPED = /^\d{1,3}([,.'’\s])\d{3}(?:\1\d{3}){1,5}$/;
/** `36.0`, as a data frame writes an integer column that has gaps. */
const ZERO_DECIMALS = /^(\d{1,20})[.,]0{1,2}$/;
/** `7.74930196123E+11`, which is exact if it has as many decimals as its exponent says. */
const EXPONENT = /^(\d)(?:[.,](\d+))?e\+?(\d+)$/i;
/** `5.0` is more likely seconds than nanoseconds. */
const MIN_DIGITS_BEFORE_DECIMALS = 7;
export const ROUNDED_NUMBER = /\d[.,]?\d{0,20}e\+\d\d/i;

/** The trimmed and unquoted cells of a line. A cell whose quote never closes is left out. */
function splitCells(line: string, delimiter: string): string[] {
  const cells: string[] = [];
  for (let start = 0; start <= line.length && cells.length < MAX_COLUMNS;) {
    let end = cellEnd(line, delimiter, start);
    let cell = line.slice(start, end).trim();
    if (cell.startsWith('"')) {
      const open = line.indexOf('"', start);
      const close = closingQuote(line, open);
      if (close < 0) break;
      cell = line
        .slice(open + 1, close)
        .replaceAll('""', '"')
        .trim();
      end = cellEnd(line, delimiter, close);
    }
    cells.push(cell);
    start = end + 1;
  }
  return cells;
}

function cellEnd(line: string, delimiter: string, from: number): number {
  const end = line.indexOf(delimiter, from);
  return end < 0 ? line.length : end;
}

function closingQuote(line: string, open: number): number {
  let at = line.indexOf('"', open + 1);
  while (at >= 0 && line[at + 1] === '"') at = line.indexOf('"', at + 2);
  return at;
}

/**
 * Reads a line as a header. A header that cannot be used gives the reason, and a line that names
 * none of our columns gives undefined.
 */
export function parseCsvHeader(line: string): CsvLayout | { problem: string } | undefined {
  if (line.length > MAX_HEADER_LENGTH || !/ts|cpu|irq/i.test(line)) return undefined;
  const header = line.replace(/^#/, '').toLowerCase();
  for (const delimiter of DELIMITERS) {
    const names = splitCells(header, delimiter);
    const missing = REQUIRED_COLUMNS.filter((name) => !names.includes(name));
    if (names.length < 2 || missing.length === REQUIRED_COLUMNS.length) continue;
    if (names.some((name) => WHOLE_NUMBER.test(name)) && missing.length > 0) continue;
    if (missing.length > 0) return { problem: `has no column ${missing.join(' or ')}` };
    const twice = REQUIRED_COLUMNS.find((name) => names.indexOf(name) !== names.lastIndexOf(name));
    if (twice) return { problem: `has the column ${twice} twice` };
    return {
      delimiter,
      columns: names.length,
      ts: names.indexOf('ts'),
      cpu: names.indexOf('cpu'),
      irq: names.indexOf('irq'),
      name: names.indexOf('name'),
    };
  }
  return undefined;
}

/** The interrupt in a row, or undefined if the line is no such row. */
export function parseCsvRow(line: string, layout: CsvLayout): IrqEvent | undefined {
  const cells = splitCells(line, layout.delimiter);
  const ts = timeOf(cells[layout.ts] ?? '');
  const cpu = integerOf(cells[layout.cpu] ?? '');
  const irq = integerOf(cells[layout.irq] ?? '');
  if (ts === undefined || cpu === undefined || irq === undefined) return undefined;
  if (cpu >= HOST_LIMITS.cpus || irq > HOST_LIMITS.irqNumber) return undefined;
  const label = layout.name < 0 ? undefined : cells[layout.name];
  if (!label) return { type: 'irq', cpu, ts, irq, kind: 'device' };
  if (!isName(label)) return undefined;
  return { type: 'irq', cpu, ts, irq, kind: 'device', name: ownCopy(label) };
}

/** Whether a row with no line break after it shows signs of having lost its end. */
export function isCutRow(
  line: string,
  layout: CsvLayout,
  row: IrqEvent,
  earlier: IrqEvent[],
): boolean {
  if (splitCells(line, layout.delimiter).length < layout.columns) return true;
  const last = layout.columns - 1;
  if (layout.name === last) return isCutName(row.irq, row.name ?? '', earlier);
  if (layout.ts === last) return row.ts.s < (earlier.at(-1)?.ts.s ?? 0) / 2;
  const column = layout.irq === last ? 'irq' : 'cpu';
  const values = earlier.map((event) => event[column]);
  return layout[column] === last && isCutNumber(row[column], values);
}

function integerOf(cell: string): number | undefined {
  const digits = WHOLE_NUMBER.test(cell) ? cell : digitsOf(cell, 1);
  return digits === undefined ? undefined : Number(digits);
}

function timeOf(cell: string): Time | undefined {
  return parseTime(cell) ?? parseTime(digitsOf(cell, MIN_DIGITS_BEFORE_DECIMALS) ?? '');
}

/** The digits of a whole number that is spelt in some other way, but has lost none of them. */
function digitsOf(cell: string, minDigitsBeforeDecimals: number): string | undefined {
  if (cell.length > MAX_NUMBER_LENGTH) return undefined;
  const plain = cell.normalize('NFKC');
  if (WHOLE_NUMBER.test(plain) || GROUPED.test(plain)) return plain.replace(/\D/g, '');
  const [, first = '', decimals = '', exponent] = EXPONENT.exec(plain) ?? [];
  if (Number(exponent) === decimals.length) return first + decimals;
  const whole = ZERO_DECIMALS.exec(plain)?.[1] ?? '';
  return whole.length < minDigitsBeforeDecimals ? undefined : whole;
}
