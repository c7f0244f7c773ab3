import { spelledTextOf, valueTypeOf } from "../../schema/schema.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { checkOptions, is, type Rule, rule } from "../../util/options.js";
import { allOf, anyOf, BooleanPlan } from "../plans/boolean.js";
import { AllPlan } from "../plans/constant.js";
import type { Plan } from "../plans/plan.js";
import { type Context, deeper, knownField, wordsField } from "./context.js";
import { withinBox, withinCircle } from "./geo.js";
import { checkMembers, LIST } from "./nodes.js";
import { phrasePlan } from "./phrases.js";
import type { GeoBox, GeoCircle } from "./query.js";
import { anyOfValues, existsPlan, prefixPlan, rangePlan, termOf, withOverflow } from "./values.js";
import { columnPlan, valuesOrWords } from "./values-columns.js";

export type CompileQuery = (context: Context, query: unknown) => Plan | undefined;

const degrees = (limit: number) =>
  rule(
    `degrees from -${limit} to ${limit}`,
    (value) => typeof value === "number" && Math.abs(value) <= limit,
  );

const BOX = { south: degrees(90), west: degrees(180), north: degrees(90), east: degrees(180) };
const CIRCLE = { lat: degrees(90), lon: degrees(180), meters: is.nonNegative };
const PRESENCE = { exists: is.boolean };
const LISTED = { in: LIST, equals: is.checkedLater, ...PRESENCE };
const ORDERED = {
  gt: is.checkedLater,
  gte: is.checkedLater,
  lt: is.checkedLater,
  lte: is.checkedLater,
  ...LISTED,
};
const CONDITIONS: Record<string, Record<string, Rule>> = {
  keyword: { ...ORDERED, prefix: is.string },
  json: { ...ORDERED, prefix: is.string },
  number: ORDERED,
  date: ORDERED,
  boolean: LISTED,
  text: LISTED,
  geo: { box: is.object, radius: is.object, ...PRESENCE },
  binary: PRESENCE,
  vector: PRESENCE,
};

const isPlain = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]";
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value]);
const everyOf = (plans: Plan[]) => (plans.length === 0 ? new AllPlan(0) : allOf(plans));
const not = (plan: Plan) => new BooleanPlan([new AllPlan(0)], [], [plan]);

/** A text field with `keyword` takes the conditions of a keyword. */
const filterTypeOf = (context: Context, field: string) =>
  valueTypeOf(knownField(context.scope, field));

/** The condition `equals`, which compares whole values as a facet counts them. */
function equalsAny(context: Context, field: string, values: readonly unknown[]): Plan {
  if (filterTypeOf(context, field) !== "text") return anyOfValues(context, field, values, "whole");
  throw new InvalidInputError(
    `cannot compare the whole values of ${quote(field)}: it is a text field without "keyword": true`,
  );
}

/** A value or a list of them. Text matches as a phrase, unless its field is filtered by value. */
function matchesAny(context: Context, field: string, values: readonly unknown[]): Plan {
  const type = filterTypeOf(context, field);
  if (!("in" in CONDITIONS[type])) {
    const known = Object.keys(CONDITIONS[type]).join(", ");
    throw new InvalidInputError(
      `the filter on ${quote(field)}, of type ${type}, must be an object with one of: ${known}`,
    );
  }
  const known = knownField(context.scope, field);
  const isSpelled = spelledTextOf(known) !== undefined;
  if (type !== "text" && !("filterBy" in known) && !isSpelled)
    return equalsAny(context, field, values);
  context.budget.spend("values", values.length);
  const phrase = (name: string, text: string) => {
    context.budget.spend("characters", text.length);
    return phrasePlan(context, wordsField(context.scope, name, "a phrase"), text);
  };
  if (isSpelled) {
    const words = (texts: readonly string[]) => texts.map((text) => phrase(field, text));
    const planIn = (name: string) =>
      name === field
        ? valuesOrWords(context, name, values, { words })
        : anyOfValues(context, name, values, "whole");
    return withOverflow(context, field, planIn) ?? anyOf([]);
  }
  const occurs = (name: string, value: unknown) =>
    name !== field && typeof value !== "string"
      ? anyOfValues(context, name, [value])
      : phrase(name, termOf(context, name, value));
  return anyOf(
    Array.from(values).flatMap(
      (value) => withOverflow(context, field, (name) => occurs(name, value)) ?? [],
    ),
  );
}

function geoPlans(
  context: Context,
  field: string,
  { box, radius }: { box?: GeoBox; radius?: GeoCircle },
): Plan[] {
  const plans: Plan[] = [];
  if (box) {
    checkMembers(`the box on ${quote(field)}`, box, BOX, Object.keys(BOX));
    if (box.south > box.north)
      throw new InvalidInputError(`the box on ${quote(field)} has "south" above "north"`);
    plans.push(columnPlan(context, field, withinBox(field, box)));
  }
  if (radius) {
    checkMembers(`the radius on ${quote(field)}`, radius, CIRCLE, Object.keys(CIRCLE));
    plans.push(columnPlan(context, field, withinCircle(field, radius)));
  }
  return plans;
}

function conditionPlan(context: Context, field: string, condition: unknown): Plan {
  const type = filterTypeOf(context, field);
  const where = `the filter on ${quote(field)}`;
  // Ignoring the condition would make { tenant } match every document when `tenant` is unset.
  if (condition === undefined || condition === null) {
    throw new InvalidInputError(`${where} is ${condition}: leave it out, or use { exists: false }`);
  }
  if (!isPlain(condition)) return matchesAny(context, field, listOf(condition));
  checkOptions(where, condition, CONDITIONS[type]);
  const { gt, gte, lt, lte, exists, prefix, equals, in: listed } = condition;
  const plans = geoPlans(context, field, condition);
  if ([gt, gte, lt, lte].some((end) => end !== undefined))
    plans.push(rangePlan(context, field, condition, "whole"));
  if (listed) plans.push(matchesAny(context, field, listed as unknown[]));
  if (equals !== undefined) plans.push(equalsAny(context, field, listOf(equals)));
  if (typeof prefix === "string") plans.push(prefixPlan(context, field, prefix));
  if (exists !== undefined)
    plans.push(exists ? existsPlan(context, field) : not(existsPlan(context, field)));
  if (plans.length > 0) return allOf(plans);
  throw new InvalidInputError(`${where} needs one of: ${Object.keys(CONDITIONS[type]).join(", ")}`);
}

/** Makes the plan for a filter. `outer` must come from `filterContext`. */
export function compileFilter(outer: Context, filter: unknown, compileQuery: CompileQuery): Plan {
  if (typeof filter === "string") return compileQuery(outer, filter) ?? anyOf([]);
  if (!isPlain(filter))
    throw new InvalidInputError(
      `a filter is an object or the text of a query, not ${quote(filter)}`,
    );
  const context = deeper(outer);
  const nested = (inner: unknown) => compileFilter(context, inner, compileQuery);
  const members = Object.entries(filter);
  if (members.length === 0) context.budget.spend("clauses");
  return everyOf(
    members.map(([key, value]) => {
      context.budget.spend("clauses");
      if (key === "$not") return not(nested(value));
      if (key === "$query") return compileQuery(context, value) ?? anyOf([]);
      if (key !== "$and" && key !== "$or") return conditionPlan(context, key, value);
      if (!Array.isArray(value))
        throw new InvalidInputError(`${key} takes a list of filters, not ${quote(value)}`);
      return (key === "$and" ? everyOf : anyOf)(Array.from(value, nested));
    }),
  );
}
