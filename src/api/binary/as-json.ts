/**
 * The JSON that a binary batch stands for. This defines the format: a binary batch is taken exactly
 * if that JSON would be, and is refused in the same words. Valid batches in time order do not come here.
 */
import type { Sliced } from '../../model/sliced.ts';
import { formatTime } from '../../model/time.ts';
import type { JsonObject } from '../fields.ts';
import { damaged, type ColumnReader } from './column-reader.ts';
import { ABSENT, COLUMNS, TIME_CODE, TYPES, type Encoding } from './format.ts';
import type { BatchParts } from './parts.ts';

const ROWS_BETWEEN_PAUSES = 1024;

function valueOf(column: ColumnReader, encoding: Encoding, { strings }: BatchParts): unknown {
  if (encoding === 'whole') return column.whole();
  if (encoding === 'signed') return column.signed();
  if (encoding === 'time') {
    const code = column.timeCode();
    if (code > TIME_CODE.null) return formatTime(column);
    return code === ABSENT ? undefined : null;
  }
  const code = column.code();
  if (code === ABSENT) return undefined;
  // The schema refuses a number where it wants a choice, and lists the choices.
  if (encoding !== 'string') return encoding[code - 1] ?? code;
  if (code < strings.length) return strings[code];
  throw damaged(`refers to string ${code}, and has only ${strings.length - 1}`);
}

function readInto(
  object: JsonObject,
  field: string,
  ...source: Parameters<typeof valueOf>
): JsonObject {
  const value = valueOf(...source);
  if (value !== undefined) object[field] = value;
  return object;
}

/** Its `bootId`, `now` and `hz`. */
export function headAsJson(parts: BatchParts): JsonObject {
  const head = parts.head.again();
  const json: JsonObject = {};
  readInto(json, 'bootId', head, 'string', parts);
  readInto(json, 'now', head, 'time', parts);
  return readInto(json, 'hz', head, 'whole', parts);
}

export function* rowsAsJson(parts: BatchParts): Sliced<JsonObject[]> {
  const [types, cpus, times] = [parts.types.again(), parts.cpus.again(), parts.times.again()];
  const fields = parts.fields.map((ofType) => ofType.map((column) => column.again()));
  const rows: JsonObject[] = [];
  while (rows.length < parts.length) {
    if (rows.length % ROWS_BETWEEN_PAUSES === 0) yield;
    const type = types.code() - 1;
    const row: JsonObject = { type: TYPES[type] ?? type + 1 };
    readInto(row, 'cpu', cpus, 'whole', parts);
    readInto(row, 'ts', times, 'time', parts);
    COLUMNS[type]?.forEach(({ field, encoding }, i) => {
      readInto(row, field, fields[type]![i]!, encoding, parts);
    });
    rows.push(row);
    // The columns of the events after one of an unknown type may not line up.
    if (!TYPES[type]) return rows;
  }
  for (const column of [types, cpus, times, ...fields.flat()]) column.checkEnded();
  return rows;
}
