/** What passes between the main thread and another. */
import { Problem, type FieldError, type ProblemCode } from '../../api/problems.ts';
import { InputError, LimitError } from '../../model/limits.ts';
import { atOnce, type Sliced } from '../../model/sliced.ts';
import { TraceError } from '../../trace/errors.ts';
import { concatSliced } from '../bytes.ts';
import {
  startOperation,
  type ArgumentsOf,
  type HostOperations,
  type OperationName,
} from '../hosts/operations.ts';
import { unpackBody } from '../unpack-body.ts';

/** `unpack` is of a body, and needs no host. */
export interface Call {
  name: OperationName | 'unpack';
  args: unknown[];
}

export function runCall(operations: HostOperations, { name, args }: Call): unknown {
  if (name === 'unpack') return unpackBody(...(args as Parameters<typeof unpackBody>));
  return atOnce(startOperation(operations, name, args as ArgumentsOf<OperationName>));
}

/** A thread replies once when it has started, and then to its calls in their order. */
export type Reply = { result: unknown } | { failure: Failure };

/** An error loses its class and its own fields between threads, and those decide the answer's status. */
type Failure =
  | { kind: 'problem'; message: string; code: ProblemCode; errors: FieldError[] | undefined }
  | { kind: 'input'; message: string; pointer: string }
  | { kind: 'limit' | 'trace'; message: string }
  | { kind: 'other'; error: unknown };

/**
 * A message copies its bytes in one go. So this copies them beforehand, in slices, and lists the copies'
 * memory in `handedOver`, for the message to move. Bytes are an argument, a `body`, or in a list.
 */
export function* withBytesCopied(value: unknown, handedOver: ArrayBuffer[]): Sliced<unknown> {
  if (value instanceof Uint8Array) {
    const copy = yield* concatSliced([value]);
    handedOver.push(copy.buffer as ArrayBuffer);
    return copy;
  }
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    for (const item of value) items.push(yield* withBytesCopied(item, handedOver));
    return items;
  }
  if (typeof value !== 'object' || value === null || !('body' in value)) return value;
  return { ...value, body: yield* withBytesCopied(value.body, handedOver) };
}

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
