// Each value in a json field has a *key*: a string that sorts as the value does. Ranges over values
// of any type are then ranges over terms, and sorts and facets treat all values as keywords.
//
//   b0, b1            false, true
//   d NUMBER text     a string that is an ISO 8601 date: its time, then the string
//   n NUMBER [text]   a number, or a string of plain decimal digits. The string follows only if
//                     the number would be written otherwise, so 42 and "42" share a key
//   s text            any other string
//   x                 a string that is too long to keep whole
//
// NUMBER is exact at any size. With the number written as 0.DIGITS × 10^E, it is "2", E + 500 in
// three digits, DIGITS and "!". Zero is "1!". A negative number is "0", the same digits each taken
// from 9, and "~".

import { type JsonEntry, parseDate } from "../values.js";

/**
 * The longest string that has a key of its own, in UTF-16 units. A longer one is found by its words
 * only.
 */
export const MAX_WHOLE_LENGTH = 512;
export const TOO_LONG = "x";

const DECIMAL_TEXT = /^-?(?:0|[1-9]\d{0,99})(?:\.\d{1,100})?$/;
const NUMBER_PARTS = /^(?:\+|(-))?(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/i;
const NUMBER_KEY = /^.(?:1!|([02])(\d{3})(\d+)[!~])/;
const EXPONENT_BIAS = 500;

const complement = (digits: string) => digits.replace(/\d/g, (digit) => String(9 - Number(digit)));

/** Whether a string is compared as a number. Codes such as "02134", "+44" and "12E3" are not. */
export const isDecimalText = (text: string): boolean => DECIMAL_TEXT.test(text);

/** The NUMBER of a number, a bigint or a string of decimal digits. */
export function sortableNumber(value: number | bigint | string): string {
  const [, sign, whole, fraction = "", power = 0] = NUMBER_PARTS.exec(String(value)) as string[];
  const significant = (whole + fraction).replace(/^0+/, "");
  if (significant === "") return "1!";
  const exponent = significant.length - fraction.length + Number(power);
  const digits = String(exponent + EXPONENT_BIAS).padStart(3, "0") + significant.replace(/0+$/, "");
  return sign ? `0${complement(digits)}~` : `2${digits}!`;
}

/**
 * The value that a key stands for. An integer beyond 2^53 is given as its digits, which JSON does
 * not round.
 */
export function valueOfKey(key: string): string | number | boolean {
  if (key[0] === "b") return key === "b1";
  if (key[0] === "s") return key.slice(1);
  const [head, sign, biased, coded] = NUMBER_KEY.exec(key) ?? [""];
  if (head.length < key.length) return key.slice(head.length);
  if (!sign) return 0;
  const plain = sign === "0" ? complement(biased + coded) : biased + coded;
  const [exponent, digits] = [Number(plain.slice(0, 3)) - EXPONENT_BIAS, plain.slice(3)];
  const minus = sign === "0" ? "-" : "";
  const number = Number(`${minus}0.${digits}e${exponent}`);
  const isShortFloat = exponent > 21 && `n${sortableNumber(number)}` === key;
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER || isShortFloat) return number;
  return minus + digits.padEnd(exponent, "0");
}

export function keyOf(value: JsonEntry["value"]): string {
  if (typeof value === "boolean") return value ? "b1" : "b0";
  if (typeof value !== "string")
    return Number.isFinite(Number(value)) ? `n${sortableNumber(value)}` : TOO_LONG;
  if (value.length > MAX_WHOLE_LENGTH) return TOO_LONG;
  // Only a digit or a minus sign begins a number or a date.
  if (value > ":") return `s${value}`;
  if (isDecimalText(value)) {
    const isUsual = value.includes(".") ? String(Number(value)) === value : value !== "-0";
    return `n${sortableNumber(value)}${isUsual ? "" : value}`;
  }
  const time = parseDate(value);
  return time === undefined ? `s${value}` : `d${sortableNumber(time)}${value}`;
}

/** The number or time in a key that begins with `n` or `d`, as the nearest double. */
export function numberOfKey(key: string): number {
  return Number(valueOfKey(`n${(NUMBER_KEY.exec(key) as string[])[0].slice(1)}`));
}
