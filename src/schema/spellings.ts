// The ways in which people write numbers, dates and booleans.

import { parseDate } from "./values.js";

/** The order of day, month and year in a date of digits alone, such as 03/04/2024. */
export type DateOrder = "dmy" | "mdy" | "ymd";
/** What stands before the fraction of a number. */
export type DecimalMark = "point" | "comma";

const PLAIN_NUMBER = /^-?(?:0|[1-9]\d{0,14})$/;
const PLAIN_DECIMAL = /^-?\d{1,15}\.\d+$/;
const NUMBERS: Record<DecimalMark, RegExp> = {
  point:
    /^([+-]?)(\d*|[1-9]\d{0,2}([, '’])\d{3}(?:\3\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?(e[+-]?\d+)?$/i,
  comma: /^([+-]?)(\d*|[1-9]\d{0,2}([. '’])\d{3}(?:\3\d{3})*)(?:,(\d+))?(e[+-]?\d+)?$/i,
};
/**
 * Digits that more likely name something than count it: postcodes, telephone numbers and network
 * addresses.
 */
const CODE = /^[+-]?0\d|^\+\d{7,}$|^\d+(?: \d+){2,}$|^\d{1,3}(?:\.[0-2]\d\d){3}$/;
const CURRENCY = /^([+-]?)\p{Sc} ?| ?\p{Sc}$/u;
const MAX_NUMBER_LENGTH = 400;

/**
 * A whole number beyond 2^53 is a bigint. A currency sign, and brackets for a minus, are
 * understood.
 */
export function readNumber(text: string, mark: DecimalMark): number | bigint | undefined {
  if (PLAIN_NUMBER.test(text) || (mark === "point" && PLAIN_DECIMAL.test(text)))
    return Number(text) + 0;
  if (text.length > MAX_NUMBER_LENGTH) return undefined;
  const bare = text
    // Full-width digits and no-break spaces, but not fractions or superscripts.
    .replace(/[\uff0b-\uff19\u00a0\u2009\u202f]/g, (character) => character.normalize("NFKC"))
    .replace(/^−/, "-")
    .replace(/^\((.*)\)$/, "-$1")
    .replace(CURRENCY, "$1");
  const [, sign, grouped, , fraction, exponent = ""] = NUMBERS[mark].exec(bare) ?? [];
  if (!grouped && !fraction) return undefined;
  const digits = grouped.replace(/\D/g, "");
  const value = Number(`${sign}${digits}.${fraction ?? ""}${exponent}`);
  if (!Number.isFinite(value)) return undefined;
  return Number.isSafeInteger(value) || fraction !== undefined || exponent
    ? value + 0
    : BigInt(sign + digits);
}

/**
 * Whether a text that reads as `value` would lose something by becoming it. Only a schema makes
 * such a number.
 */
export function saysMoreThan(text: string, value: number | bigint): boolean {
  return typeof value === "bigint" || CODE.test(text) || /[\p{Sc}(]/u.test(text);
}

const BOOLEANS = new Map<string, boolean>([
  ..."true yes wahr vrai verdadero".split(" ").map((word) => [word, true] as const),
  ..."false no falsch faux falso".split(" ").map((word) => [word, false] as const),
]);
const TERSE_BOOLEANS = new Map<string, boolean>([
  ..."t y 1 on ja oui".split(" ").map((word) => [word, true] as const),
  ..."f n 0 off nein non".split(" ").map((word) => [word, false] as const),
]);

/** `terse` also takes what is a boolean only where one is expected. */
export function readBoolean(text: string, terse: boolean): boolean | undefined {
  if (text.length > 9) return undefined;
  const word = text.toLowerCase();
  return BOOLEANS.get(word) ?? (terse ? TERSE_BOOLEANS.get(word) : undefined);
}

const MONTHS =
  "january february march april may june july august september october november december".split(
    " ",
  );
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /;
const TIME =
  /(?:,? |t| at )(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt)? ?([+-]\d\d(?::?\d\d)?)?$/;
const YEAR_FIRST = /^(?<year>\d{4})([-/.])(?<month>\d\d?)\2(?<day>\d\d?)$/;
const ALL_DIGITS = /^(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)$/;
const NAMED_MONTH = [
  /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ](?<month>[a-z]{3,9})\.?,?[-/ ](?<year>\d{4}|\d\d)$/,
  /^(?<month>[a-z]{3,9})\.?[-/ ](?<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?<year>\d{4})$/,
];
const MAX_DATE_LENGTH = 60;

type Parts = Record<string, string>;

const two = (number: string | number) => String(number).padStart(2, "0");

function partsOf(date: string, order: DateOrder): Parts | undefined {
  const [, first, separator, second, third] = ALL_DIGITS.exec(date) ?? [];
  if (first === undefined) {
    return [YEAR_FIRST, ...NAMED_MONTH].map((pattern) => pattern.exec(date)?.groups).find(Boolean);
  }
  // 1.2.10 is a version.
  if (separator === "." && date.length < 8) return undefined;
  if (order === "ymd")
    return first.length + third.length === 4
      ? { year: first, month: second, day: third }
      : undefined;
  return order === "dmy"
    ? { day: first, month: second, year: third }
    : { month: first, day: second, year: third };
}

function isoTime([
  ,
  hour,
  minute,
  second = "00",
  fraction = "",
  half,
  utc,
  offset,
]: RegExpExecArray): string | undefined {
  if (half && (Number(hour) < 1 || Number(hour) > 12)) return undefined;
  const hours = half ? (Number(hour) % 12) + (half === "pm" ? 12 : 0) : hour;
  return `T${two(hours)}:${minute}:${second}${fraction.replace(",", ".")}${offset ?? (utc ? "Z" : "")}`;
}

/** The date in ISO 8601. Years of two digits run from 1969 to 2068, as in POSIX. */
export function readDate(text: string, order: DateOrder): string | undefined {
  if (text.length > MAX_DATE_LENGTH || text.length < 6) return undefined;
  if (parseDate(text) !== undefined) return text.replace(" ", "T");
  const plain = text.toLowerCase().replace(/\s+/g, " ").replace(WEEKDAY, "");
  const time = TIME.exec(plain);
  const parts = partsOf(plain.slice(0, time?.index), order);
  const clock = time ? isoTime(time) : "";
  if (!parts || clock === undefined) return undefined;
  const month = Number(parts.month) || MONTHS.findIndex((name) => name.startsWith(parts.month)) + 1;
  const century = parts.year.length === 4 ? "" : Number(parts.year) < 69 ? "20" : "19";
  const iso = `${century}${parts.year}-${two(month)}-${two(parts.day)}${clock}`;
  return parseDate(iso) === undefined ? undefined : iso;
}
