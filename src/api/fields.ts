/** The fields that several requests share. */
import { z } from 'zod';
import { HOST_LIMITS } from '../model/limits.ts';
import { addNs, parseTime, TIME_ZERO, type Time } from '../model/time.ts';

/** A time from parsed JSON. A number past 2^53 has lost digits, so it is none. */
export function toTime(value: unknown): Time | undefined {
  if (typeof value === 'string') return parseTime(value);
  return isWhole(value, Number.MAX_SAFE_INTEGER) ? addNs(TIME_ZERO, value) : undefined;
}

export function isWhole(value: unknown, max: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max;
}

export const TIME_HINT =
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

export const cpuNumber = z
  .int()
  .min(0)
  .max(HOST_LIMITS.cpus - 1);

export const irqNumber = z.int().min(0).max(HOST_LIMITS.irqNumber);

export const hz = z.int().min(1).max(HOST_LIMITS.hz);

export const name = z.string().max(HOST_LIMITS.nameLength);

export const identifier = name.min(1);

/** A URL cannot name `.` or `..`: clients resolve them away. */
export const hostName = identifier
  .refine((text) => !/\p{Cc}/u.test(text), 'must hold no control characters')
  .refine((text) => text !== '.' && text !== '..', 'must not be "." or ".."');
