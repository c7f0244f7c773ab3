import type { Analyzer } from "../../analysis/analyzer.js";
import type { Reader } from "../../reader/reader.js";
import { resolveField, rootOf } from "../../schema/json/names.js";
import type { Field } from "../../schema/schema.js";
import { hasCode, InvalidInputError, quote } from "../../util/errors.js";
import { didYouMean } from "../near-name.js";
import type { Peers } from "../peers.js";
import type { ExpansionLimit } from "../plans/expansion.js";
import type { CommitStatistics } from "../plans/plan.js";
import type { Retriever } from "../vectors/nearest.js";
import { type Budget, LIMITS } from "./limits.js";
import { BOOST, type QueryOptions } from "./options.js";
import { Synonyms } from "./synonyms.js";

/**
 * The index that a query is compiled against: its fields, their analyzers, and its location for
 * errors.
 */
export type QueryScope = Pick<Reader, "location" | "fields" | "analyzers"> & {
  /** These are set if the leaves to search are only a share of their commit. */
  readonly statistics?: () => CommitStatistics;
  readonly retriever?: (filter: unknown) => Retriever;
  readonly peers?: (filter: unknown) => Peers;
};

/** A field in which words are searched. A keyword field has no analyzer: it holds exact values. */
export interface Target {
  readonly name: string;
  readonly analyzer: Analyzer | undefined;
  readonly weight: number;
}

/** The settings that a clause inherits from the clauses around it, such as its fields and boost. */
export interface Context {
  readonly scope: QueryScope;
  readonly options: QueryOptions;
  readonly budget: Budget;
  readonly synonyms: Synonyms | undefined;
  /** The fields in which a word is searched when it names no field. */
  readonly targets: readonly Target[];
  readonly boost: number;
  readonly depth: number;
  /** True in an exclusion or a filter, where `fuzzy` and `prefix` must not widen a word. */
  readonly exact: boolean;
  /** True if values come from query text, where numbers and booleans arrive as strings. */
  readonly spelled: boolean;
}

/** What `make` returns, or `undefined` if it refuses its input. */
export function unlessInvalid<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch (error) {
    if (hasCode(error, "invalid_input")) return undefined;
    throw error;
  }
}

export function knownField(scope: QueryScope, name: string): Field {
  const field = resolveField(scope.fields, name);
  if (field) return field;
  const names = Object.keys(scope.fields);
  const listed = names.slice(0, 12).map(quote).join(", ") + (names.length > 12 ? ", …" : "");
  throw new InvalidInputError(
    `${scope.location}: the index has no field ${quote(name)}${didYouMean(name, names)}; it has ${listed || "none"}`,
  );
}

/**
 * Returns the field `name`, which has words or is a keyword. For any other field it throws, and
 * names `use` in the error.
 */
export function wordsField(scope: QueryScope, name: string, use: string, weight = 1): Target {
  const { type } = knownField(scope, name);
  if (type === "keyword" || scope.analyzers.has(rootOf(scope.fields, name)))
    return { name, analyzer: scope.analyzers.get(rootOf(scope.fields, name)), weight };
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
  // Typeahead finds its own targets, since it also takes number and date fields.
  const targets = options.typeahead ? [] : targetsOf(scope, options.fields);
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

/**
 * The context for a filter. It drops the search's options, so that they cannot change what the
 * filter means.
 */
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

/**
 * Charges one pattern to the query's budget, and returns how many terms the pattern may expand to.
 */
export function allowPattern({ budget, options }: Context): ExpansionLimit {
  budget.spend("patterns");
  budget.expanded ??= new Map();
  return {
    terms: options.maxExpansions ?? LIMITS.expansions,
    truncate: options.lenient === true,
    together: budget.expanded,
  };
}
