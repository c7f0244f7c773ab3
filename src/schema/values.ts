import { byteString } from "../codec/columns.js";
import { encodeText } from "../codec/text.js";
import { isRecord } from "../util/options.js";
import type { GeoPoint } from "./document-types.js";
import type { PlainType } from "./schema.js";

/** The longest id or keyword, in bytes of UTF-8. */
export const MAX_TERM_BYTES = 32766;

/**
 * A value as it is indexed: dates and booleans are numbers, and bytes are a string of one character
 * a byte.
 */
export type IndexedValue = string | number | GeoPoint | Float32Array | JsonEntry;

/** One string, number or boolean within a json field. */
export interface JsonEntry {
  /** The dotted name beneath the field. It is empty for the field's own value. */
  readonly path: string;
  readonly value: string | number | bigint | boolean;
  /**
   * Set on a number or boolean that a text field refused, so that word queries on that field find
   * it.
   */
  readonly asWords?: boolean;
}

/**
 * Beyond this many milliseconds (the years 1691 and 2248), a double cannot tell microseconds apart.
 */
const MICROSECOND_RANGE = 2 ** 43;

const ISO_DATE =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:Z|([+-])(\d\d):?(\d\d)?)?)?$/i;

/**
 * Milliseconds since 1970 for an ISO 8601 date or time, taken as UTC if it has no zone.
 * Microseconds become the fraction.
 */
export function parseDate(text: string): number | undefined {
  const parts = ISO_DATE.exec(text);
  if (!parts) return undefined;
  const [, year, month, day, hour, minute, second, , , zoneHours, zoneMinutes] = parts.map((part) =>
    Number(part ?? 0),
  );
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || hour > 23 || minute > 59 || second > 60) return undefined;
  if (zoneHours > 23 || zoneMinutes > 59) return undefined;
  const zone = (parts[8] === "-" ? -1 : 1) * (zoneHours * 60 + zoneMinutes);
  const fraction = (parts[7] ?? "").padEnd(6, "0");
  const time = date.setUTCHours(hour, minute - zone, second, Number(fraction.slice(0, 3)));
  if (Math.abs(time) >= MICROSECOND_RANGE) return time;
  return (time * 1000 + Number(fraction.slice(3, 6))) / 1000;
}

/** A time as ISO 8601 in UTC, with microseconds if it has any. */
export function formatDate(time: number): string {
  const whole = Math.floor(time);
  const micros = Math.min(999, Math.round((time - whole) * 1000));
  const text = new Date(whole).toISOString();
  return micros === 0 ? text : `${text.slice(0, -1)}${String(micros).padStart(3, "0")}Z`;
}

export function fitsTerm(text: string): boolean {
  return (
    text.length * 3 <= MAX_TERM_BYTES ||
    (text.length <= MAX_TERM_BYTES && encodeText(text).length <= MAX_TERM_BYTES)
  );
}

const finite = (value: unknown) => (Number.isFinite(value) ? (value as number) + 0 : undefined);
const within = (value: unknown, limit: number): value is number =>
  typeof value === "number" && Math.abs(value) <= limit;

/** Reads `{ lat, lon }`, the other usual names for the two, and a GeoJSON point. */
function pointOf(value: unknown): GeoPoint | undefined {
  if (!isRecord(value)) return undefined;
  const [lon, lat] =
    value.type === "Point" && Array.isArray(value.coordinates)
      ? value.coordinates
      : [value.lon ?? value.lng ?? value.long ?? value.longitude, value.lat ?? value.latitude];
  return within(lat, 90) && within(lon, 180) ? { lat, lon } : undefined;
}

/** How a field reads its values. */
export interface Converter {
  /** Describes valid values, for error messages. */
  readonly expected: string;
  /** The value to index, or `undefined` if the value is not valid. */
  convert(value: unknown): IndexedValue | undefined;
}

/** How each type reads a value, unless its field has `coerce`: see `converterOf`. */
export const VALUE_TYPES: Record<PlainType | "text", Converter> = {
  text: {
    expected: "a string",
    convert: (value) => (typeof value === "string" ? value : undefined),
  },
  keyword: {
    expected: `a string of at most ${MAX_TERM_BYTES} bytes`,
    convert: (value) => (typeof value === "string" && fitsTerm(value) ? value : undefined),
  },
  number: {
    expected: "a number",
    convert: (value) => finite(typeof value === "bigint" ? Number(value) : value),
  },
  date: {
    expected: "a date (a Date, ISO 8601 such as 2024-03-31T12:00:00Z, or milliseconds since 1970)",
    convert(value) {
      if (typeof value === "string") return parseDate(value);
      const time = value instanceof Date ? value.getTime() : value;
      return within(time, 8.64e15) ? time : undefined;
    },
  },
  boolean: {
    expected: "true or false",
    convert: (value) => (typeof value === "boolean" ? Number(value) : undefined),
  },
  geo: {
    expected: "a point such as { lat: 59.3, lon: 18.1 }",
    convert: pointOf,
  },
  binary: {
    expected: "a Uint8Array",
    convert: (value) => (value instanceof Uint8Array ? byteString(value) : undefined),
  },
};

/**
 * Appends the values under a dotted name to `into`. Arrays are flattened at every level, and nulls
 * are skipped.
 */
export function collectValues(
  holder: unknown,
  path: string,
  into: unknown[],
  openArrays = true,
): unknown[] {
  if (Array.isArray(holder)) {
    for (const item of holder) collectValues(item, path, into, openArrays);
  } else if (isRecord(holder)) {
    if (Object.hasOwn(holder, path)) append(holder[path], into, openArrays);
    for (let dot = path.indexOf("."); dot >= 0; dot = path.indexOf(".", dot + 1)) {
      const head = path.slice(0, dot);
      if (Object.hasOwn(holder, head))
        collectValues(holder[head], path.slice(dot + 1), into, openArrays);
    }
  }
  return into;
}

function append(value: unknown, into: unknown[], openArrays: boolean): void {
  if (openArrays && Array.isArray(value)) for (const item of value) append(item, into, true);
  else if (value !== undefined && value !== null) into.push(value);
}
