/**
 * Checks a binary batch a column at a time, with no object for any event. It only tells whether the
 * batch is valid and in time order. `as-json.ts` has the words for one that is not valid.
 */
import type { BinaryEvents, EventType } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import type { Sliced } from '../../model/sliced.ts';
import { TIME_MAX, isBefore } from '../../model/time.ts';
import { EVENT_TYPES } from '../event-types.ts';
import { isName, isOptionalTaskName } from '../fields.ts';
import type { ColumnReader } from './column-reader.ts';
import { ABSENT, COLUMNS, TIME_CODE, TYPES, type Encoding } from './format.ts';
import type { BatchParts } from './parts.ts';

/** A column of a batch with more events than this takes long enough to be worth a pause. */
const EVENTS_FOR_PAUSES = 20_000;

/** The highest value of each whole number that has a limit. */
const HIGHEST: Partial<Record<string, number>> = {
  irq: HOST_LIMITS.irqNumber,
  pid: HOST_LIMITS.pid,
  owner: HOST_LIMITS.cpus - 1,
  target: HOST_LIMITS.cpus - 1,
};

const STRING_CHECKS: Partial<Record<string, (text: string) => boolean>> = {
  name: isName,
  id: (text) => text !== '' && isName(text),
  task: isOptionalTaskName,
  byTask: isOptionalTaskName,
};

interface Rule {
  field: string;
  encoding: Encoding;
  /** A required field has no `ABSENT`, and a time that cannot be null has no such code either. */
  lowestCode: number;
  /** Left open for strings, which depend on the batch. */
  highestCode: number;
}

const RULES = COLUMNS.map((ofType, type) =>
  ofType.map(({ field, encoding }): Rule => {
    const shape: Record<string, { safeParse(value: unknown): { success: boolean } }> =
      EVENT_TYPES[TYPES[type]!].schema.shape;
    const isOptional = shape[field]!.safeParse(undefined).success;
    const lowestCode = isOptional ? ABSENT : encoding === 'time' ? TIME_CODE.whole : ABSENT + 1;
    const choices = typeof encoding === 'object' ? encoding.length : undefined;
    return {
      field,
      encoding,
      lowestCode,
      highestCode: choices ?? (HIGHEST[field] ?? Infinity) + 1,
    };
  }),
);

/** Undefined unless it is valid and in time order. It throws if a column ends early. */
export function* checkColumns(
  parts: BatchParts,
): Sliced<Pick<BinaryEvents, 'counts' | 'ranges'> | undefined> {
  const { length, strings } = parts;
  const byType = countTypes(parts.types.again(), length);
  const cpus = codeRange(parts.cpus.again(), length);
  const seconds = secondsInOrder(parts.times.again(), length);
  if (!byType || !seconds || !cpus) return undefined;
  if (cpus.lowest === ABSENT || cpus.highest > HOST_LIMITS.cpus) return undefined;
  const ranges: BinaryEvents['ranges'] = {
    highestCpu: Math.max(cpus.highest - 1, 0),
    lowestIrq: Infinity,
    highestIrq: -Infinity,
    ...seconds,
  };
  const counts: Partial<Record<EventType, number>> = {};
  for (let type = 0; type < TYPES.length; type++) {
    const count = byType[type]!;
    if (count > 0) counts[TYPES[type]!] = count;
    for (const [i, rule] of RULES[type]!.entries()) {
      const column = parts.fields[type]![i]!;
      if (column.isLeftOut && (count === 0 || rule.lowestCode === ABSENT)) continue;
      if (length > EVENTS_FOR_PAUSES) yield;
      if (!isValid(column.again(), count, rule, strings, ranges)) return undefined;
    }
  }
  return { counts, ranges };
}

/** It widens `ranges` by the column's values. */
function isValid(
  column: ColumnReader,
  count: number,
  { field, encoding, lowestCode, highestCode }: Rule,
  strings: BatchParts['strings'],
  ranges: BinaryEvents['ranges'],
): boolean {
  if (encoding === 'time') return areTimes(column, count, lowestCode);
  if (encoding === 'string') {
    return areStrings(column, count, lowestCode, strings, STRING_CHECKS[field]!);
  }
  const codes = codeRange(column, count);
  if (!codes || codes.lowest < lowestCode || codes.highest > highestCode) return false;
  if (field === 'owner') ranges.highestCpu = Math.max(ranges.highestCpu, codes.highest - 1);
  if (field === 'irq')
    [ranges.lowestIrq, ranges.highestIrq] = [codes.lowest - 1, codes.highest - 1];
  return true;
}

function countTypes(column: ColumnReader, length: number): number[] | undefined {
  const counts = TYPES.map(() => 0);
  for (let i = 0; i < length; i++) {
    const type = column.code() - 1;
    if (type < 0 || type >= TYPES.length) return undefined;
    counts[type]!++;
  }
  return column.bytesLeft === 0 ? counts : undefined;
}

function codeRange(column: ColumnReader, count: number) {
  let lowest = Infinity;
  let highest = ABSENT;
  for (let i = 0; i < count; i++) {
    const code = column.code();
    if (code < lowest) lowest = code;
    if (code > highest) highest = code;
  }
  return column.bytesLeft === 0 ? { lowest, highest } : undefined;
}

function isOnClock(time: ColumnReader): boolean {
  return time.s >= 0 && (time.s < TIME_MAX.s || !isBefore(TIME_MAX, { s: time.s, ns: time.ns }));
}

function secondsInOrder(column: ColumnReader, length: number) {
  let oldestS = Infinity;
  for (let i = 0; i < length; i++) {
    const { s, ns } = column;
    if (column.timeCode() <= TIME_CODE.null) return undefined;
    if (column.s < s || (column.s === s && column.ns < ns)) return undefined;
    if (i === 0) oldestS = column.s;
  }
  if (column.bytesLeft > 0 || !isOnClock(column)) return undefined;
  return { oldestS, newestS: length > 0 ? column.s : -Infinity };
}

function areTimes(column: ColumnReader, count: number, lowestCode: number): boolean {
  for (let i = 0; i < count; i++) {
    if (column.timeCode() < lowestCode || !isOnClock(column)) return false;
  }
  return column.bytesLeft === 0;
}

function areStrings(
  column: ColumnReader,
  count: number,
  lowestCode: number,
  strings: BatchParts['strings'],
  isAllowed: (text: string) => boolean,
): boolean {
  for (let i = 0; i < count; i++) {
    const code = column.code();
    if (code < lowestCode || code >= strings.length) return false;
    const text = strings[code];
    if (text === undefined) continue;
    // Almost every string is of a length that any field allows.
    const isShort = text.length > 0 && text.length <= HOST_LIMITS.taskNameLength;
    if (!isShort && !isAllowed(text)) return false;
  }
  return column.bytesLeft === 0;
}
