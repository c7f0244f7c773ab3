// Plans that compare a field's values, for queries and filters alike.

import { normalizePattern } from "../../analysis/analyze.js";
import { ID_FIELD } from "../../schema/schema.js";
import { parseDate, VALUE_TYPES } from "../../schema/values.js";
import { columnsOf } from "../../segment/sections.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import {
  anyValue,
  ColumnPlan,
  type ColumnTest,
  type Interval,
  withinIntervals,
} from "../plans/columns.js";
import { AllPlan, HasContentPlan } from "../plans/constant.js";
import { PatternPlan, TermSetPlan } from "../plans/expansion.js";
import type { Plan } from "../plans/plan.js";
import { allowPattern, type Context, knownField } from "./context.js";
import { describeRange, rangePattern } from "./patterns/ranges.js";
import type { Range } from "./query.js";

const DAY_MS = 86_400_000;

/**
 * The next double above (1) or below (-1) `value`. It turns an exclusive bound into an inclusive
 * one.
 */
function adjacent(value: number, direction: 1 | -1): number {
  if (value === 0) return direction * Number.MIN_VALUE;
  const float = Float64Array.of(value);
  new BigInt64Array(float.buffer)[0] += BigInt(Math.sign(value) * direction);
  return float[0];
}

/** The whole of a year, month or day, such as 2024, 2024-03 or 2024-03-31. */
function periodOf(text: string): Interval | undefined {
  const [, year, month, day] = /^(\d{4})(?:-(\d\d)(?:-(\d\d))?)?$/.exec(text) ?? [];
  const start = year && parseDate(`${year}-${month ?? "01"}-${day ?? "01"}`);
  if (typeof start !== "number") return undefined;
  const date = new Date(start);
  return [
    start,
    adjacent(day ? start + DAY_MS : date.setUTCMonth(date.getUTCMonth() + (month ? 1 : 12)), -1),
  ];
}

function unspelled(text: string): unknown {
  if (/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text)) return Number(text);
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : text;
}

function wrongValue(field: string, expected: string, given: unknown): InvalidInputError {
  return new InvalidInputError(`field ${quote(field)} holds ${expected}, not ${quote(given)}`);
}

/**
 * The interval of column values that equal a value from a query. A date without a time is its whole
 * day.
 */
function intervalOf(context: Context, field: string, given: unknown): Interval {
  const { type } = knownField(context.scope, field);
  if (type !== "number" && type !== "date" && type !== "boolean") {
    throw new InvalidInputError(
      `field ${quote(field)} is of type ${type}, and cannot be compared with a value`,
    );
  }
  const period = type === "date" && typeof given === "string" ? periodOf(given) : undefined;
  if (period) return period;
  const { convert, expected } = VALUE_TYPES[type];
  const value = convert(context.spelled && typeof given === "string" ? unspelled(given) : given);
  if (typeof value !== "number") throw wrongValue(field, expected, given);
  return [value, value];
}

export function hasTerms(context: Context, field: string): boolean {
  const { type } = knownField(context.scope, field);
  return type === "text" || type === "keyword";
}

/** Checks a value that is compared with a text or keyword field. */
export function termOf(field: string, given: unknown): string {
  if (typeof given === "string") return given;
  if (field === ID_FIELD && Number.isSafeInteger(given)) return String(given);
  throw wrongValue(field, "strings", given);
}

export function columnPlan(
  { budget, boost }: Context,
  description: string,
  test: ColumnTest,
): Plan {
  budget.usesBounds ||= !test.unbounded;
  return new ColumnPlan(description, test, boost);
}

export function anyOfValues(context: Context, field: string, values: readonly unknown[]): Plan {
  context.budget.spend("values", values.length);
  const description = `${field}:${quote(values.length === 1 ? values[0] : values.slice(0, 40))}`;
  if (hasTerms(context, field)) {
    return new TermSetPlan(
      description,
      field,
      Array.from(values, (value) => termOf(field, value)),
      context.boost,
    );
  }
  const intervals = Array.from(values, (value) => intervalOf(context, field, value));
  return columnPlan(context, description, withinIntervals(field, intervals));
}

export function rangePlan(context: Context, field: string, range: Range<unknown>): Plan {
  const { gt, gte, lt, lte } = range;
  if ((gt !== undefined && gte !== undefined) || (lt !== undefined && lte !== undefined)) {
    throw new InvalidInputError(
      `the range on ${quote(field)} may have one of "gt" and "gte", and one of "lt" and "lte"`,
    );
  }
  if ([gt, gte, lt, lte].every((end) => end === undefined)) return existsPlan(context, field);
  if (hasTerms(context, field)) {
    const analyzer = context.scope.analyzers.get(field);
    const end = (given: unknown) => {
      if (given === undefined) return undefined;
      return analyzer ? normalizePattern(analyzer, termOf(field, given)) : termOf(field, given);
    };
    const pattern = rangePattern({ gt: end(gt), gte: end(gte), lt: end(lt), lte: end(lte) });
    return new PatternPlan(field, pattern, allowPattern(context), context.boost);
  }
  const interval = (given: unknown) => intervalOf(context, field, given);
  const low =
    gt !== undefined
      ? adjacent(interval(gt)[1], 1)
      : gte !== undefined
        ? interval(gte)[0]
        : -Number.MAX_VALUE;
  const high =
    lt !== undefined
      ? adjacent(interval(lt)[0], -1)
      : lte !== undefined
        ? interval(lte)[1]
        : Number.MAX_VALUE;
  return columnPlan(
    context,
    `${field}:${describeRange(range)}`,
    withinIntervals(field, [[low, high]]),
  );
}

export function existsPlan(context: Context, name: string): Plan {
  if (name === ID_FIELD) return new AllPlan(context.boost);
  const [column] = columnsOf(name, knownField(context.scope, name));
  if (!column) return new HasContentPlan(name, context.boost);
  return columnPlan(context, `${name}:*`, anyValue(column.name, column.kind !== "numbers"));
}
