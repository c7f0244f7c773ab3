import { parseDate } from "../../schema/values.js";
import type { Interval } from "../plans/columns.js";

const DAY_MS = 86_400_000;

/**
 * The next double above (1) or below (-1) `value`. It turns an exclusive bound into an inclusive
 * one.
 */
export function adjacent(value: number, direction: 1 | -1): number {
  if (value === 0) return direction * Number.MIN_VALUE;
  const float = Float64Array.of(value);
  new BigInt64Array(float.buffer)[0] += BigInt(Math.sign(value) * direction);
  return float[0];
}

/** The whole of a year, month or day, such as 2024, 2024-03 or 2024-03-31. */
export function periodOf(text: string): Interval | undefined {
  const [, year, month, day] = /^(\d{4})(?:-(\d\d)(?:-(\d\d))?)?$/.exec(text) ?? [];
  const start = year && parseDate(`${year}-${month ?? "01"}-${day ?? "01"}`);
  if (typeof start !== "number") return undefined;
  const date = new Date(start);
  const end = day ? start + DAY_MS : date.setUTCMonth(date.getUTCMonth() + (month ? 1 : 12));
  return [start, adjacent(end, -1)];
}
