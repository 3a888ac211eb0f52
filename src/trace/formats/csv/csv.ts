/**
 * A table of device interrupts, one on each row. It has no tracepoints, so it emits events itself.
 *
 *     ts,cpu,irq,name
 *     774930196000,1,36,eth0
 */
import type { IrqEvent } from '../../../model/events.ts';
import { HOST_LIMITS } from '../../../model/limits.ts';
import { ownCopy } from '../../../model/names.ts';
import {
  fitsAsName,
  isTruncatedIrqName,
  isTruncatedNumber,
  type RecordStatus,
} from '../../record.ts';
import type { LineFormat, LineParser, MetadataKind, ScannerContext } from '../line-format.ts';
import { charsOf, type Line } from '../text/text.ts';
import {
  parseIntegerCell,
  parseTimeCell,
  ROUNDED_NUMBER,
  splitCells,
  WHOLE_NUMBER,
} from './cells.ts';

/** What a CSV header says: the delimiter, the number of columns, and the index of each one used. */
interface CsvLayout {
  delimiter: string;
  columns: number;
  ts: number;
  cpu: number;
  irq: number;
  /** -1 if there is none. */
  name: number;
}

export interface SavedCsv {
  csv: CsvLayout | null;
}

export const csv: LineFormat<'csv', SavedCsv> = {
  titles: { csv: 'CSV' },
  open: (scanner, saved) => new CsvParser(scanner, saved.csv ?? null),
};

const DELIMITERS = [',', ';', '\t', '|'];
const REQUIRED_COLUMNS = ['ts', 'cpu', 'irq'];
const MAX_HEADER_LENGTH = 16_384;

/** A table begins at its header, and lasts until the next header or a record of another format. */
class CsvParser implements LineParser<SavedCsv> {
  readonly #scanner: ScannerContext<'csv'>;
  /** Null outside a table. */
  #layout: CsvLayout | null;

  constructor(scanner: ScannerContext<'csv'>, layout: CsvLayout | null) {
    this.#scanner = scanner;
    this.#layout = layout;
  }

  readData(line: Line): RecordStatus | undefined {
    const layout = this.#layout;
    if (!layout) return undefined;
    const chars = charsOf(line);
    const row = parseRow(chars, layout);
    if (!row) return undefined;
    const { out } = this.#scanner;
    if (line.unterminated && isTruncatedRow(chars, layout, row, out.irqs)) return 'unreadable';
    out.emit(row);
    return 'read';
  }

  readMetadata(line: string): MetadataKind | undefined {
    // A page's script can look like a header.
    const header = this.#scanner.inHtml ? undefined : parseCsvHeader(line);
    if (!header || 'problem' in header) return undefined;
    this.#layout = header;
    this.#scanner.setFormat('csv');
    this.#scanner.skipPreamble();
    return 'header';
  }

  onRecordsBegin(): void {
    this.#layout = null;
    if (this.#scanner.format === 'csv') this.#scanner.setFormat(null);
  }

  onUnknownLine(line: string): void {
    if (!this.#layout) return;
    // A header that gets here is unusable, and its rows must not be read by the header before it.
    if (parseCsvHeader(line)) this.#layout = null;
    else if (ROUNDED_NUMBER.test(line)) this.#scanner.out.warn('roundedTimes');
  }

  save(): SavedCsv {
    return { csv: this.#layout };
  }
}

/**
 * Reads a line as a header. A header that cannot be used gives the reason, and a line that names
 * none of the required columns gives undefined.
 */
export function parseCsvHeader(line: string): CsvLayout | { problem: string } | undefined {
  if (line.length > MAX_HEADER_LENGTH || !/ts|cpu|irq/i.test(line)) return undefined;
  const header = line.replace(/^#/, '').toLowerCase();
  for (const delimiter of DELIMITERS) {
    const names = splitCells(header, delimiter);
    const missing = REQUIRED_COLUMNS.filter((name) => !names.includes(name));
    if (names.length < 2 || missing.length === REQUIRED_COLUMNS.length) continue;
    // A row of data may happen to hold one of the words, but it also holds numbers.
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
function parseRow(line: string, layout: CsvLayout): IrqEvent | undefined {
  const cells = splitCells(line, layout.delimiter);
  const ts = parseTimeCell(cells[layout.ts] ?? '');
  const cpu = parseIntegerCell(cells[layout.cpu] ?? '');
  const irq = parseIntegerCell(cells[layout.irq] ?? '');
  if (ts === undefined || cpu === undefined || irq === undefined) return undefined;
  if (cpu >= HOST_LIMITS.cpus || irq > HOST_LIMITS.irqNumber) return undefined;
  const label = layout.name < 0 ? undefined : cells[layout.name];
  if (!label) return { type: 'irq', cpu, ts, irq, kind: 'device' };
  if (!fitsAsName(label)) return undefined;
  return { type: 'irq', cpu, ts, irq, kind: 'device', name: ownCopy(label) };
}

/**
 * Whether a row with no line break after it seems truncated. It does if it has too few cells, if
 * its last cell is only the start of an earlier value, or if that cell is a time that is under half
 * of the one before.
 */
function isTruncatedRow(
  line: string,
  layout: CsvLayout,
  row: IrqEvent,
  earlier: IrqEvent[],
): boolean {
  if (splitCells(line, layout.delimiter).length < layout.columns) return true;
  const last = layout.columns - 1;
  if (layout.name === last) return isTruncatedIrqName(row.irq, row.name ?? '', earlier);
  if (layout.ts === last) return row.ts.s < (earlier.at(-1)?.ts.s ?? 0) / 2;
  const column = layout.irq === last ? 'irq' : 'cpu';
  const values = earlier.map((event) => event[column]);
  return layout[column] === last && isTruncatedNumber(row[column], values);
}
