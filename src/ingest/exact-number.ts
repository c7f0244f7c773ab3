const DECIMAL = /^[+-]?(\d*)\.?(\d*)(?:e[+-]?\d+)?$/i;
/** A double holds any decimal of this many significant digits. */
const SAFE_DIGITS = 15;
/** Printing a double takes no more digits than this, unless they are asked for. */
const PRINTED_DIGITS = 17;

/** Whether the decimal `text` has more digits than `value`, the nearest double, can give back. */
export function losesDigits(text: string, value: number, trusted = PRINTED_DIGITS): boolean {
  if (text.length <= trusted) return false;
  const significant = (number: string) => number.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
  const digits = significant(text);
  if (digits.length <= trusted || significant(String(value)) === digits) return false;
  return digits.length > 100 || significant(value.toPrecision(digits.length)) !== digits;
}

/**
 * A decimal as a number, or as a bigint if it is whole and large. It stays text if neither is
 * exact.
 */
export function exactNumber(text: string): number | bigint | string {
  const value = Number(text);
  if (!DECIMAL.test(text) || !/\d/.test(text) || !Number.isFinite(value)) return text;
  if (/^-?\d+$/.test(text)) return Number.isSafeInteger(value) ? value : BigInt(text);
  return losesDigits(text, value, SAFE_DIGITS) ? text : value;
}
