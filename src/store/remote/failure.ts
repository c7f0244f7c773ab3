import {
  ConflictError,
  DeniedError,
  InvalidInputError,
  NotFoundError,
  UnavailableError,
  UnsupportedError,
  type VarveError,
} from "../../util/errors.js";

const ERRORS = {
  /** There is no such object. */
  missing: NotFoundError,
  /** There is no such bucket or container. */
  noBucket: NotFoundError,
  taken: ConflictError,
  /** The range starts at or after the object's end. */
  pastEnd: InvalidInputError,
  /** The parts of an upload are gone: it was completed already, or discarded. */
  partsGone: UnavailableError,
  /** The request certainly had no effect, and may succeed next time. */
  turnedAway: UnavailableError,
  /** The same, and the store wants fewer requests. */
  throttled: UnavailableError,
  /** The request may or may not have had its effect, or may have it yet. */
  uncertain: UnavailableError,
  denied: DeniedError,
  unsupported: UnsupportedError,
  invalid: InvalidInputError,
};

export type FailureKind = keyof typeof ERRORS;

/**
 * Why one request failed. It keeps only a scrubbed message from the SDK's error, because that error
 * refers to the request and so to its credentials.
 */
export class Failure extends Error {
  constructor(
    readonly kind: FailureKind,
    reason: string,
  ) {
    super(scrub(reason));
  }

  /** `action` completes "cannot", as in "read varve.json". */
  toError(location: string, action: string): VarveError {
    return new ERRORS[this.kind](`${location}: cannot ${action}: ${this.message}`);
  }
}

export function failedAs(error: unknown, ...kinds: FailureKind[]): boolean {
  return error instanceof Failure && kinds.includes(error.kind);
}

/** Makes a `catch` handler that swallows the given kinds of failure and rethrows the rest. */
export function tolerate(...kinds: FailureKind[]): (error: unknown) => undefined {
  return (error) => {
    if (!failedAs(error, ...kinds)) throw error;
    return undefined;
  };
}

const NEVER_CONNECTED = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"];
const BY_STATUS: Readonly<Record<number, FailureKind>> = {
  401: "denied",
  403: "denied",
  404: "missing",
  405: "unsupported",
  408: "uncertain",
  412: "taken",
  416: "pastEnd",
  429: "throttled",
  501: "unsupported",
};

/** What a store's own error code means, with advice where its message gives none. */
export type KnownCodes = Readonly<
  Record<string, FailureKind | readonly [FailureKind, advice: string]>
>;

/**
 * Classifies a failure by the store's error code, or else by its HTTP status. `status` is absent if
 * no answer came.
 */
export function classify(
  answer: { status?: number; code?: string; message: string },
  known: KnownCodes,
): Failure {
  const { status, code = "" } = answer;
  const meaning = Object.hasOwn(known, code) ? known[code] : kindOf(status, code);
  const [kind, advice] = typeof meaning === "string" ? [meaning] : meaning;
  const words = answer.message.split("\n", 1)[0].trim().slice(0, 400).replace(/\.$/, "");
  const label = [status, words.includes(code) ? "" : code].filter(Boolean).join(" ");
  return new Failure(
    kind,
    [[label, words].filter(Boolean).join(": "), advice].filter(Boolean).join(". "),
  );
}

function kindOf(status: number | undefined, code: string): FailureKind {
  if (status === undefined) return NEVER_CONNECTED.includes(code) ? "turnedAway" : "uncertain";
  // A success whose body is an error, or is cut short, is as uncertain as a server's fault.
  return BY_STATUS[status] ?? (status >= 300 && status < 500 ? "invalid" : "uncertain");
}

/** Removes secrets from a message: stores and proxies quote the request, with its signature. */
function scrub(text: string): string {
  return text
    .replace(/\/\/[^\s/]*@/g, "//")
    .replace(/\?[^\s"'<>]*=[^\s"'<>]*/g, "?…")
    .replace(/(sig|signature|credential|token|accountkey|secret)=[^\s"'<>]+/gi, "$1=…")
    .replace(/\b(Bearer|SharedKey) \S+|\bA[KS]IA[A-Z0-9]{12,}/g, "…")
    .replace(/\p{Cc}/gu, " ");
}
