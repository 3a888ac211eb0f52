/** The cells of a CSV line, and the ways in which spreadsheets and data frames spell numbers. */
import { parseTime, type Time } from '../../../model/time.ts';

const MAX_COLUMNS = 1024;
const MAX_NUMBER_LENGTH = 32;

export const WHOLE_NUMBER = /^\d+$/;
/** `774,930,196,000`. With only one separator it could as well be a decimal point. */
const GROUPED = /^\d{1,3}([,.'’\s])\d{3}(?:\1\d{3}){1,5}$/;
/** `36.0`, as a data frame writes an integer column that has missing values. */
const ZERO_DECIMALS = /^(\d{1,20})[.,]0{1,2}$/;
/** `7.74930196123E+11`, which is exact if it has as many decimals as its exponent says. */
const EXPONENT = /^(\d)(?:[.,](\d+))?e\+?(\d+)$/i;
/** A time such as `5.0` is more likely seconds than nanoseconds, so one this short is refused. */
const MIN_DIGITS_BEFORE_DECIMALS = 7;
/** A number with a large exponent, such as `7.7E+11`. In an unreadable row, it has been rounded. */
export const ROUNDED_NUMBER = /\d[.,]?\d{0,20}e\+\d\d/i;

/** The trimmed and unquoted cells of a line. A cell whose quote never closes is left out. */
export function splitCells(line: string, delimiter: string): string[] {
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

/** The quote that closes the one at `open`, or -1. A doubled quote is part of the cell. */
function closingQuote(line: string, open: number): number {
  let at = line.indexOf('"', open + 1);
  while (at >= 0 && line[at + 1] === '"') at = line.indexOf('"', at + 2);
  return at;
}

export function parseIntegerCell(cell: string): number | undefined {
  const digits = WHOLE_NUMBER.test(cell) ? cell : digitsOf(cell, 1);
  return digits === undefined ? undefined : Number(digits);
}

/** Reads a time in whole nanoseconds. */
export function parseTimeCell(cell: string): Time | undefined {
  return parseTime(cell) ?? parseTime(digitsOf(cell, MIN_DIGITS_BEFORE_DECIMALS) ?? '');
}

/**
 * The digits of a whole number that is spelt with wide digits, separators, an exponent or zero
 * decimals. Undefined if the spelling may have lost a digit: no value is ever guessed.
 */
function digitsOf(cell: string, minDigitsBeforeDecimals: number): string | undefined {
  if (cell.length > MAX_NUMBER_LENGTH) return undefined;
  const plain = cell.normalize('NFKC');
  if (WHOLE_NUMBER.test(plain) || GROUPED.test(plain)) return plain.replace(/\D/g, '');
  const [, first = '', decimals = '', exponent] = EXPONENT.exec(plain) ?? [];
  if (Number(exponent) === decimals.length) return first + decimals;
  const whole = ZERO_DECIMALS.exec(plain)?.[1] ?? '';
  return whole.length < minDigitsBeforeDecimals ? undefined : whole;
}
