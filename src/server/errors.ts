import { type ErrorCode, hasCode, messageOf } from "../util/errors.js";

export type AnswerCode = ErrorCode | "internal";

interface Details {
  readonly headers?: Readonly<Record<string, string>>;
  /** The line of a bulk write that is at fault. */
  readonly line?: number;
  /** The underlying error. It goes to `onError`, and never to the client. */
  readonly cause?: unknown;
}

/** A failure as the client gets it. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    readonly code: AnswerCode,
    message: string,
    readonly details: Details = {},
  ) {
    super(message);
  }
}

export const unauthorized = (message: string) =>
  new HttpError(401, "denied", message, {
    headers: { "www-authenticate": 'Bearer realm="varve"' },
  });

export const badRequest = (message: string, details?: Details) =>
  new HttpError(400, "invalid_input", message, details);

/**
 * The status for each code. Where a message is given it replaces the error's own, which could quote
 * the store's answer or a request to it.
 */
const ANSWERS: Record<AnswerCode, readonly [status: number, message?: string]> = {
  invalid_input: [400],
  not_found: [404],
  conflict: [409],
  expired: [410],
  corrupt: [500, 'a file of the index is damaged. Run "varve check"'],
  internal: [500, "the server failed. Its log has the cause"],
  unsupported: [501, "the store lacks something that is needed, or the index has a newer format"],
  denied: [502, "the store refuses the server access"],
  unavailable: [503, "the store cannot be reached, or is too busy. Try again"],
  unknown_outcome: [
    504,
    "the write may or may not have been committed. Repeat it, with the same Idempotency-Key",
  ],
};

export const ANSWER_CODES = Object.keys(ANSWERS) as AnswerCode[];

/** The usual answer for a code. */
export function failure(code: AnswerCode, cause: unknown, location?: string): HttpError {
  const [status, message] = ANSWERS[code];
  if (message) return new HttpError(status, code, message, { cause });
  // Clients are not told the index's location.
  return new HttpError(
    status,
    code,
    location ? messageOf(cause).replaceAll(`${location}: `, "") : messageOf(cause),
  );
}

export function toHttpError(error: unknown, location?: string): HttpError {
  if (error instanceof HttpError) return error;
  return failure(ANSWER_CODES.find((code) => hasCode(error, code)) ?? "internal", error, location);
}
