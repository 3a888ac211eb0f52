/** Checks what a program passes to the library, as plain JavaScript has no compiler to do so. */
import { InputError } from './limits.ts';

/** A test of a value, and the words that complete "it must be". */
export type Check = readonly [passes: (value: unknown) => boolean, expected: string];

/** A key is cut to this length in a message, since it is the caller's own text. */
const MAX_KEY_LENGTH = 64;

export const A_BOOLEAN: Check = [(value) => typeof value === 'boolean', 'true or false'];
export const A_STRING: Check = [(value) => typeof value === 'string', 'a string'];

export function aNumber(min: number, max = Infinity): Check {
  const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
  return [
    (value) => typeof value === 'number' && value >= min && value <= max,
    `a number ${range}`,
  ];
}

export function aWholeNumber(min: number, max: number): Check {
  const [isInRange] = aNumber(min, max);
  return [
    (value) => Number.isInteger(value) && isInRange(value),
    `a whole number from ${min} to ${max}`,
  ];
}

export function oneOf(choices: readonly string[]): Check {
  return [(value) => choices.includes(value as string), `one of: ${choices.join(', ')}`];
}

export function listOf([passes, expected]: Check): Check {
  return [
    (value) => Array.isArray(value) && value.every(passes),
    `an array, each item ${expected}`,
  ];
}

export function orNull([passes, expected]: Check): Check {
  return [(value) => value === null || passes(value), `null, or ${expected}`];
}

/** Whether it holds its values in its own keys, as an array, a `Map` or a `Set` does not. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Throws an `InputError` unless the value passes. */
export function checkValue(name: string, value: unknown, [passes, expected]: Check): void {
  if (!passes(value)) throw new InputError(`/${name}`, `${name} must be ${expected}.`);
}

/** Throws an `InputError` for an option that is unknown or fails its check. Undefined is absent. */
export function checkOptions(options: unknown, checks: Record<string, Check>): void {
  const known = () => Object.keys(checks).join(', ');
  if (!isRecord(options)) throw new InputError('', `Give an object, with any of: ${known()}.`);
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (Object.hasOwn(checks, key)) {
      checkValue(key, value, checks[key]!);
    } else {
      const shown = key.slice(0, MAX_KEY_LENGTH);
      throw new InputError(`/${shown}`, `${shown} is not known here. Give any of: ${known()}.`);
    }
  }
}
