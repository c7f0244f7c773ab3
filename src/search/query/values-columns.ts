// Compares the values of number, date and boolean fields, which their columns hold as doubles.

import { coerced, converterOf } from "../../schema/convert.js";
import { sortableNumber } from "../../schema/json/keys.js";
import type { Field } from "../../schema/schema.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { anyOf } from "../plans/boolean.js";
import { ColumnPlan, type ColumnTest, type Interval, withinIntervals } from "../plans/columns.js";
import { ExactPlan } from "../plans/exact.js";
import type { Plan } from "../plans/plan.js";
import { type Context, knownField, unlessInvalid } from "./context.js";
import { describeRange } from "./patterns/ranges.js";
import type { Range } from "./query.js";
import { adjacent, periodOf } from "./values-dates.js";

const NUMBER_TEXT = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const BELOW_MILLISECONDS = /:\d\d[.,]\d{4}/;
/** `toPrecision` gives no more. */
const MAX_DIGITS = 100;

/** A value from a query. */
interface Operand {
  /** The column values that are equal to it. A date without a time is its whole day. */
  readonly interval: Interval;
  /** A column value that may stand for this value or for another. */
  readonly doubtful?: number;
  /** For an integer beyond 2^53: its exact forms, as `exactForms` gives them. */
  readonly exact?: readonly string[];
}

/**
 * A large double stands both for its binary value and for its shortest spelling, which is what JSON
 * holds.
 */
function exactForms(value: number | bigint | string): string[] {
  return (typeof value === "number" ? [value, BigInt(value)] : [value]).map(sortableNumber);
}

export function wrongValue(name: string, expected: string, given: unknown): InvalidInputError {
  return new InvalidInputError(`field ${quote(name)} holds ${expected}, not ${quote(given)}`);
}

function unspelled(text: string): unknown {
  if (NUMBER_TEXT.test(text)) return Number(text);
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : text;
}

const isLarge = (value: number) => Math.abs(value) > Number.MAX_SAFE_INTEGER;

function operandOf(context: Context, name: string, given: unknown): Operand {
  const field = knownField(context.scope, name);
  const { type } = field;
  if (type !== "number" && type !== "date" && type !== "boolean") {
    throw new InvalidInputError(
      `field ${quote(name)} is of type ${type}, and cannot be compared with a value`,
    );
  }
  const read = coerced(field, given);
  const text = typeof read === "string" ? read : "";
  const period = type === "date" ? periodOf(text) : undefined;
  if (period) return { interval: period };
  // JSON would round a large integer, so a filter may give it as a string of digits.
  const isDigits = type === "number" && /^-?\d+$/.test(text) && isLarge(Number(text));
  const { convert, expected } = converterOf(field);
  const value = convert(text !== "" && (context.spelled || isDigits) ? unspelled(text) : read);
  if (typeof value !== "number") throw wrongValue(name, expected, given);
  const interval = [value, value] as const;
  if (type === "number" && isLarge(value))
    return { interval, doubtful: value, exact: exactForms(read as number | bigint | string) };
  return BELOW_MILLISECONDS.test(text) ? { interval, doubtful: Math.floor(value) } : { interval };
}

/** How the texts that a query gives are looked for among the words of a field. */
interface WordSearch {
  /** For those that are no values. */
  words(texts: readonly string[]): readonly (Plan | undefined)[];
  /** For dates. It is `words` by default. */
  phrases?(texts: readonly string[]): readonly (Plan | undefined)[];
}

/**
 * Looks for any of `given` in a number, date or boolean field with `words`. A text that is a value
 * is compared as one, so that 5 does not find -5, and any other is looked for among the words. A
 * date is looked for there too, since it may be a part of one, as the day is in "12".
 */
export function valuesOrWords(
  outer: Context,
  name: string,
  given: readonly unknown[],
  { words, phrases = words }: WordSearch,
): Plan | undefined {
  const context = { ...outer, spelled: true };
  const [values, texts]: [unknown[], string[]] = [[], []];
  for (const each of given) {
    if (typeof each !== "string" || isValue(context, name, each)) values.push(each);
    else texts.push(each);
  }
  const isDate = knownField(context.scope, name).type === "date";
  const dates = isDate ? values.filter((value) => typeof value === "string") : [];
  const description = `${name}:${quote(values.length === 1 ? values[0] : values.slice(0, 40))}`;
  const plans = [
    ...(values.length > 0 ? [columnValuesPlan(context, name, description, values)] : []),
    ...(dates.length > 0 ? phrases(dates) : []),
    ...(texts.length > 0 ? words(texts) : []),
  ].filter((plan) => plan !== undefined);
  return plans.length > 1 ? anyOf(plans) : plans[0];
}

