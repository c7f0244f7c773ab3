// Plans that compare a field's values, for queries and filters alike. This file chooses by the
// field's type: terms here, columns in values-columns.ts, and json names in json.ts.

import { normalizePattern } from "../../analysis/analyze.js";
import { coerced } from "../../schema/convert.js";
import { overflowOf } from "../../schema/json/names.js";
import { type Field, ID_FIELD, spelledTextOf } from "../../schema/schema.js";
import { fitsTerm, MAX_TERM_BYTES } from "../../schema/values.js";
import { columnsOf, wholeValuesName } from "../../segment/sections.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { AlternativesPlan } from "../plans/alternatives.js";
import { anyOf } from "../plans/boolean.js";
import { anyValue } from "../plans/columns.js";
import { AllPlan, HasContentPlan } from "../plans/constant.js";
import { PatternPlan, TermSetPlan } from "../plans/expansion.js";
import type { Plan } from "../plans/plan.js";
import { allowPattern, type Context, knownField, unlessInvalid } from "./context.js";
import { jsonExistsPlan, jsonPrefixPlan, jsonRangePlan, jsonValuesPlan } from "./json.js";
import { prefixPattern, rangePattern } from "./patterns/ranges.js";
import type { Range } from "./query.js";
import {
  columnPlan,
  columnRangePlan,
  columnValuesPlan,
  valuesOrWords,
  wrongValue,
} from "./values-columns.js";

/**
 * The plan of a field, or that of its overflow in the catch-all if the schema has one. There a
 * condition that the field itself cannot take, such as status:"n/a" on a number, is no error.
 */
export function withOverflow<P extends Plan | undefined>(
  context: Context,
  name: string,
  make: (name: string) => P,
): P | Plan {
  const overflow = overflowOf(context.scope.fields, name);
  if (overflow === undefined) return make(name);
  const own = unlessInvalid(() => make(name));
  const other = own ? unlessInvalid(() => make(overflow)) : make(overflow);
  return own && other ? anyOf([own, other]) : (own ?? (other as P));
}

const hasTerms = ({ type }: Field) => type === "text" || type === "keyword";

/** Checks a value that is compared with a text or keyword field. */
export function termOf(context: Context, name: string, given: unknown): string {
  const value = coerced(knownField(context.scope, name), given);
  if (typeof value === "string") return value;
  if (name === ID_FIELD && (Number.isSafeInteger(value) || typeof value === "bigint"))
    return String(value);
  throw wrongValue(name, "strings", given);
}

/** Filters compare a text field with `keyword` by its whole values. Queries compare its words. */
export type Compared = "words" | "whole";

function termsNameOf(name: string, field: Field, compared: Compared): string {
  return compared === "whole" && field.type === "text" ? wholeValuesName(name) : name;
}

function ownValues(
  context: Context,
  name: string,
  values: readonly unknown[],
  compared: Compared,
): Plan {
  const field = knownField(context.scope, name);
  if (field.type === "json") return jsonValuesPlan(context, name, values);
  const description = `${name}:${quote(values.length === 1 ? values[0] : values.slice(0, 40))}`;
  if (compared === "words" && spelledTextOf(field)) {
    const words = (texts: readonly string[]) => [
      new TermSetPlan(description, name, texts, context.boost),
    ];
    return valuesOrWords(context, name, values, { words }) ?? anyOf([]);
  }
  if (!hasTerms(field)) return columnValuesPlan(context, name, description, values);
  const terms = Array.from(values, (value) => termOf(context, name, value));
  const termsName = termsNameOf(name, field, compared);
  if (termsName !== name && !terms.every(fitsTerm)) {
    throw new InvalidInputError(
      `field ${quote(name)} keeps values of up to ${MAX_TERM_BYTES} bytes whole. Search for a longer one as a phrase`,
    );
  }
  return new TermSetPlan(description, termsName, terms, context.boost);
}

export function anyOfValues(
  context: Context,
  field: string,
  values: readonly unknown[],
  compared: Compared = "words",
): Plan {
  context.budget.spend("values", values.length);
  const mayOverflow = overflowOf(context.scope.fields, field) !== undefined;
  return withOverflow(context, field, (name) => {
    // Of a list such as [200, "n/a"], the field compares the values that it can take.
    const fits = (value: unknown) =>
      unlessInvalid(() => ownValues(context, name, [value], compared));
    return ownValues(
      context,
      name,
      mayOverflow && name === field ? values.filter(fits) : values,
      compared,
    );
  });
}

const isPlainNumber = (end: unknown) =>
  typeof end === "number" || (typeof end === "string" && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(end));

export function rangePlan(
  context: Context,
  field: string,
  range: Range<unknown>,
  compared: Compared = "words",
): Plan {
  const { gt, gte, lt, lte } = range;
  if ((gt !== undefined && gte !== undefined) || (lt !== undefined && lte !== undefined)) {
    throw new InvalidInputError(
      `the range on ${quote(field)} may have one of "gt" and "gte", and one of "lt" and "lte"`,
    );
  }
  if ([gt, gte, lt, lte].every((end) => end === undefined)) return existsPlan(context, field);
  return withOverflow(context, field, (name) => {
    const known = knownField(context.scope, name);
    if (known.type === "json") return jsonRangePlan(context, name, range);
    if (!hasTerms(known)) return columnRangePlan(context, name, range);
    // Digits with a leading zero are a code of fixed width, which text compares rightly.
    if ([gt, gte, lt, lte].every((end) => end === undefined || isPlainNumber(end))) {
      context.budget.warnings.push(
        `field ${quote(name)} is of type ${known.type}, so the range compares text, in which 95 comes after 1000. ` +
          "To compare numbers, make it a number field with reindex",
      );
    }
    const analyzer = compared === "words" ? context.scope.analyzers.get(name) : undefined;
    const end = (given: unknown) => {
      if (given === undefined) return undefined;
      const term = termOf(context, name, given);
      return analyzer ? normalizePattern(analyzer, term) : term;
    };
    const pattern = rangePattern({ gt: end(gt), gte: end(gte), lt: end(lt), lte: end(lte) });
    return new PatternPlan(
      termsNameOf(name, known, compared),
      pattern,
      allowPattern(context),
      context.boost,
    );
  });
}

/** The whole values that begin with a prefix, for a filter. */
export function prefixPlan(context: Context, field: string, prefix: string): Plan {
  return withOverflow(context, field, (name) => {
    const known = knownField(context.scope, name);
    const limit = allowPattern(context);
    if (known.type === "json") return jsonPrefixPlan(context, name, prefix);
    return new PatternPlan(termsNameOf(name, known, "whole"), prefixPattern(prefix), limit, 0);
  });
}

export function existsPlan(context: Context, field: string): Plan {
  if (field === ID_FIELD) return new AllPlan(context.boost);
  return withOverflow(context, field, (name) => {
    const known = knownField(context.scope, name);
    if (known.type === "json") return jsonExistsPlan(context, name);
    const [column] = columnsOf(name, known);
    // A field that is filtered as plain text has a value where it has a word.
    if (!column || "filterBy" in known) return new HasContentPlan(name, context.boost);
    const plan = columnPlan(context, `${name}:*`, anyValue(column.name, column.kind !== "numbers"));
    // The column of a text field lacks values that are too long, and its words lack those such as
    // "?".
    return known.type === "text"
      ? new AlternativesPlan([plan, new HasContentPlan(name, context.boost)])
      : plan;
  });
}
