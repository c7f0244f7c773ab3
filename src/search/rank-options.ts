import type { Schema } from "../schema/schema.js";
import { is, type Rules } from "../util/options.js";
import type { BoostBy } from "./collectors/sort/boost.js";
import type { Sort } from "./collectors/sort/order.js";
import { QUERY_RULES, type QueryOptions } from "./query/options.js";

/** The most that `offset + limit` may be. Deeper pages need a cursor. */
export const MAX_WINDOW = 10_000;
export const DEFAULT_LIMIT = 10;

/** What decides which matches come first. */
export interface OrderOptions<S extends Schema = Schema> extends QueryOptions<S> {
  /** The default is by score. */
  sort?: Sort;
  /** A number field by which each score is multiplied. */
  boostBy?: string | BoostBy;
  /**
   * Keeps only the first hit for each value of this keyword, number, date or boolean field. `total`
   * then counts those hits, while facets still count every match.
   */
  distinct?: string;
}

export interface RankOptions<S extends Schema = Schema> extends OrderOptions<S> {
  /** How many hits to return. The default is 10. */
  limit?: number;
  /**
   * Set it to false to save the time of counting matches that cannot rank. `total` may then be a
   * lower bound.
   */
  exactTotal?: boolean;
}

export const ORDER_RULES: Rules<OrderOptions> = {
  ...QUERY_RULES,
  sort: is.checkedLater,
  boostBy: is.checkedLater,
  distinct: is.string,
};
export const RANK_RULES: Rules<RankOptions> = {
  ...ORDER_RULES,
  limit: is.integer(0, MAX_WINDOW),
  exactTotal: is.boolean,
};
