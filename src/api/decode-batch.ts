/**
 * Parsed JSON to a `Batch`, or `undefined` if it is not one.
 *
 * zod takes about as long over rows as `JSON.parse` does (440 ns an event), which would spend the
 * whole ingest budget. So good input is checked by hand, and zod only words the errors. A property
 * test holds the two to exactly the same input.
 */
import {
  IRQ_KINDS,
  TIMER_KINDS,
  VECTOR_KINDS,
  type Batch,
  type HostEvent,
  type IrqColumns,
} from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { nsBetween, TIME_MAX, type Time } from '../model/time.ts';
import { isWhole, name as nameSchema, toTime } from './fields.ts';

type Fields = Record<string, unknown>;

const MAX_CPU = HOST_LIMITS.cpus - 1;
/** Well within what a double holds exactly. */
const MAX_FOLDED_NS = 2 ** 50;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isName(value: unknown): value is string {
  if (typeof value !== 'string') return false;
  // A longer string may still fit: a character outside the basic plane has a length of two.
  return value.length <= HOST_LIMITS.nameLength || nameSchema.safeParse(value).success;
}

function isOptionalName(value: unknown): value is string | undefined {
  return value === undefined || isName(value);
}

function isOneOf<Kind>(value: unknown, kinds: readonly Kind[]): value is Kind {
  return kinds.includes(value as Kind);
}

function toId(value: unknown): string | undefined {
  if (isName(value)) return value === '' ? undefined : value;
  return Number.isSafeInteger(value) ? String(value) : undefined;
}

/** `false` stands for a wrong value, as null and undefined are both right ones. */
function toNextGlobal(value: unknown): Time | null | undefined | false {
  return value === undefined || value === null ? value : (toTime(value) ?? false);
}

const given = (value: unknown): number => (value === undefined ? 0 : 1);

function countFields(fields: Fields): number {
  let count = 0;
  for (const key in fields) if (fields[key] !== undefined) count++;
  return count;
}

/** `rest` is how many fields the row has beside type, cpu and ts, which shows up unknown ones. */
function decodeTimerRow(row: Fields, cpu: number, ts: Time, rest: number): HostEvent | undefined {
  const { type, name, kind } = row;
  const id = toId(row.id);
  if (id === undefined || !isOptionalName(name)) return undefined;
  if (type === 'timerCancel' || type === 'timerExpire') {
    return rest === 1 + given(name) ? { type, cpu, ts, id, name } : undefined;
  }
  const expires = toTime(row.expires);
  if (!expires || !isOneOf(kind, TIMER_KINDS) || rest !== 3 + given(name)) return undefined;
  return { type: 'timer', cpu, ts, id, expires, kind, name };
}

function decodeOtherRow(row: Fields, cpu: number, ts: Time, rest: number): HostEvent | undefined {
  const { type } = row;
  switch (type) {
    case 'timer':
    case 'timerCancel':
    case 'timerExpire':
      return decodeTimerRow(row, cpu, ts, rest);
    case 'vector': {
      const { name, kind } = row;
      const valid = rest === 2 && isName(name) && isOneOf(kind, VECTOR_KINDS);
      return valid ? { type, cpu, ts, name, kind } : undefined;
    }
    case 'sleep':
    case 'wake': {
      const { state } = row;
      const valid = rest === given(state) && (state === undefined || Number.isSafeInteger(state));
      return valid ? { type, cpu, ts, state: state as number | undefined } : undefined;
    }
    case 'idle':
    case 'active': {
      const nextGlobal = toNextGlobal(row.nextGlobal);
      const valid = nextGlobal !== false && rest === given(nextGlobal);
      return valid ? { type, cpu, ts, nextGlobal } : undefined;
    }
    case 'pull': {
      const { owner } = row;
      const nextGlobal = toNextGlobal(row.nextGlobal);
      const valid = nextGlobal !== false && rest === 1 + given(nextGlobal);
      return valid && isWhole(owner, MAX_CPU) ? { type, cpu, ts, owner, nextGlobal } : undefined;
    }
    case 'online':
    case 'offline':
      return rest === 0 ? { type, cpu, ts } : undefined;
    case 'lost': {
      const { count } = row;
      const valid = count === undefined || isWhole(count, Number.MAX_SAFE_INTEGER);
      return valid && rest === given(count) ? { type, cpu, ts, count } : undefined;
    }
    default:
      return undefined;
  }
}

export function decodeEvent(row: unknown): HostEvent | undefined {
  if (!isObject(row)) return undefined;
  const { type, cpu } = row;
  const ts = toTime(row.ts);
  if (!ts || !isWhole(cpu, MAX_CPU)) return undefined;
  const rest = countFields(row) - 2 - given(type);
  if (type !== undefined && type !== 'irq') return decodeOtherRow(row, cpu, ts, rest);

  const { irq, name, kind } = row;
  if (rest !== 1 + given(name) + given(kind)) return undefined;
  if (!isWhole(irq, HOST_LIMITS.irqNumber) || !isOptionalName(name)) return undefined;
  if (kind !== undefined && !isOneOf(kind, IRQ_KINDS)) return undefined;
  return { type: 'irq', cpu, ts, irq, kind: kind ?? 'device', name };
}

function decodeRows(rows: unknown): HostEvent[] | undefined {
  if (!Array.isArray(rows)) return undefined;
  const events = new Array<HostEvent>(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const event = decodeEvent(rows[i]);
    if (!event) return undefined;
    events[i] = event;
  }
  return events;
}

/** Rows of nothing but `cpu`, `irq` and `ts` are cheaper to hold, apply and store as columns. */
function foldRows(rows: unknown): IrqColumns | undefined {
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
    if (!isWhole(afterNs, MAX_FOLDED_NS) || !isWhole(cpu, MAX_CPU)) return undefined;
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

export function decodeBatch(body: unknown): Batch | undefined {
  if (!isObject(body)) return undefined;
  const { bootId, hz, events, irqs } = body;
  const known = given(bootId) + given(body.now) + given(hz) + given(events) + given(irqs);
  if (countFields(body) !== known || !isOptionalName(bootId) || bootId === '') return undefined;
  if (hz !== undefined && (!isWhole(hz, HOST_LIMITS.hz) || hz === 0)) return undefined;
  const now = toTime(body.now);
  if (!now && body.now !== undefined) return undefined;

  const folded = irqs === undefined && foldRows(events);
  if (folded) return { bootId, now, hz, events: [], irqs: folded };
  const rows = events === undefined ? [] : decodeRows(events);
  const columns = decodeColumns(irqs);
  if (!rows || (!columns && irqs !== undefined)) return undefined;
  return { bootId, now, hz, events: rows, irqs: columns };
}
