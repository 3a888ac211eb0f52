/** Runs zod schemas, and words what they find as field errors. */
import type { z } from 'zod';
import { REQUEST_LIMITS } from './limits.ts';
import { Problem, type FieldError } from './problems.ts';

/** Where a checked value came from: a part of the request, by Fastify's names. */
export type RequestPart = 'body' | 'querystring' | 'params' | 'headers';

/** A field error, with what decides between the codes `invalid_request` and `limit_exceeded`. */
export interface FieldIssue extends FieldError {
  /** The value is well formed, and only past a stated limit. */
  pastLimit: boolean;
}

/** A key is cut to this length in a pointer, since it is the sender's own text. */
const MAX_KEY_LENGTH = 64;

/** Replaces zod's messages with ones that read on from a field's name. */
const wording: z.core.$ZodErrorMap = (issue) => {
  const missing = issue.input === undefined;
  switch (issue.code) {
    case 'invalid_type': {
      const expected = issue.expected === 'int' ? 'integer' : issue.expected;
      if (missing) return 'is required';
      return `must be ${/^[aeiou]/.test(expected) ? 'an' : 'a'} ${expected}`;
    }
    case 'invalid_union':
      return missing ? 'is required' : undefined;
    case 'invalid_value':
      return `${missing ? 'is required, and ' : ''}must be one of: ${issue.values.join(', ')}`;
    case 'invalid_key':
      return `its key ${issue.issues[0]?.message}`;
    case 'too_big':
      if (issue.origin === 'string') return `must be at most ${issue.maximum} characters long`;
      if (issue.origin === 'array') return `must hold at most ${issue.maximum} items`;
      return `must be at most ${issue.maximum}`;
    case 'too_small':
      if (issue.origin === 'string' || issue.origin === 'array') return 'must not be empty';
      return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
    // Zod's own message, or the one that the schema gives, reads well for these.
    case 'custom':
    case 'invalid_element':
    case 'invalid_format':
    case 'not_multiple_of':
    case 'unrecognized_keys':
      return undefined;
  }
};

/** The JSON pointer (RFC 6901) of a path. */
export function pointerTo(path: readonly PropertyKey[]): string {
  const escape = (key: PropertyKey) =>
    String(key).slice(0, MAX_KEY_LENGTH).replaceAll('~', '~0').replaceAll('/', '~1');
  return path.map((key) => `/${escape(key)}`).join('');
}

/** What is wrong with `value`, which sits at `path` in its request. */
export function findErrors(
  schema: z.ZodType,
  value: unknown,
  path: PropertyKey[] = [],
): FieldIssue[] {
  const issues = schema.safeParse(value, { error: wording }).error?.issues ?? [];
  return issues.slice(0, REQUEST_LIMITS.errors).flatMap((issue) => {
    const at = [...path, ...issue.path];
    if (issue.code !== 'unrecognized_keys') {
      return { pointer: pointerTo(at), detail: issue.message, pastLimit: issue.code === 'too_big' };
    }
    return issue.keys.slice(0, REQUEST_LIMITS.errors).map((key) => ({
      pointer: pointerTo([...at, key]),
      detail: 'is not a known field: check its spelling',
      pastLimit: false,
    }));
  });
}

const PART_NAMES = { querystring: 'Query parameter', params: 'Path parameter', headers: 'Header' };

/** The answer to a request with these issues. Its `detail` spells out the first three. */
export function invalidRequest(issues: FieldIssue[], part: RequestPart): Problem {
  const shown = issues.slice(0, REQUEST_LIMITS.errors);
  const sentences = shown.slice(0, 3).map(({ pointer, detail }) => {
    if (part === 'body') return `${pointer || 'The body'} ${detail}.`;
    return `${PART_NAMES[part]} ${pointer.slice(1)} ${detail}.`;
  });
  if (shown.length > sentences.length) sentences.push('See errors for more.');
  const pastLimit = part === 'body' && shown.every((issue) => issue.pastLimit);
  return new Problem(
    pastLimit ? 'limit_exceeded' : 'invalid_request',
    sentences.join(' '),
    shown.map(({ pointer, detail }) => ({ pointer, detail })),
  );
}

/** Returns what `schema` makes of `value`, or throws a `Problem` that names the wrong fields. */
export function validate<Output>(schema: z.ZodType<Output>, value: unknown, part: RequestPart) {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw invalidRequest(findErrors(schema, value), part);
}
