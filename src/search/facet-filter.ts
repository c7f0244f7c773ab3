import type { Schema } from "../schema/schema.js";
import { isRecord, rule } from "../util/options.js";
import type { Filter } from "./query/query.js";

/** A search counts at most this many facets, so it needs no more conditions for them. */
const MAX_CONDITIONS = 64;

/**
 * Conditions by field, as in a filter. An empty list or `undefined` selects nothing, and so keeps
 * all.
 */
export type FacetFilter<S extends Schema = Schema> = Omit<
  Exclude<Filter<S>, string>,
  "$and" | "$or" | "$not" | "$query"
>;

export const FACET_FILTER = rule(
  `at most ${MAX_CONDITIONS} conditions by field, such as { tag: ["sea"] }, without $and or $or`,
  (value) =>
    isRecord(value) &&
    Object.keys(value).length <= MAX_CONDITIONS &&
    !["$and", "$or", "$not", "$query"].some((key) => Object.hasOwn(value, key)),
);

interface Filtering {
  filter?: Filter;
  facetFilter?: FacetFilter;
}

/** The conditions of `facetFilter` that narrow the search. */
export function selectionsOf({ facetFilter = {} }: Filtering): [string, unknown][] {
  return Object.entries(facetFilter).filter(
    ([, condition]) => condition !== undefined && !(Array.isArray(condition) && !condition.length),
  );
}

/** A selected value is a facet's bucket, so it must not match as a phrase within a longer one. */
function byWholeValues(condition: unknown): unknown {
  if (condition === null) return condition;
  if (!isRecord(condition) || condition instanceof Date) return { equals: condition };
  const { in: equals, ...others } = condition;
  return Array.isArray(equals) && !("equals" in others) ? { ...others, equals } : condition;
}

/** The options, with `facetFilter` folded into `filter`, but for the condition on `ignored`. */
export function withSelections<T extends Filtering>(options: T, ignored?: string): T {
  if (options.facetFilter === undefined) return options;
  const kept = Object.fromEntries(
    selectionsOf(options)
      .filter(([field]) => field !== ignored)
      .map(([field, condition]) => [field, byWholeValues(condition)]),
  );
  const { filter } = options;
  return { ...options, filter: filter === undefined ? kept : { $and: [filter, kept] } };
}
