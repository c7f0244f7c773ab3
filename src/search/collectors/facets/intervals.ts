import { InvalidInputError, quote } from "../../../util/errors.js";
import { MAX_TIME } from "../../fields.js";

/** Cuts the number line into the buckets of a histogram. */
export interface Intervals {
  /**
   * The bucket that holds `value`, or `undefined` if the value is so large that floating point
   * cannot tell the bucket's edges apart.
   */
  around(value: number): readonly [from: number, to: number] | undefined;
  /** Formats a bucket's edge. `undefined` means that it is shown like any value of the field. */
  label?(from: number): string | undefined;
}

export const CALENDAR_UNITS = [
  "minute",
  "hour",
  "day",
  "week",
  "month",
  "quarter",
  "year",
] as const;
export type CalendarUnit = (typeof CALENDAR_UNITS)[number];

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const MONTHS = { month: 1, quarter: 3, year: 12 };
/** 5 January 1970 was a Monday. */
const MONDAY = 4 * DAY;

const floorTo = (value: number, step: number) => Math.floor(value / step) * step;

/** Buckets of one width, with an edge at 0. */
export function fixedIntervals(width: number): Intervals {
  // Edges are the decimals that people mean: 3 × 0.1 is 0.3, so that 0.3 falls in the bucket that
  // it names.
  const edge = (n: number) =>
    (Number.isInteger(width) ? n * width : Number((n * width).toPrecision(15))) + 0;
  return {
    around(value) {
      const guess = Math.floor(value / width);
      const n = edge(guess) > value ? guess - 1 : edge(guess + 1) <= value ? guess + 1 : guess;
      const [from, to] = [edge(n), edge(n + 1)];
      return from <= value && value < to && Number.isFinite(to - from) ? [from, to] : undefined;
    },
  };
}

/** How far a zone's clocks are ahead of UTC at a time. */
function zoneOffsets(timeZone: string): (time: number) => number {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch (cause) {
    throw new InvalidInputError(
      `${quote(timeZone)} is not a time zone such as "Europe/Stockholm"`,
      { cause },
    );
  }
  return (time) => {
    const text = format.format(Math.max(-MAX_TIME, Math.min(MAX_TIME, time)));
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+\-−])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
    return (
      (sign === "+" ? 1 : -1) *
      (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * 1000)
    );
  };
}

/**
 * The start and end of the day, week, month, quarter or year around a local time. All three are
 * local times, written as if they were UTC.
 */
function onTheClock(
  unit: Exclude<CalendarUnit, "minute" | "hour">,
  clock: number,
): [number, number] {
  if (unit === "day" || unit === "week") {
    const length = unit === "day" ? DAY : 7 * DAY;
    const from = floorTo(clock - MONDAY, length) + MONDAY;
    return [from, from + length];
  }
  const date = new Date(Math.max(-MAX_TIME, Math.min(MAX_TIME, Math.floor(clock))));
  const month = floorTo(date.getUTCMonth(), MONTHS[unit]);
  const [from, to] = [month, month + MONTHS[unit]].map((m) =>
    new Date(0).setUTCFullYear(date.getUTCFullYear(), m, 1),
  );
  // The first and last month that a Date reaches into have an edge that it does not reach.
  return [
    Number.isNaN(from) ? -MAX_TIME - DAY : from,
    Number.isNaN(to) ? Math.max(clock, MAX_TIME) + DAY : to,
  ];
}

/** Buckets that follow the calendar and the clocks of a zone. Weeks begin on Monday. */
export function calendarIntervals(unit: CalendarUnit, timeZone: string | undefined): Intervals {
  const offsetAt = timeZone === undefined ? () => 0 : zoneOffsets(timeZone);
  /**
   * Converts a local time to UTC. A local time that occurs twice gives the first instant, and one
   * that the clocks skip gives the instant at which it would have come.
   */
  const timeOf = (clock: number) => {
    const [early, late] = [clock - offsetAt(clock - DAY), clock - offsetAt(clock + DAY)];
    return early + offsetAt(early) !== clock && late + offsetAt(late) === clock ? late : early;
  };
  return {
    around(time) {
      const offset = offsetAt(time);
      if (unit === "minute" || unit === "hour") {
        const length = unit === "minute" ? MINUTE : HOUR;
        const from = floorTo(time + offset, length) - offset;
        return [from, from + length];
      }
      const [start, end] = onTheClock(unit, time + offset);
      const to = timeOf(end);
      // Clocks that were set back across midnight show the old day again, after the new one has
      // begun.
      return to > time ? [timeOf(start), to] : [to, timeOf(onTheClock(unit, end)[1])];
    },
    label(from) {
      const minutes = offsetAt(from) / MINUTE;
      if (minutes === 0 || !Number.isInteger(minutes) || Math.abs(from) > MAX_TIME - DAY)
        return undefined;
      const zone = new Date(Math.abs(minutes) * MINUTE).toISOString().slice(11, 16);
      return new Date(from + minutes * MINUTE)
        .toISOString()
        .replace("Z", (minutes < 0 ? "-" : "+") + zone);
    },
  };
}
