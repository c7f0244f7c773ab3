// Parquet's types → the values of a document, with no digit lost.

import type { ParquetParsers, SchemaElement, SchemaTree } from "hyparquet";
import { decodeStrictly, parseRecord, toJson } from "../exact-json.js";
import { exactNumber } from "../exact-number.js";
import type { Members } from "../records.js";

export type Convert = (value: unknown) => unknown;

const DAY_MS = 86_400_000;

/** `count` units since 1970, of which a second has `10 ** digits`, in ISO 8601. */
function isoTime(count: bigint, digits: number): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((count % perSecond) + perSecond) % perSecond;
  const date = new Date(Number((count - fraction) / perSecond) * 1000);
  if (Number.isNaN(date.getTime())) return String(count);
  const decimals = String(fraction)
    .padStart(digits, "0")
    .replace(/(000)+$/, "");
  return date.toISOString().replace(".000", decimals && `.${decimals}`);
}

/** DuckDB writes an infinite time or date as the largest that its type holds. */
const [INFINITE_TIME, INFINITE_DAY] = [2n ** 63n - 1n, 2 ** 31 - 1];

const timestamp = (digits: number) => (count: bigint) =>
  count === INFINITE_TIME || count === -INFINITE_TIME ? null : isoTime(count, digits);

function isoDay(days: number): string | null {
  if (Math.abs(days) === INFINITE_DAY) return null;
  return new Date(days * DAY_MS).toJSON()?.split("T")[0] ?? String(days);
}

/** An interval is a count of months, one of days and one of milliseconds. */
function isoDuration(bytes: Uint8Array): string {
  const [months, days, ms] = [0, 4, 8].map((at) => Buffer.from(bytes).readUInt32LE(at));
  return `P${months}M${days}DT${ms / 1000}S`;
}

/** A string that is not UTF-8 keeps its bytes. */
const textOrBytes = (bytes: Uint8Array) => bytes && (decodeStrictly(bytes) ?? bytes.slice());

export const PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: timestamp(3),
  timestampFromMicroseconds: timestamp(6),
  timestampFromNanoseconds: timestamp(9),
  dateFromDays: isoDay,
  stringFromBytes: textOrBytes,
  jsonFromBytes(bytes) {
    const record = bytes && parseRecord(decodeStrictly(bytes), 0);
    return record && "doc" in record ? record.doc.doc : textOrBytes(bytes);
  },
};

/** The shortest decimal that is the same 32-bit float: 0.1, and not 0.10000000149011612. */
function shortestFloat(value: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

function decimal(stored: unknown, scale: number): unknown {
  const unscaled =
    stored instanceof Uint8Array
      ? BigInt.asIntN(8 * stored.length, BigInt(`0x0${Buffer.from(stored).toString("hex")}`))
      : BigInt(stored as number | bigint);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  const point = digits.length - scale;
  const fraction = digits.slice(point).replace(/0+$/, "");
  return exactNumber(
    `${unscaled < 0n ? "-" : ""}${digits.slice(0, point)}${fraction && "."}${fraction}`,
  );
}

/** Any value that needs no knowledge of its column. JSON has no NaN or infinity: they are null. */
function plain(value: unknown): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value === "number") return Number.isFinite(value) ? value : null;
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Uint8Array) return value.slice();
  if (Array.isArray(value)) return value.map(plain);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)]));
}

function leafConverter(element: SchemaElement): Convert {
  const { type, converted_type: converted, logical_type: logical } = element;
  if (converted === "DECIMAL" || logical?.type === "DECIMAL") {
    const scale = logical?.type === "DECIMAL" ? logical.scale : (element.scale ?? 0);
    if (!(scale >= 0 && scale <= 1000)) throw new Error(`a decimal has a scale of ${scale}`);
    return (value) => decimal(value, scale);
  }
  if (logical?.type === "TIME" || converted === "TIME_MILLIS" || converted === "TIME_MICROS") {
    const unit = logical?.type === "TIME" ? logical.unit : converted?.slice(5);
    const digits = unit === "MILLIS" ? 3 : unit === "MICROS" ? 6 : 9;
    return (value) => isoTime(BigInt(value as number | bigint), digits).slice(11, -1);
  }
  if (converted === "INTERVAL") return (value) => isoDuration(value as Uint8Array);
  if (type === "FLOAT") return (value) => plain(shortestFloat(value as number));
  // Older writers do not mark their strings as such.
  if (type === "BYTE_ARRAY")
    return (value) => (value instanceof Uint8Array ? textOrBytes(value) : plain(value));
  return plain;
}

const annotationOf = (element: SchemaElement) =>
  element.converted_type ?? element.logical_type?.type;

/** Hive marked a map itself with the annotation that is meant for its entries. */
const isMap = ({ element, children }: SchemaTree) =>
  /^MAP/.test(annotationOf(element) ?? "") &&
  children.length === 1 &&
  children[0].children.length === 2;

/** A map comes as a list of entries. A key that is no string is written as in JSON. */
function mapConverter(entries: SchemaTree): Convert {
  const convertEntries = converterOf(entries);
  const [key, value] = entries.children.map(({ element }) => element.name);
  const nameOf = (given: unknown) => (typeof given === "string" ? given : toJson(given));
  return (map) => {
    const list = (convertEntries((map as Members)[entries.element.name]) ?? []) as Members[];
    return Object.fromEntries(list.map((entry) => [nameOf(entry[key]), entry[value]]));
  };
}

/** The converter for the values that the library assembles for one node of the schema. */
export function converterOf(node: SchemaTree): Convert {
  const { element, children } = node;
  const annotation = annotationOf(element);
  const [repeated] = children;
  let convert: Convert;
  if (!repeated) convert = leafConverter(element);
  else if (annotation === "VARIANT") convert = plain;
  else if (annotation === "LIST" && children.length === 1 && repeated.children.length <= 1)
    convert = converterOf(repeated.children[0] ?? repeated);
  else if (isMap(node)) convert = mapConverter(repeated);
  else {
    const byName = new Map(children.map((child) => [child.element.name, converterOf(child)]));
    convert = (value) =>
      Object.fromEntries(
        Object.entries(value as object).map(([key, item]) => [
          key,
          (byName.get(key) ?? plain)(item),
        ]),
      );
  }
  const each: Convert = (value) => {
    if (value === null || value === undefined) return null;
    return Array.isArray(value) ? value.map(each) : convert(value);
  };
  return each;
}

/**
 * The schema without the types of which the library would lose something. It rounds decimals to
 * doubles, refuses intervals, and drops the keys of a map that are no plain strings. A variant is
 * left as it is, since only the library can put its parts together.
 */
export function withRawTypes(node: SchemaTree, inVariant = false): SchemaElement[] {
  const { element, children } = node;
  const annotation = annotationOf(element);
  const isRaw =
    !inVariant && (annotation === "DECIMAL" || annotation === "INTERVAL" || isMap(node));
  return [
    isRaw ? { ...element, converted_type: undefined, logical_type: undefined } : element,
    ...children.flatMap((child) => withRawTypes(child, inVariant || annotation === "VARIANT")),
  ];
}
