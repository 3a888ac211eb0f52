/**
 * The fast decoder: parsed JSON to a `Batch`, or `undefined` if it is not a valid one.
 *
 * zod takes about as long over rows as `JSON.parse` does (440 ns an event), which would spend the
 * whole ingest budget. So input is checked by hand, and zod only words the errors. A property test
 * checks that the two accept exactly the same input.
 */
import type { Batch, EventType, HostEvent, IrqColumns } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { type Sliced, atOnce } from '../model/sliced.ts';
import { nsBetween, TIME_MAX } from '../model/time.ts';
import { EVENT_TYPES } from './event-types.ts';
import { isObject, isOptionalName, isWhole, toTime, type JsonObject } from './fields.ts';
import type { RowDecoder } from './wire-form.ts';

/** The longest span of rows that become columns: well within what a double holds exactly. */
export const MAX_OFFSET_NS = 2 ** 50;

const ROWS_BETWEEN_PAUSES = 1024;

const MAX_CPU = HOST_LIMITS.cpus - 1;

/** Searched in order. A `Map` made decoding about 5% slower, and an object 10%. */
const DECODERS = Object.entries(EVENT_TYPES).map(([type, { decode }]) => ({
  type: type as EventType,
  decode: decode as RowDecoder,
}));

const decodeIrq = EVENT_TYPES.irq.decode;

function countFields(object: JsonObject): number {
  let count = 0;
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- `Object.keys` would allocate
  for (const _ in object) count++;
  return count;
}

/** Checks the fields that every row has, and leaves the others to the decoder of its type. */
export function decodeEvent(row: unknown): HostEvent | undefined {
  if (!isObject(row)) return undefined;
  // Rows have many shapes in V8, which makes reading a field by name slow. Picking the three up
  // while counting the others takes about 5% off the decoding of mixed events.
  let type: unknown, cpu: unknown, time: unknown;
  let fieldCount = 0;
  for (const field in row) {
    if (field === 'ts') time = row[field];
    else if (field === 'cpu') cpu = row[field];
    else if (field === 'type') type = row[field];
    else fieldCount++;
  }
  const ts = toTime(time);
  if (!ts || !isWhole(cpu, MAX_CPU)) return undefined;
  // `irq` is the default type and the most frequent, so it skips the search.
  if (type === undefined || type === 'irq') return decodeIrq(row, 'irq', cpu, ts, fieldCount);
  // Not `find`: with it, mixed events took 25% to 50% longer in some runs.
  for (const decoder of DECODERS) {
    if (decoder.type === type) return decoder.decode(row, decoder.type, cpu, ts, fieldCount);
  }
  return undefined;
}

function* decodeRows(rows: unknown): Sliced<HostEvent[] | undefined> {
  if (!Array.isArray(rows)) return undefined;
  const events = new Array<HostEvent>(rows.length);
  for (let i = 0; i < rows.length; i++) {
    if (i % ROWS_BETWEEN_PAUSES === 0) yield;
    const event = decodeEvent(rows[i]);
    if (!event) return undefined;
    events[i] = event;
  }
  return events;
}

/**
 * Converts rows to columns, which are cheaper to hold, apply and store. Gives undefined unless every
 * row is a valid interrupt with only `cpu`, `irq` and `ts`, and none is earlier than the first.
 */
function rowsAsColumns(rows: unknown): IrqColumns | undefined {
  if (!Array.isArray(rows)) return undefined;
  const base = isObject(rows[0]) && toTime(rows[0].ts);
  if (!base) return undefined;
  const column = () => new Array<number>(rows.length);
  const [offsetNs, cpus, irqs] = [column(), column(), column()];
  for (let i = 0; i < rows.length; i++) {
    const row: unknown = rows[i];
    if (!isObject(row) || countFields(row) !== (row.type === 'irq' ? 4 : 3)) return undefined;
    const { cpu, irq } = row;
    const ts = toTime(row.ts);
    const afterNs = ts && nsBetween(base, ts);
    if (!isWhole(afterNs, MAX_OFFSET_NS) || !isWhole(cpu, MAX_CPU)) return undefined;
    if (!isWhole(irq, HOST_LIMITS.irqNumber)) return undefined;
    offsetNs[i] = afterNs;
    cpus[i] = cpu;
    irqs[i] = irq;
  }
  return { base, offsetNs, cpu: cpus, irq: irqs };
}

function isColumn(values: unknown, length: number, max: number): values is number[] {
  if (!Array.isArray(values) || values.length !== length) return false;
  for (let i = 0; i < length; i++) if (!isWhole(values[i], max)) return false;
  return true;
}

function decodeColumns(irqs: unknown): IrqColumns | undefined {
  if (!isObject(irqs) || countFields(irqs) !== 4) return undefined;
  const { offsetNs, cpu, irq } = irqs;
  const base = toTime(irqs.base);
  if (!base || !Array.isArray(offsetNs)) return undefined;
  const { length } = offsetNs;
  const roomNs = Math.min(nsBetween(base, TIME_MAX), Number.MAX_SAFE_INTEGER);
  const valid =
    isColumn(offsetNs, length, roomNs) &&
    isColumn(cpu, length, MAX_CPU) &&
    isColumn(irq, length, HOST_LIMITS.irqNumber);
  return valid ? { base, offsetNs, cpu, irq } : undefined;
}

/** `body` must come from `JSON.parse`: a field that is set to undefined counts as unknown. */
export function decodeBatch(body: unknown): Batch | undefined {
  return atOnce(decodeBatchSliced(body));
}

export function* decodeBatchSliced(body: unknown): Sliced<Batch | undefined> {
  if (!isObject(body)) return undefined;
  const { bootId, hz, events, irqs } = body;
  const known = [bootId, body.now, hz, events, irqs].filter((field) => field !== undefined).length;
  if (countFields(body) !== known || !isOptionalName(bootId) || bootId === '') return undefined;
  if (hz !== undefined && (!isWhole(hz, HOST_LIMITS.hz) || hz === 0)) return undefined;
  const now = toTime(body.now);
  if (!now && body.now !== undefined) return undefined;

  const converted = irqs === undefined && rowsAsColumns(events);
  if (converted) return { bootId, now, hz, events: [], irqs: converted };
  const rows = events === undefined ? [] : yield* decodeRows(events);
  const columns = decodeColumns(irqs);
  if (!rows || (!columns && irqs !== undefined)) return undefined;
  return { bootId, now, hz, events: rows, irqs: columns };
}
