// Compares the values under a json name. The type of each given value decides which stored values
// it meets: numbers meet numbers, dates meet dates. schema/json/keys.ts describes the keys.

import {
  isDecimalText,
  keyOf,
  MAX_WHOLE_LENGTH,
  sortableNumber,
  TOO_LONG,
  valueOfKey,
} from "../../schema/json/keys.js";
import { type JsonName, jsonNameOf, termPrefixOf, termRangesOf } from "../../schema/json/names.js";
import { parseDate } from "../../schema/values.js";
import { jsonKeysName } from "../../segment/sections.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import type { Interval } from "../plans/columns.js";
import { JsonKeysPlan, type TermRange } from "../plans/json-keys.js";
import type { Plan } from "../plans/plan.js";
import type { Context } from "./context.js";
import { describeRange } from "./patterns/ranges.js";
import type { Range } from "./query.js";
import { periodOf } from "./values-dates.js";

/** Above any character that follows a NUMBER in a key. */
const AFTER_NUMBER = "\x7f";
const EXPONENT_TEXT = /^-?\d+(\.\d+)?e[-+]?\d+$/i;

const exactly = (key: string): TermRange => ({ from: key, to: `${key}\0` });
const ofType = (tag: string): TermRange => ({
  from: tag,
  to: String.fromCharCode(tag.charCodeAt(0) + 1),
});

/** The keys that are equal to a value as a number, if it is one. */
function asNumber(given: unknown): TermRange | undefined {
  const value = typeof given === "string" && EXPONENT_TEXT.test(given) ? Number(given) : given;
  const isNumber =
    typeof value === "string"
      ? isDecimalText(value)
      : (typeof value === "number" || typeof value === "bigint") && Number.isFinite(Number(value));
  if (!isNumber) return undefined;
  const from = `n${sortableNumber(value as string | number | bigint)}`;
  return { from, to: from + AFTER_NUMBER };
}

/** The keys that lie in a year, month or day, or at an instant. */
function asDate(given: unknown): TermRange | undefined {
  const time =
    given instanceof Date
      ? given.getTime()
      : typeof given === "string"
        ? parseDate(given)
        : undefined;
  const instant: Interval | undefined =
    time === undefined || Number.isNaN(time) ? undefined : [time, time];
  const times = (typeof given === "string" && periodOf(given)) || instant;
  return (
    times && {
      from: `d${sortableNumber(times[0])}`,
      to: `d${sortableNumber(times[1])}${AFTER_NUMBER}`,
    }
  );
}

const asString = (given: unknown) => (typeof given === "string" ? exactly(`s${given}`) : undefined);

/** `suffix` describes the condition, and `ranges` are of keys without their path. */
function keysPlan(
  context: Context,
  name: string,
  suffix: string,
  ranges: readonly TermRange[],
): Plan {
  const { root, path } = jsonNameOf(context.scope.fields, name) as JsonName;
  const prefix = termPrefixOf(path);
  const terms = ranges.map(({ from, to, accepts }) => ({
    from: prefix + from,
    to: prefix + to,
    accepts: accepts && ((term: string) => accepts(term.slice(prefix.length))),
  }));
  return new JsonKeysPlan(`${name}:${suffix}`, jsonKeysName(root), terms, context.boost);
}

function equalKeys(name: string, given: unknown): TermRange[] {
  if (typeof given === "boolean") return [exactly(keyOf(given))];
  if (typeof given !== "string") {
    const range = asNumber(given) ?? asDate(given);
    if (range) return [range];
    throw new InvalidInputError(
      `field ${quote(name)} is compared with strings, numbers, booleans and dates, not ${quote(given)}`,
    );
  }
  const key = keyOf(given);
  if (key === TOO_LONG) {
    throw new InvalidInputError(
      `the json field ${quote(name)} keeps strings of up to ${MAX_WHOLE_LENGTH} characters whole. ` +
        "Search for a longer one as a phrase, or declare a keyword field for it",
    );
  }
  // The string "1.10" is not "1.1", but "42" is 42. And "2024" is that number, not a year.
  if (key[0] === "n") return [exactly(key)];
  const dates = asDate(given);
  return key[0] === "d" && dates ? [dates] : [exactly(key), ...(dates ? [dates] : [])];
}

/** Any of some whole values. */
export function jsonValuesPlan(context: Context, name: string, values: readonly unknown[]): Plan {
  const shown = quote(values.length === 1 ? values[0] : values.slice(0, 40));
  return keysPlan(
    context,
    name,
    shown,
    Array.from(values).flatMap((value) => equalKeys(name, value)),
  );
}

/**
 * The number, boolean or date that the text of a query spells. With `orString`, also the whole
 * string. It is `undefined` if that leaves nothing to look for.
 */
export function jsonSpelledPlan(
  context: Context,
  name: string,
  text: string,
  orString: boolean,
): Plan | undefined {
  const boolean = /^(true|false)$/i.test(text) ? exactly(keyOf(/^t/i.test(text))) : undefined;
  const typed = asNumber(text) ?? boolean ?? asDate(text);
  const ranges = [typed, orString ? asString(text) : undefined].filter(
    (range) => range !== undefined,
  );
  return ranges.length > 0 ? keysPlan(context, name, quote(text), ranges) : undefined;
}

/**
 * Numbers if both ends are numbers, dates if both are dates, and only otherwise strings. An end
 * such as "2024" is both a number and a year.
 */
export function jsonRangePlan(context: Context, name: string, range: Range<unknown>): Plan {
  const { gt, gte, lt, lte } = range;
  const between = (tag: string, read: (given: unknown) => TermRange | undefined): TermRange[] => {
    const all = ofType(tag);
    const from = gt !== undefined ? read(gt)?.to : gte !== undefined ? read(gte)?.from : all.from;
    const to = lt !== undefined ? read(lt)?.from : lte !== undefined ? read(lte)?.to : all.to;
    return from === undefined || to === undefined ? [] : [{ from, to }];
  };
  const typed = [...between("n", asNumber), ...between("d", asDate)];
  const ranges = typed.length > 0 ? typed : between("s", asString);
  if (ranges.length > 0) return keysPlan(context, name, describeRange(range), ranges);
  throw new InvalidInputError(
    `the ends of the range on ${quote(name)} must be both numbers, both dates or both strings, not ${describeRange(range)}`,
  );
}

/** Whole values that begin with a prefix. Numbers and dates count as they are written. */
export function jsonPrefixPlan(context: Context, name: string, prefix: string): Plan {
  const accepts = (key: string) => String(valueOfKey(key)).startsWith(prefix);
  const written = /^(?:$|[-\d])/.test(prefix) ? ["d", "n"] : [];
  return keysPlan(context, name, `${quote(prefix)}*`, [
    ...written.map((tag) => ({ ...ofType(tag), accepts })),
    { from: `s${prefix}`, to: `s${prefix}${"\u{10ffff}".repeat(MAX_WHOLE_LENGTH)}` },
  ]);
}

/** Any value at the name, or beneath it. */
export function jsonExistsPlan(context: Context, name: string): Plan {
  const { root, path } = jsonNameOf(context.scope.fields, name) as JsonName;
  const ranges = path === "" ? [exactly("")] : termRangesOf(path);
  return new JsonKeysPlan(`${name}:*`, jsonKeysName(root), ranges, context.boost);
}
