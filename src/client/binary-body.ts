/** Turns the JSON of a batch into a binary body. It does without zod, which the dashboard would have to load. */
import type { BatchBody } from '../api/batch-schema.ts';
import { COLUMNS, TYPES, type Encoding } from '../api/binary/format.ts';
import { NoBinaryForm, writeBinaryBatch } from '../api/binary/write.ts';
import type { Batch, HostEvent, IrqColumns } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { isRecord } from '../model/options.ts';
import { TIME_MAX, TIME_ZERO, addNs, nsBetween, parseTime } from '../model/time.ts';

/** A smaller batch gains little, and is easier to look into as JSON. */
const MIN_EVENTS = 100;

type Encodings = ReadonlyMap<string, Encoding>;

const HEAD: Encodings = new Map<string, Encoding>([
  ['bootId', 'string'],
  ['now', 'time'],
  ['hz', 'whole'],
]);

const ROWS = new Map<unknown, Encodings>(
  TYPES.map((type, index) => [
    type,
    new Map<string, Encoding>([
      ['type', TYPES],
      ['cpu', 'whole'],
      ['ts', 'time'],
      ...COLUMNS[index]!.map(({ field, encoding }) => [field, encoding] as const),
    ]),
  ]),
);

/**
 * The batch in binary. Undefined for one that is better sent as JSON: it is small, or
 * has a value of the wrong kind. The limits on values are left to the service.
 */
export function binaryBodyOf(body: BatchBody): Uint8Array<ArrayBuffer> | undefined {
  try {
    return writeBinaryBatch(batchOf(body));
  } catch (error) {
    if (error instanceof NoBinaryForm) return undefined;
    throw error;
  }
}

export async function gzipped(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array<ArrayBuffer>> {
  const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream('gzip'));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function need(condition: unknown): asserts condition {
  if (!condition) throw new NoBinaryForm();
}

function batchOf(body: unknown): Batch {
  need(isRecord(body));
  const { events = [], irqs, ...head } = body;
  need(Array.isArray(events));
  const columns = irqs === undefined ? undefined : columnsOf(irqs);
  const size = events.length + (columns?.cpu.length ?? 0);
  need(size >= MIN_EVENTS && size <= HOST_LIMITS.eventsPerBatch && head.now !== null);
  return { ...converted(head, HEAD), events: Array.from(events, eventOf), irqs: columns };
}

function eventOf(row: unknown): HostEvent {
  need(isRecord(row));
  const { type = 'irq', id } = row;
  const encodings = ROWS.get(type);
  need(encodings);
  const event = converted(Number.isSafeInteger(id) ? { ...row, id: String(id) } : row, encodings);
  need(event.ts);
  event.type = type;
  return event as unknown as HostEvent;
}

function columnsOf(irqs: unknown): IrqColumns {
  need(isRecord(irqs));
  const { base: given, offsetNs, cpu, irq, ...others } = irqs;
  const base = timeOf(given);
  need(Array.isArray(offsetNs) && Object.keys(others).length === 0);
  const column = (values: unknown, most = Infinity) => {
    need(Array.isArray(values) && values.length === offsetNs.length);
    need(values.every((value) => Number.isSafeInteger(value) && value >= 0 && value <= most));
    return values as number[];
  };
  const roomNs = nsBetween(base, TIME_MAX);
  return { base, offsetNs: column(offsetNs, roomNs), cpu: column(cpu), irq: column(irq) };
}

/** A copy, with its times as the model has them. */
function converted(object: object, encodings: Encodings): Record<string, unknown> {
  const copy: Record<string, unknown> = {};
  for (const [field, value] of Object.entries(object) as [string, unknown][]) {
    if (value === undefined) continue;
    const encoding = encodings.get(field);
    need(encoding);
    if (typeof encoding === 'object') need(encoding.includes(value as string));
    else if (encoding === 'string') need(typeof value === 'string');
    else if (encoding !== 'time') need(Number.isSafeInteger(value));
    copy[field] = encoding === 'time' && value !== null ? timeOf(value) : value;
  }
  return copy;
}

function timeOf(value: unknown) {
  const isWhole = typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
  const time = isWhole ? addNs(TIME_ZERO, value) : typeof value === 'string' && parseTime(value);
  need(time);
  return time;
}
