/** Finds the parts of a binary batch, without reading the values in its columns. */
import { HOST_LIMITS } from '../../model/limits.ts';
import type { Sliced } from '../../model/sliced.ts';
import { tooManyEvents } from '../json.ts';
import { Problem } from '../problems.ts';
import { ColumnReader, damaged } from './column-reader.ts';
import { COLUMNS, MAGIC, TIME_CODE, TYPES, VERSION } from './format.ts';

/** A timer has this many, and no event has more. */
const STRINGS_PER_EVENT = 3;
const STRINGS_BETWEEN_PAUSES = 4096;

const LEFT_OUT = new ColumnReader(new Uint8Array(0), 0, 0, null);
const COLUMN_NAMES = COLUMNS.map((ofType, type) =>
  ofType.map(({ field }) => `the column of ${TYPES[type]}'s ${field}`),
);

/** Each reader stands at its start, and is only to be copied with `again`. */
export interface BatchParts {
  length: number;
  /** By code, so that `ABSENT` gives undefined. */
  strings: (string | undefined)[];
  /** The codes of `bootId`, `now` and `hz`. */
  head: ColumnReader;
  types: ColumnReader;
  cpus: ColumnReader;
  times: ColumnReader;
  /** In the order of `COLUMNS`. */
  fields: ColumnReader[][];
}

function afterVersion(bytes: Uint8Array): ColumnReader {
  return new ColumnReader(bytes, MAGIC.length + 1, bytes.length, 'its header');
}

/** The number of events that a binary batch claims to have, or 0 if that cannot be read. */
export function statedLength(bytes: Uint8Array): number {
  try {
    return afterVersion(bytes).code();
  } catch {
    return 0;
  }
}

export function* partsOf(bytes: Buffer): Sliced<BatchParts> {
  const version = bytes[MAGIC.length] ?? VERSION;
  if (version !== VERSION) {
    const detail = `This service reads version ${VERSION} of the binary batch, and not ${version}. Send JSON.`;
    throw new Problem('unsupported_encoding', detail);
  }
  const body = afterVersion(bytes);
  const length = body.code();
  if (length > HOST_LIMITS.eventsPerBatch) throw tooManyEvents();
  const strings = yield* readStrings(bytes, body, STRINGS_PER_EVENT * length + 1);

  const headStart = bytes.length - body.bytesLeft;
  body.code();
  if (body.timeCode() === TIME_CODE.null) throw damaged('has null for now');
  body.code();
  const head = new ColumnReader(bytes, headStart, bytes.length - body.bytesLeft, 'its header');

  const column = (name: string) => new ColumnReader(bytes, ...body.sized(name), name);
  const types = column('the column of type');
  const cpus = column('the column of cpu');
  const times = column('the column of ts');
  const fields = COLUMNS.map((ofType) => ofType.map(() => LEFT_OUT));
  while (body.bytesLeft > 0) {
    const [type, field] = [body.code() - 1, body.code() - 1];
    const name = COLUMN_NAMES[type]?.[field];
    if (!name) throw damaged(`has an unknown column, for field ${field + 1} of type ${type + 1}`);
    if (fields[type]![field] !== LEFT_OUT) throw damaged(`has ${name} twice`);
    fields[type]![field] = column(name);
  }
  return { length, strings, head, types, cpus, times, fields };
}

function* readStrings(
  bytes: Buffer,
  body: ColumnReader,
  most: number,
): Sliced<BatchParts['strings']> {
  const count = body.code();
  if (count > most) throw damaged(`has ${count} strings, which is more than its events can use`);
  const strings: BatchParts['strings'] = [undefined];
  while (strings.length <= count) {
    if (strings.length % STRINGS_BETWEEN_PAUSES === 0) yield;
    const [start, end] = body.sized('its strings');
    strings.push(bytes.toString('utf8', start, end));
  }
  return strings;
}
