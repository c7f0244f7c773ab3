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

/** The options, with `facetFilter` folded into `filter`, but for the condition on `ignored`. */
export function withSelections<T extends Filtering>(options: T, ignored?: string): T {
  if (options.facetFilter === undefined) return options;
  const kept = Object.fromEntries(selectionsOf(options).filter(([field]) => field !== ignored));
  const { filter } = options;
  return { ...options, filter: filter === undefined ? kept : { $and: [filter, kept] } };
}
