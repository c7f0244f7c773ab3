import { type ErrorCode, hasCode, messageOf } from "../util/errors.js";

export type AnswerCode = ErrorCode | "internal";

interface Details {
  readonly headers?: Readonly<Record<string, string>>;
  /** The line of a bulk write that is at fault. */
  readonly line?: number;
  /** What the operator is told, and the client is not. */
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

export const badRequest = (message: string, details?: Details) =>
  new HttpError(400, "invalid_input", message, details);

/** A failure that has a message here keeps its own from the client: that may quote the store, or a request to it. */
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
  // Where the index lies is the server's own affair.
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
