/** Refuses the arguments that would reach the service as something else, or not at all. */
import { InputError } from '../model/limits.ts';
import {
  A_BOOLEAN,
  A_STRING,
  aNumber,
  checkedOptions,
  isRecord,
  type Check,
} from '../model/options.ts';
import { formatTime, type Time } from '../model/time.ts';
import { ClientError } from './retry.ts';

/** A number, such as a counter's, is sent as its digits. */
const AN_ID: Check = [
  (value) => typeof value === 'string' || typeof value === 'bigint' || Number.isFinite(value),
  'a string or a number',
];

const KEY = { idempotencyKey: AN_ID };

export const SEND_EVENTS_OPTIONS = KEY;
export const SEND_TRACE_OPTIONS = { ...KEY, bootId: AN_ID, tasks: A_BOOLEAN };

export const CLIENT_OPTIONS: Record<string, Check> = {
  url: A_STRING,
  token: A_STRING,
  retries: aNumber(0),
  timeoutMs: aNumber(0),
  onRetry: [(value) => typeof value === 'function', 'a function'],
};

/** The error that the service would have given, had the request been sent. */
function refusal(message: string): ClientError {
  return new ClientError(message, { status: 400 });
}

export function checkedSendOptions<Options>(
  options: Options,
  checks: Record<string, Check>,
): Options {
  try {
    return checkedOptions(options, checks);
  } catch (error) {
    throw error instanceof InputError ? refusal(error.message) : error;
  }
}

/** A query's parameters as text. The service checks their names and values. */
export function parametersOf(query: unknown): [key: string, value: string][] {
  if (!isRecord(query)) throw refusal('A query must be an object, such as { horizonMs: 1000 }.');
  return Object.entries(query).flatMap(([key, values]) =>
    [values ?? []].flat().map((value): [string, string] => [key, textOf(key, value)]),
  );
}

function textOf(key: string, value: unknown): string {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw refusal(`${key} is too large for a number to hold exactly. Give a string or a bigint.`);
  }
  if (key === 'now' && isRecord(value) && 'ns' in value)
    return formatTime(value as unknown as Time);
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  throw refusal(
    `${key} must be ${key === 'label' ? 'strings such as "rack=a1"' : 'a string or a number'}.`,
  );
}

/** `JSON.stringify` alone makes null of NaN and `{}` of a `Map`, and either would clear a setting. */
export function jsonOf(body: unknown): string {
  return JSON.stringify(body, (key, value: unknown) => {
    const isLost =
      typeof value === 'number'
        ? !Number.isFinite(value)
        : value instanceof Map || value instanceof Set;
    if (isLost)
      throw refusal(`${key || 'The body'} must be plain JSON: no NaN, Infinity, Map or Set.`);
    return value;
  });
}
