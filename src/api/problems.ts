/** Every error that the service answers with. `docs/api.md` lists each code. */
export const PROBLEMS = {
  malformed_request: { status: 400, title: 'The request is not valid HTTP' },
  invalid_json: { status: 400, title: 'The body is not JSON' },
  invalid_binary: { status: 400, title: 'The binary batch is damaged' },
  invalid_gzip: { status: 400, title: 'The body cannot be decompressed' },
  invalid_request: { status: 400, title: 'A field is missing, unknown or wrong' },
  unreadable_trace: { status: 400, title: 'The body is not a readable trace' },
  unauthorized: { status: 401, title: 'A valid token is needed' },
  read_only_token: { status: 403, title: 'This token may only read' },
  foreign_origin: { status: 403, title: 'The request comes from another site' },
  unknown_route: { status: 404, title: 'No such route' },
  unknown_host: { status: 404, title: 'No such host' },
  unknown_cpu: { status: 404, title: 'No such CPU' },
  unknown_irq: { status: 404, title: 'No such irq' },
  method_not_allowed: { status: 405, title: 'The route takes another method' },
  request_timeout: { status: 408, title: 'The request arrived too slowly' },
  host_disabled: { status: 409, title: 'The host is disabled' },
  body_too_large: { status: 413, title: 'The body is too large' },
  unsupported_encoding: { status: 415, title: 'The body is in an unsupported encoding' },
  limit_exceeded: { status: 422, title: 'A limit would be passed' },
  host_busy: { status: 429, title: 'Too many requests are waiting for this host' },
  headers_too_large: { status: 431, title: 'The headers are too large' },
  internal_error: { status: 500, title: 'The service failed' },
  overloaded: { status: 503, title: 'The service is overloaded' },
  shutting_down: { status: 503, title: 'The service is stopping' },
  store_unavailable: { status: 503, title: 'The store is unavailable' },
  store_full: { status: 503, title: 'The store is full' },
} as const;

export type ProblemCode = keyof typeof PROBLEMS;

/** One wrong field, named by its JSON pointer. */
export interface FieldError {
  pointer: string;
  detail: string;
}

/** An error as RFC 9457 has it. */
export interface ProblemBody {
  type: string;
  title: string;
  status: number;
  code: ProblemCode;
  detail: string;
  errors?: FieldError[];
}

/** An error from the catalogue. Its message says what to change. */
export class Problem extends Error {
  override name = 'Problem';
  readonly code: ProblemCode;
  readonly errors: FieldError[] | undefined;

  constructor(code: ProblemCode, detail: string, errors?: FieldError[]) {
    super(detail);
    this.code = code;
    this.errors = errors;
  }

  toJSON(): ProblemBody {
    const { code, message: detail, errors } = this;
    return { type: `urn:wakecast:problem:${code}`, ...PROBLEMS[code], code, detail, errors };
  }
}
