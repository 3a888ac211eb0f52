import { ClientError } from '../client/retry.ts';
import { InputError, LimitError } from '../model/limits.ts';
import { StoreError } from '../store/store.ts';
import { TraceError } from '../trace/errors.ts';
import { printable } from './text.ts';

/** A command cannot go on, for a reason that its user can fix. */
export class Failure extends Error {
  override name = 'Failure';
}

const EXPECTED = [Failure, ClientError, InputError, LimitError, StoreError, TraceError];

function isExpected(error: unknown): error is Error {
  return EXPECTED.some((kind) => error instanceof kind);
}

/** One line for an error that the user can fix. Any other is a bug, and gets its stack. */
export function explainFailure(error: unknown): string {
  if (!isExpected(error)) return error instanceof Error ? String(error.stack) : String(error);
  const message = printable(error.message);
  if (!(error instanceof ClientError)) return message;
  if (error.status === undefined) return `${message} Start \`wakecast serve\`, or check --url.`;
  if (error.status === 401) return 'The service needs a valid token. Set WAKECAST_TOKEN.';
  return message;
}