function isValue(context: Context, name: string, text: string): boolean {
  const checked = unlessInvalid(() => {
    const operand = operandOf(context, name, text);
    if (knownField(context.scope, name).type === "number") refuseRounding(name, text, operand);
    return operand;
  });
  return checked !== undefined;
}

/** A fraction that no double holds could only be matched by documents with another value. */
function refuseRounding(name: string, given: unknown, { interval: [value], exact }: Operand): void {
  if (exact || typeof given !== "string" || given.length < 16 || !NUMBER_TEXT.test(given)) return;
  const digits = given.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "").length;
  if (digits === 0) return;
  const spellings = [value, value.toPrecision(Math.min(digits, MAX_DIGITS))];
  if (spellings.map(sortableNumber).includes(sortableNumber(given))) return;
  throw new InvalidInputError(
    `${given} has more digits than the number field ${quote(name)} keeps of a fraction. ` +
      `Search for ${value}, or put such values as strings into a keyword or json field`,
  );
}

export function columnPlan(
  { budget, boost }: Context,
  description: string,
  test: ColumnTest,
): Plan {
  budget.usesBounds ||= !test.unbounded;
  return new ColumnPlan(description, test, boost);
}

/**
 * `acceptsExact` decides for a large integer that rounds to the same double as one of `operands`.
 */
function intervalsPlan(
  context: Context,
  name: string,
  description: string,
  { intervals, operands }: { intervals: readonly Interval[]; operands: readonly Operand[] },
  acceptsExact: (value: number, forms: readonly string[]) => boolean,
): Plan {
  const test = withinIntervals(name, intervals);
  const points = new Set(operands.flatMap(({ doubtful }) => doubtful ?? []));
  if (points.size === 0) return columnPlan(context, description, test);
  const field: Field = knownField(context.scope, name);
  const { convert } = converterOf(field);
  const accepts = (stored: unknown) => {
    const value = convert(stored);
    if (typeof value !== "number") return false;
    if (field.type !== "number" || !points.has(value)) return test.accepts(value, 0);
    return acceptsExact(value, exactForms(coerced(field, stored) as number | bigint));
  };
  context.budget.usesBounds = true;
  return new ExactPlan(
    description,
    name,
    intervals,
    { points: [...points], accepts },
    context.boost,
  );
}

export function columnValuesPlan(
  context: Context,
  name: string,
  description: string,
  values: readonly unknown[],
): Plan {
  const operands = Array.from(values, (value) => operandOf(context, name, value));
  if (knownField(context.scope, name).type === "number")
    for (const [i, operand] of operands.entries()) refuseRounding(name, values[i], operand);
  const wanted = new Set(operands.flatMap(({ exact }) => exact ?? []));
  const intervals = operands.map(({ interval }) => interval);
  return intervalsPlan(context, name, description, { intervals, operands }, (_, forms) =>
    forms.some((form) => wanted.has(form)),
  );
}

/** Whether a large integer lies below (-1), at (0) or above (1) an end of a range. */
function compareExact(
  value: number,
  forms: readonly string[],
  { interval: [end], exact }: Operand,
): number {
  if (value !== end || !exact) return Math.sign(value - end);
  if (forms.some((form) => exact.includes(form))) return 0;
  return (forms.at(-1) as string) < (exact.at(-1) as string) ? -1 : 1;
}

export function columnRangePlan(context: Context, name: string, range: Range<unknown>): Plan {
  const [aboveLow, belowHigh] = [range.gt !== undefined, range.lt !== undefined];
  const [low, high] = [aboveLow ? range.gt : range.gte, belowHigh ? range.lt : range.lte].map(
    (end) => (end === undefined ? undefined : operandOf(context, name, end)),
  );
  const interval: Interval = [
    !low ? -Number.MAX_VALUE : aboveLow ? adjacent(low.interval[1], 1) : low.interval[0],
    !high ? Number.MAX_VALUE : belowHigh ? adjacent(high.interval[0], -1) : high.interval[1],
  ];
  const operands = [low, high].filter((end) => end !== undefined);
  return intervalsPlan(
    context,
    name,
    `${name}:${describeRange(range)}`,
    { intervals: [interval], operands },
    (value, forms) =>
      (!low || compareExact(value, forms, low) >= Number(aboveLow)) &&
      (!high || -compareExact(value, forms, high) >= Number(belowHigh)),
  );
}
