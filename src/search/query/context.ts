import type { Analyzer } from "../../analysis/analyzer.js";
import type { Reader } from "../../reader/reader.js";
import { type Field, fieldOf } from "../../schema/schema.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import type { ExpansionLimit } from "../plans/expansion.js";
import { type Budget, LIMITS } from "./limits.js";
import { BOOST, type QueryOptions } from "./options.js";
import { Synonyms } from "./synonyms.js";

/** What a query is read against. */
export type QueryScope = Pick<Reader, "location" | "fields" | "analyzers">;

/** A field in which words are looked for. One without an analyzer holds exact values. */
export interface Target {
  readonly name: string;
  readonly analyzer: Analyzer | undefined;
  readonly weight: number;
}

/** What holds at one place in a query. */
export interface Context {
  readonly scope: QueryScope;
  readonly options: QueryOptions;
  readonly budget: Budget;
  readonly synonyms: Synonyms | undefined;
  /** Where words without a field are looked for. */
  readonly targets: readonly Target[];
  readonly boost: number;
  readonly depth: number;
  /** In an exclusion or a filter, where a word must not stand for words that are only like it. */
  readonly exact: boolean;
  /** Values come from a query's text, so numbers and booleans are spelled out. */
  readonly spelled: boolean;
}

export function knownField(scope: QueryScope, name: string): Field {
  const field = fieldOf(scope.fields, name);
  if (field) return field;
  const names = Object.keys(scope.fields);
  const listed = names.slice(0, 12).map(quote).join(", ") + (names.length > 12 ? ", …" : "");
  throw new InvalidInputError(
    `${scope.location}: the index has no field ${quote(name)}; it has ${listed || "none"}`,
  );
}

/** A text or keyword field. `use` says what needs it to be one. */
export function wordsField(scope: QueryScope, name: string, use: string, weight = 1): Target {
  const { type } = knownField(scope, name);
  if (type === "text" || type === "keyword")
    return { name, analyzer: scope.analyzers.get(name), weight };
  throw new InvalidInputError(
    `${use} needs a text or keyword field, and ${quote(name)} is of type ${type}`,
  );
}

export function targetsOf(scope: QueryScope, fields: QueryOptions["fields"]): Target[] {
  if (fields === undefined) {
    const targets: Target[] = [];
    for (const [name, analyzer] of scope.analyzers) targets.push({ name, analyzer, weight: 1 });
    return targets;
  }
  const weights = Array.isArray(fields)
    ? new Map(fields.map((name) => [name, 1]))
    : Object.entries(fields);
  return Array.from(weights, ([name, weight]) => wordsField(scope, name, '"fields"', weight));
}

export function rootContext(scope: QueryScope, options: QueryOptions, budget: Budget): Context {
  const synonyms = options.synonyms && Synonyms.of(options.synonyms);
  const targets = targetsOf(scope, options.fields);
  return {
    scope,
    options,
    budget,
    synonyms,
    targets,
    boost: 1,
    depth: 0,
    exact: false,
    spelled: false,
  };
}

/** A filter means the same whatever options its search has. */
export function filterContext({ scope, options, budget, depth }: Context): Context {
  return {
    ...rootContext(scope, { maxExpansions: options.maxExpansions }, budget),
    depth,
    exact: true,
  };
}

export function boosted(context: Context, factor = 1): Context {
  if (factor === 1) return context;
  const boost = context.boost * factor;
  if (!BOOST.accepts(boost))
    throw new InvalidInputError(`the query's boosts multiply to ${boost}, not ${BOOST.expected}`);
  return { ...context, boost };
}

export function deeper(context: Context): Context {
  if (context.depth === LIMITS.depth)
    throw new InvalidInputError(`the query is nested more than ${LIMITS.depth} deep`);
  return { ...context, depth: context.depth + 1 };
}

/** Counts one more pattern, and returns how far it may expand. */
export function allowPattern({ budget, options }: Context): ExpansionLimit {
  budget.spend("patterns");
  budget.expanded ??= new Map();
  return {
    terms: options.maxExpansions ?? LIMITS.expansions,
    truncate: options.lenient === true,
    together: budget.expanded,
  };
}
