/** Stable across releases, and chosen by what the caller should do next. */
export type ErrorCode =
  | "invalid_input"
  | "not_found"
  | "conflict"
  | "unavailable"
  | "denied"
  | "unsupported"
  | "corrupt"
  | "expired"
  | "unknown_outcome";

/** The base of every error that Varve raises on purpose. */
export abstract class VarveError extends Error {
  abstract readonly code: ErrorCode;
}

/** A document, query, schema or option is wrong. Correct the call. */
export class InvalidInputError extends VarveError {
  override readonly name = "InvalidInputError";
  readonly code = "invalid_input";
}

/** There is no such index, commit, tag or object. Check the name. */
export class NotFoundError extends VarveError {
  override readonly name = "NotFoundError";
  readonly code = "not_found";
}

/** Someone else got there first, and nothing was changed. Read again, then decide. */
export class ConflictError extends VarveError {
  override readonly name = "ConflictError";
  readonly code = "conflict";
}

/** The store is down, slow, throttling or full. Repeat the call later. */
export class UnavailableError extends VarveError {
  override readonly name = "UnavailableError";
  readonly code = "unavailable";
}

/**
 * The store refuses access. Change the credentials or permissions, or restore the object from its
 * cold tier.
 */
export class DeniedError extends VarveError {
  override readonly name = "DeniedError";
  readonly code = "denied";
}

/**
 * The store lacks something that Varve needs, or the index has a newer format. Change the store, or
 * upgrade.
 */
export class UnsupportedError extends VarveError {
  override readonly name = "UnsupportedError";
  readonly code = "unsupported";
}

/** A file is damaged or missing. Run `varve check`. */
export class CorruptionError extends VarveError {
  override readonly name = "CorruptionError";
  readonly code = "corrupt";
  /** The damaged file's name within the index. */
  readonly file: string;

  constructor(file: string, problem: string, options?: ErrorOptions & { location?: string }) {
    super(
      `${options?.location ? `${options.location}: ` : ""}${file} is damaged: ${problem}`,
      options,
    );
    this.file = file;
  }
}

/** The commit is past retention and was garbage collected. Take a new snapshot. */
export class SnapshotExpiredError extends VarveError {
  override readonly name = "SnapshotExpiredError";
  readonly code = "expired";
}

/**
 * A commit may or may not have been applied. Repeat it on the same writer, or with the same
 * idempotency key.
 */
export class UnknownOutcomeError extends VarveError {
  override readonly name = "UnknownOutcomeError";
  readonly code = "unknown_outcome";
}

/**
 * Whether an error has one of these codes. Prefer it to `instanceof`: an adapter may have been
 * built against another copy of this package.
 */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return (
    typeof error === "object" &&
    error !== null &&
    "code" in error &&
    codes.includes(error.code as string)
  );
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Formats a user's value for an error message: quoted, escaped and cut to 80 characters. */
export function quote(value: unknown): string {
  let text: string;
  try {
    text =
      typeof value === "object" || typeof value === "string"
        ? JSON.stringify(value)
        : String(value);
  } catch {
    text = Object.prototype.toString.call(value);
  }
  return text.length > 80 ? `${text.slice(0, 79)}…` : text;
}
