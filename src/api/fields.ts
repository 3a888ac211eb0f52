/**
 * The fields that several requests share. A field that a batch can hold has two checks here, which
 * must agree: a zod schema, and a plain function for the fast decoder (see `decode-batch.ts`).
 */
import { z } from 'zod';
import { HOST_LIMITS } from '../model/limits.ts';
import { addNs, parseTime, TIME_ZERO, type Time } from '../model/time.ts';

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether `value` is an integer from 0 to `max`. */
export function isWhole(value: unknown, max: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max;
}

export function isOneOf<Choice>(value: unknown, choices: readonly Choice[]): value is Choice {
  return choices.includes(value as Choice);
}

/**
 * 1 if an optional field is present, else 0. The fast decoder finds unknown fields by counting: an
 * object must have exactly as many fields as the decoder has recognised.
 */
export const countIfPresent = (value: unknown): number => (value === undefined ? 0 : 1);

const TIME_HINT =
  'must be whole nanoseconds from 0 to 2^64-1, as a decimal string or a bare integer';

export const time = z
  .union([z.string(), z.int().min(0, TIME_HINT)], {
    error: ({ input }) => (input === undefined ? undefined : TIME_HINT),
  })
  .refine((value) => typeof value !== 'string' || parseTime(value) !== undefined, TIME_HINT)
  .meta({
    id: 'Time',
    description:
      "Nanoseconds on the host's own clock, from 0 to 2^64-1: a decimal string, or a bare " +
      'integer of any size.',
    examples: ['5000010000'],
  });

/**
 * A time from parsed JSON, or undefined if the value is not one. A number past 2^53 is refused,
 * because `JSON.parse` has rounded it. `readBatch` then parses the text again with it quoted.
 */
export function toTime(value: unknown): Time | undefined {
  if (typeof value === 'string') return parseTime(value);
  return isWhole(value, Number.MAX_SAFE_INTEGER) ? addNs(TIME_ZERO, value) : undefined;
}

export const cpuNumber = z
  .int()
  .min(0)
  .max(HOST_LIMITS.cpus - 1);

export const irqNumber = z.int().min(0).max(HOST_LIMITS.irqNumber);

export const hz = z.int().min(1).max(HOST_LIMITS.hz);

export const name = z.string().max(HOST_LIMITS.nameLength);

export function isName(value: unknown): value is string {
  if (typeof value !== 'string') return false;
  // A longer string may still fit: a character outside the basic plane has a length of two.
  return value.length <= HOST_LIMITS.nameLength || name.safeParse(value).success;
}

export function isOptionalName(value: unknown): value is string | undefined {
  return value === undefined || isName(value);
}

export const taskName = z.string().min(1).max(HOST_LIMITS.taskNameLength);

export function isOptionalTaskName(value: unknown): value is string | undefined {
  if (typeof value !== 'string') return value === undefined;
  const fits = value.length > 0 && value.length <= HOST_LIMITS.taskNameLength;
  return fits || taskName.safeParse(value).success;
}

export const identifier = name.min(1);

/** `.` and `..` are refused because HTTP clients remove them from a URL's path. */
export const hostName = identifier
  .refine((text) => !/\p{Cc}/u.test(text), 'must hold no control characters')
  .refine((text) => text !== '.' && text !== '..', 'must not be "." or ".."');
