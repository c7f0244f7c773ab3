import { InvalidInputError, quote } from "./errors.js";
import { rule } from "./options.js";

/**
 * Milliseconds, or a number with a unit (`"90s"`, `"15m"`, `"12h"`, `"7d"`, `"2w"`), or
 * `"forever"`.
 */
export type Duration = number | string;

/** The longest delay that `setTimeout` accepts. With a longer one, the timer fires at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

const UNITS: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
};
const EXPECTED = 'a duration such as "15m", "12h", "7d" or "forever"';

function millisecondsOf(duration: unknown): number {
  if (typeof duration === "number") return duration;
  if (duration === "0") return 0;
  if (duration === "forever") return Number.POSITIVE_INFINITY;
  const parts = typeof duration === "string" && /^(\d+(?:\.\d+)?) ?(ms|[smhdw])$/.exec(duration);
  return parts ? Number(parts[1]) * UNITS[parts[2]] : Number.NaN;
}

export const DURATION = rule(EXPECTED, (value) => millisecondsOf(value) >= 0);

export function parseDuration(duration: Duration): number {
  if (!DURATION.accepts(duration))
    throw new InvalidInputError(`${quote(duration)} is not ${EXPECTED}`);
  return millisecondsOf(duration);
}
