// The nodes of a query that hold no other nodes.

import { allRevisions, normalizePattern, wordsOf } from "../../analysis/analyze.js";
import { overflowOf, rootOf } from "../../schema/json/names.js";
import { CATCH_ALL, spelledTextOf } from "../../schema/schema.js";
import { quote } from "../../util/errors.js";
import { anyOf } from "../plans/boolean.js";
import { AllPlan } from "../plans/constant.js";
import { PatternPlan, type TermPattern } from "../plans/expansion.js";
import type { FuzzyPattern } from "../plans/fuzzy.js";
import type { Plan } from "../plans/plan.js";
import { StopWordsPlan } from "./clauses.js";
import {
  allowPattern,
  boosted,
  type Context,
  knownField,
  type Target,
  wordsField,
} from "./context.js";
import { jsonSpelledPlan } from "./json.js";
import { OptionalClauses } from "./minimum.js";
import { EditsPattern } from "./patterns/edits.js";
import { type Normalize, regexpPattern, wildcardPattern } from "./patterns/expressions.js";
import { prefixPattern } from "./patterns/ranges.js";
import { typoPattern } from "./patterns/stems.js";
import { bestOfPlans, phrasePlan, phrasesOf, termsPlan } from "./phrases.js";
import type { QueryKinds, WordOptions } from "./query.js";
import { anyOfValues, existsPlan, rangePlan, termOf, withOverflow } from "./values.js";
import { columnValuesPlan, valuesOrWords } from "./values-columns.js";
import { addWords, fuzzyPlan } from "./words.js";

const hasWords = (context: Context, field: string) =>
  knownField(context.scope, field).type === "keyword" ||
  context.scope.analyzers.has(rootOf(context.scope.fields, field));

/**
 * The fields in which a clause looks for words: the named one and its overflow, or else the default
 * ones.
 */
export function targetsFor(
  context: Context,
  field: string | undefined,
  use: string,
): readonly Target[] {
  if (field === undefined) return context.targets;
  const overflow = overflowOf(context.scope.fields, field);
  const names =
    overflow === undefined ? [field] : hasWords(context, field) ? [field, overflow] : [overflow];
  return names.map((name) => wordsField(context.scope, name, use));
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
    // Revisions of the analysis may spell the pattern differently, and the field has terms of each.
    const revisions = analyzer ? allRevisions(analyzer) : [undefined];
    const plans = revisions.map((revision) => {
      const limit = allowPattern(context);
      const pattern = make((text) => (revision ? normalizePattern(revision, text) : text));
      return new PatternPlan(name, pattern, limit, context.boost * weight);
    });
    return bestOfPlans(plans);
  });
}

/**
 * Looks for a text in one field. `words` makes the plan for a context whose only target is that
 * field. A field without words parses the text as one value, and a json field does both.
 */
function textPlan(
  context: Context,
  field: string | undefined,
  text: string,
  words: (context: Context) => Plan | undefined,
): Plan | undefined {
  if (field === undefined) return words(context);
  return withOverflow(context, field, (name) => {
    if (!hasWords(context, name)) {
      context.budget.spend("values");
      return columnValuesPlan({ ...context, spelled: true }, name, `${name}:${quote(text)}`, [
        text,
      ]);
    }
    const target = wordsField(context.scope, name, "a word");
    if (spelledTextOf(knownField(context.scope, name))) {
      context.budget.spend("values");
      return valuesOrWords(context, name, [text], {
        words: () => [words({ ...context, targets: [target] })],
        phrases: () => [phrasePlan(context, target, text)],
      });
    }
    const plan = words({ ...context, targets: [target] });
    if (knownField(context.scope, name).type !== "json") return plan;
    const value = jsonSpelledPlan(context, name, text, plan === undefined);
    return plan && value ? anyOf([plan, value]) : (plan ?? value);
  });
}

/**
 * `name:value` in the text of a query. In a json field, a value of several words, such as a UUID,
 * must occur as a phrase.
 */
function spelledTermPlan(context: Context, text: string): Plan | undefined {
  const [target] = context.targets;
  const isWord = target.analyzer && wordsOf(target.analyzer, text).length === 1;
  return isWord ? wordsPlan(context, undefined, [text], {}) : phrasePlan(context, target, text);
}

/** The pattern of a `fuzzy` node. Text that is not one word with a term is taken as it stands. */
function nearPattern(
  { analyzer }: Target,
  text: string,
  maxEdits: number,
  prefixLength: number | undefined,
): FuzzyPattern | undefined {
  // Without edits the whole term is fixed, so that only its part of the lexicon is read.
  const fixed = maxEdits === 0 ? Number.POSITIVE_INFINITY : prefixLength;
  const words = analyzer ? wordsOf(analyzer, text) : [];
  const pattern =
    analyzer && words.length === 1 && typoPattern(analyzer, words[0].term, () => maxEdits, fixed);
  const word = analyzer ? normalizePattern(analyzer, text) : text;
  return (
    pattern || (word === "" ? undefined : new EditsPattern(word, { maxEdits, prefixLength: fixed }))
  );
}

function phraseInEach(context: Context, text: string, slop: number | undefined) {
  const plan = inEach(context, undefined, "a phrase", (target) =>
    phrasePlan(context, target, text, slop),
  );
  const dropped = context.targets.some(
    ({ analyzer }) => analyzer?.filter && phrasesOf(context, analyzer, text).onlyStopWords,
  );
  return plan && dropped ? new StopWordsPlan(plan) : plan;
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
  const plan =
    (minimum === undefined ? undefined : optional.atLeast(minimum)) ?? anyOf(optional.plans);
  return optional.hasContent ? plan : new StopWordsPlan(plan);
}

type Atoms = Omit<QueryKinds, "bool">;

/**
 * Makes the plan for each kind of node. `context.boost` already includes the boost of the node. A
 * node that has no terms, such as a stop word, gives `undefined`.
 */
export const ATOMS: { [K in keyof Atoms]: (context: Context, node: Atoms[K]) => Plan | undefined } =
  {
    match: (context, node) =>
      textPlan(context, node.field, node.text, (inner) =>
        wordsPlan(inner, undefined, [node.text], node),
      ),

    phrase: (context, { field, text, slop }) =>
      textPlan(context, field, text, (inner) => phraseInEach(inner, text, slop)),

    term(context, { field, value }) {
      if (context.spelled && typeof value === "string") {
        const plan = textPlan(context, field, value, (inner) => spelledTermPlan(inner, value));
        // A catch-all makes every name a field, but in a search box "https://a.org" is just text.
        const mayBeText =
          context.options.lenient && rootOf(context.scope.fields, field) === CATCH_ALL;
        const text = mayBeText ? phraseInEach(context, `${field}:${value}`, undefined) : undefined;
        return plan && text ? anyOf([plan, text]) : (plan ?? text);
      }
      const { type } = knownField(context.scope, field);
      if (type !== "text" && type !== "keyword") return anyOfValues(context, field, [value]);
      return withOverflow(context, field, (name) =>
        name === field
          ? termsPlan(context, wordsField(context.scope, name, "a term"), [
              { term: termOf(context, name, value), position: 0 },
            ])
          : anyOfValues(context, name, [value]),
      );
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
        const pattern = nearPattern(target, text, edits, prefixLength);
        return pattern && fuzzyPlan(context, target, pattern);
      }),

    exists: (context, { field }) => existsPlan(context, field),

    all: (context) => new AllPlan(context.boost),
  };
