import { CorruptionError, hasCode } from "../util/errors.js";

export const REPAIR_ADVICE = 'Run "varve check --repair", with --from if there is a replica';

/** The error for a damaged or missing manifest or token. It names the command that mends it. */
export function logDamage(
  name: string,
  problem: string,
  location: string,
  cause?: unknown,
): CorruptionError {
  return new CorruptionError(name, `${problem}. ${REPAIR_ADVICE}`, { location, cause });
}

/** A `catch` handler that turns damage into `undefined`, and rethrows every other failure. */
export function ignoreDamage(error: unknown): undefined {
  if (!hasCode(error, "corrupt")) throw error;
  return undefined;
}
