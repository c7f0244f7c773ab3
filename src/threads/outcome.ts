// An error that crosses threads loses its class. So a task returns its error as plain data, and the
// caller throws it again as what it was.

import * as errors from "../util/errors.js";

const CLASSES = [
  errors.InvalidInputError,
  errors.NotFoundError,
  errors.ConflictError,
  errors.UnavailableError,
  errors.DeniedError,
  errors.UnsupportedError,
  errors.SnapshotExpiredError,
];

export type Outcome<Result> =
  | { readonly result: Result }
  | { readonly code: errors.ErrorCode; readonly message: string; readonly file?: string };

export async function outcomeOf<Result>(running: Promise<Result>): Promise<Outcome<Result>> {
  try {
    return { result: await running };
  } catch (error) {
    if (!(error instanceof errors.VarveError)) throw error;
    const file = error instanceof errors.CorruptionError ? error.file : undefined;
    return { code: error.code, message: error.message, file };
  }
}

export function unpackOutcome<Result>(outcome: Outcome<Result>): Result {
  if ("result" in outcome) return outcome.result;
  const { code, message, file } = outcome;
  if (file !== undefined) throw Object.assign(new errors.CorruptionError(file, ""), { message });
  const error = CLASSES.map((Class) => new Class(message)).find((each) => each.code === code);
  throw error ?? new Error(message);
}
