/** Checks what a program passes to the library, as plain JavaScript has no compiler to do so. */
import { InputError } from './limits.ts';

/** A test of a value, and the words that complete "it must be". */
export type Check = readonly [passes: (value: unknown) => boolean, expected: string];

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

/**
 * The value, if it passes. A number may be given as decimal text, as it is to a route. Throws an
 * `InputError` for anything else.
 */
export function checkedValue(name: string, value: unknown, [passes, expected]: Check): unknown {
  if (passes(value)) return value;
  const isDecimal = typeof value === 'string' && /^\d+(\.\d+)?$/.test(value);
  if (isDecimal && passes(Number(value))) return Number(value);
  throw new InputError(`/${name}`, `${name} must be ${expected}.`);
}

/**
 * The options that `checks` names, each checked. Undefined is absent, and so is null where it has no
 * meaning. Other keys are left out and not refused, since a program may pass a wider object of its own.
 */
export function checkedOptions<Options>(options: Options, checks: Record<string, Check>): Options {
  if (!isRecord(options)) {
    throw new InputError('', `Give an object, with any of: ${Object.keys(checks).join(', ')}.`);
  }
  const checked: Record<string, unknown> = {};
  for (const key in checks) {
    const [value, check] = [options[key], checks[key]!];
    if (value === undefined || (value === null && !check[0](value))) continue;
    checked[key] = checkedValue(key, value, check);
  }
  return checked as Options;
}
