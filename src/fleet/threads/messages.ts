/** What passes between the main thread and another. */
import { Problem, type FieldError, type ProblemCode } from '../../api/problems.ts';
import { InputError, LimitError } from '../../model/limits.ts';
import { TraceError } from '../../trace/errors.ts';
import type { OperationName } from '../hosts/operations.ts';

/** `unpack` is of a body, and needs no host. */
export interface Call {
  name: OperationName | 'unpack';
  args: unknown[];
}

/** A thread replies to its calls in their order. */
export type Reply = { result: unknown } | { failure: Failure };

/** An error loses its class and its own fields between threads, and those decide the answer's status. */
type Failure =
  | { kind: 'problem'; message: string; code: ProblemCode; errors: FieldError[] | undefined }
  | { kind: 'input'; message: string; pointer: string }
  | { kind: 'limit' | 'trace'; message: string }
  | { kind: 'other'; error: unknown };

export function failureOf(error: unknown): Failure {
  const { message = '' } = error instanceof Error ? error : {};
  if (error instanceof Problem) {
    return { kind: 'problem', message, code: error.code, errors: error.errors };
  }
  if (error instanceof InputError) return { kind: 'input', message, pointer: error.pointer };
  if (error instanceof LimitError) return { kind: 'limit', message };
  if (error instanceof TraceError) return { kind: 'trace', message };
  return { kind: 'other', error };
}

export function errorOf(failure: Failure): unknown {
  switch (failure.kind) {
    case 'problem':
      return new Problem(failure.code, failure.message, failure.errors);
    case 'input':
      return new InputError(failure.pointer, failure.message);
    case 'limit':
      return new LimitError(failure.message);
    case 'trace':
      return new TraceError(failure.message);
    case 'other':
      return failure.error;
  }
}
