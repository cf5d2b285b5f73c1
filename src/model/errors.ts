/** Every error that a caller can see, with its HTTP status. The names are stable. */
export const ERROR_STATUS = {
  bad_request: 400,
  bad_parameter: 400,
  bad_query: 400,
  bad_definition: 400,
  bad_analyzer: 400,
  no_such_view: 400,
  not_supported: 400,
  limit_exceeded: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  no_such_server: 404,
  no_such_database: 404,
  method_not_allowed: 405,
  request_timeout: 408,
  conflict: 409,
  too_large: 413,
  unsupported_media_type: 415,
  too_many_attempts: 429,
  headers_too_large: 431,
  cancelled: 499,
  internal: 500,
  couchdb_unreachable: 502,
  couchdb_error: 502,
  couchdb_refused: 502,
  backend_unavailable: 503,
  timeout: 503,
  busy: 503,
  shutting_down: 503,
  index_corrupt: 503,
  index_too_new: 503,
  storage_failed: 503,
  sandbox_unavailable: 503,
} as const;

export type ErrorName = keyof typeof ERROR_STATUS;

export interface ErrorDetails {
  /** What would work. */
  hint?: string;
  /** How far a build has come, for a search that outwaited it. */
  progress?: { done: number; pending?: number };
  retryAfterSeconds?: number;
  /** For `index_corrupt`: the file or folder of the store that is damaged or missing. */
  path?: string;
}

/** An error as it crosses threads and processes. */
export interface PlainError {
  error: ErrorName;
  reason: string;
  details: ErrorDetails;
  stack?: string;
}

/** An error whose message is fit to show to the caller. */
export class FtiError extends Error {
  readonly error: ErrorName;
  readonly details: ErrorDetails;

  constructor(error: ErrorName, reason: string, details: ErrorDetails = {}) {
    super(reason);
    this.error = error;
    this.details = details;
  }

  get status(): number {
    return ERROR_STATUS[this.error];
  }
}

/** Old clients look for this prefix. */
export function badQuery(problem: string, hint?: string): FtiError {
  return new FtiError("bad_query", `Bad query syntax: ${problem}`, { hint });
}

export function isFtiError(thrown: unknown, ...names: ErrorName[]): thrown is FtiError {
  return thrown instanceof FtiError && (names.length === 0 || names.includes(thrown.error));
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

export function toPlainError(thrown: unknown): PlainError {
  if (thrown instanceof FtiError) return { error: thrown.error, reason: thrown.message, details: thrown.details };
  return { error: "internal", reason: messageOf(thrown), details: {}, stack: (thrown as Error | undefined)?.stack };
}

export function fromPlainError({ error, reason, details, stack }: PlainError): FtiError {
  const revived = new FtiError(error, reason, details);
  if (stack) revived.stack = stack;
  return revived;
}

export function asFtiError(thrown: unknown): FtiError {
  if (thrown instanceof FtiError) return thrown;
  const error = new FtiError("internal", messageOf(thrown));
  error.cause = thrown;
  return error;
}
