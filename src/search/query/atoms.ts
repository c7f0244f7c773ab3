// The nodes of a query that hold no other nodes.

import { analyze, normalizePattern } from "../../analysis/analyze.js";
import { anyOf } from "../plans/boolean.js";
import { AllPlan } from "../plans/constant.js";
import { PatternPlan, type TermPattern } from "../plans/expansion.js";
import type { Plan } from "../plans/plan.js";
import { allowPattern, boosted, type Context, type Target, wordsField } from "./context.js";
import { OptionalClauses } from "./minimum.js";
import { type Normalize, regexpPattern, wildcardPattern } from "./patterns/expressions.js";
import { prefixPattern } from "./patterns/ranges.js";
import { phrasePlan, termsPlan } from "./phrases.js";
import type { QueryKinds, WordOptions } from "./query.js";
import { anyOfValues, existsPlan, hasTerms, rangePlan, termOf } from "./values.js";
import { addWords, fuzzyPlan } from "./words.js";

export function targetsFor(
  context: Context,
  field: string | undefined,
  use: string,
): readonly Target[] {
  return field === undefined ? context.targets : [wordsField(context.scope, field, use)];
}

/** A plan for each field, of which any may match. It is `undefined` if no field makes one. */
function inEach(
  context: Context,
  field: string | undefined,
  use: string,
  make: (target: Target) => Plan | undefined,
) {
  const plans = targetsFor(context, field, use).flatMap((target) => make(target) ?? []);
  return plans.length > 0 ? anyOf(plans) : undefined;
}

function patterns(
  context: Context,
  field: string | undefined,
  use: string,
  make: (normalize: Normalize) => TermPattern,
) {
  return inEach(context, field, use, ({ name, analyzer, weight }) => {
    const limit = allowPattern(context);
    const pattern = make((text) => (analyzer ? normalizePattern(analyzer, text) : text));
    return new PatternPlan(name, pattern, limit, context.boost * weight);
  });
}

/** In a field without terms, such as a number field, the text is parsed as one value. */
function spelledValue(context: Context, field: string | undefined, text: string): Plan | undefined {
  if (field === undefined || hasTerms(context, field)) return undefined;
  return anyOfValues({ ...context, spelled: true }, field, [text]);
}

/**
 * Plain words as one clause. `whole` makes each run of a script without spaces match as a phrase
 * only.
 */
export function wordsPlan(
  context: Context,
  field: string | undefined,
  words: readonly string[],
  settings: WordOptions & { whole?: boolean },
): Plan | undefined {
  const { options, exact } = context;
  const {
    operator = options.operator,
    fuzzy = !exact && options.fuzzy,
    prefix,
    minimumShouldMatch,
    whole,
  } = settings;
  const optional = new OptionalClauses();
  const partial = operator !== "and" && !exact && !whole;
  addWords(optional, context, targetsFor(context, field, "a word"), words, {
    fuzzy,
    prefix,
    partial,
  });
  if (optional.plans.length === 0) return undefined;
  const minimum = operator === "and" ? "100%" : minimumShouldMatch;
  return (minimum === undefined ? undefined : optional.atLeast(minimum)) ?? anyOf(optional.plans);
}

type Atoms = Omit<QueryKinds, "bool">;

/**
 * Makes the plan for each kind of node. `context.boost` already includes the boost of the node. A
 * node that has no terms, such as a stop word, gives `undefined`.
 */
export const ATOMS: { [K in keyof Atoms]: (context: Context, node: Atoms[K]) => Plan | undefined } =
  {
    match: (context, node) =>
      spelledValue(context, node.field, node.text) ??
      wordsPlan(context, node.field, [node.text], node),

    phrase: (context, { field, text, slop }) =>
      spelledValue(context, field, text) ??
      inEach(context, field, "a phrase", (target) => phrasePlan(context, target, text, slop)),

    term(context, { field, value }) {
      if (!hasTerms(context, field)) return anyOfValues(context, field, [value]);
      return termsPlan(context, wordsField(context.scope, field, "a term"), [
        { term: termOf(field, value), position: 0 },
      ]);
    },

    terms: (context, { field, values }) => anyOfValues(context, field, values),

    range(context, range) {
      if (range.field !== undefined) return rangePlan(context, range.field, range);
      return inEach(context, undefined, "a range", ({ name, weight }) =>
        rangePlan(boosted(context, weight), name, range),
      );
    },

    prefix: (context, { field, text }) =>
      patterns(context, field, "a prefix", (normalize) => prefixPattern(normalize(text))),

    wildcard: (context, { field, pattern }) =>
      patterns(context, field, "a wildcard", (normalize) => wildcardPattern(pattern, normalize)),

    regexp: (context, { field, pattern }) =>
      patterns(context, field, "a regular expression", (normalize) =>
        regexpPattern(pattern, normalize),
      ),

    fuzzy: (context, { field, text, edits = 2, prefixLength }) =>
      inEach(context, field, "a fuzzy word", (target) => {
        const { analyzer } = target;
        // The field holds stems, so the distance is taken from the word's stem.
        const tokens = analyzer ? analyze(analyzer, text) : [];
        const word =
          tokens.length === 1 ? tokens[0].term : analyzer ? normalizePattern(analyzer, text) : text;
        if (word === "") return undefined;
        return fuzzyPlan(context, target, word, edits, edits === 0 ? word.length : prefixLength);
      }),

    exists: (context, { field }) => existsPlan(context, field),

    all: (context) => new AllPlan(context.boost),
  };
