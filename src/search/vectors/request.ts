import type { VectorShape } from "../../codec/vectors/workspace.js";
import { fieldOf } from "../../schema/schema.js";
import { vectorProblem } from "../../schema/vectors/values.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { checkOptions, is, type Rule, type Rules } from "../../util/options.js";
import type { QueryScope } from "../query/compile.js";
import type { NearestRequest } from "./nearest.js";
import type { Hybrid, Knn, VectorQuery } from "./query.js";

const MAX_K = 10_000;
const DEFAULT_K = 10;
const DEFAULT_WINDOW = 50;
const DEFAULT_RANK_CONSTANT = 60;

const KNN_RULES: Rules<Knn> = {
  field: is.string,
  vector: is.checkedLater,
  k: is.integer(1, MAX_K),
  exact: is.boolean,
  effort: is.between(0.1, 10),
  maxVisited: is.integer(1),
};
const HYBRID_RULES: Rules<Hybrid> = {
  text: is.checkedLater,
  knn: is.object,
  window: is.integer(1, MAX_K),
  rankConstant: is.between(0, 1e6),
  weights: is.object,
};
const WEIGHT = is.between(0, 1e6);

/** Each tier looks this many times as far as the one before. */
const TIER_GROWTH = 4;

/** Which hits a search returns: `limit` of them, after `skipped`. */
export interface Reach {
  readonly skipped: number;
  readonly limit: number;
}

/** A vector query, checked and with its defaults filled in. */
export interface VectorRequest {
  readonly knn: Omit<NearestRequest, "filter">;
  /**
   * An approximate search for more neighbours, or a fusion of longer lists, puts the first hits in
   * another order, which would make pages overlap. So a deep page repeats the first page's search,
   * and then appends what each wider tier adds to it. Without `offset`, there is one tier.
   */
  readonly tiers: readonly { readonly k: number; readonly window: number }[];
  /** How many hits the search reaches, if the query has left that to it. */
  readonly reached: number | undefined;
  readonly fusion?: {
    readonly text: Hybrid["text"];
    readonly rankConstant: number;
    readonly weights: { readonly text: number; readonly knn: number };
  };
}

function checkNode<T>(
  name: string,
  node: T,
  rules: Record<string, Rule>,
  required: readonly (keyof T)[],
): void {
  checkOptions(name, node, rules);
  const missing = required.find((key) => node?.[key] === undefined);
  if (missing) throw new InvalidInputError(`${name}: ${quote(missing)} is missing`);
}

function knnRequest(scope: QueryScope, knn: Knn, defaultK: number): VectorRequest["knn"] {
  checkNode("knn", knn, KNN_RULES, ["field", "vector"]);
  const {
    field,
    vector,
    k = defaultK,
    exact = false,
    effort = 1,
    maxVisited = Number.POSITIVE_INFINITY,
  } = knn;
  const found = fieldOf(scope.fields, field);
  if (found?.type !== "vector") {
    const names = Object.keys(scope.fields).filter((name) => scope.fields[name].type === "vector");
    const others =
      names.length > 0 ? `its vector fields are ${names.map(quote).join(", ")}` : "it has none";
    throw new InvalidInputError(
      `${scope.location}: ${quote(field)} is no vector field of the index: ${others}`,
    );
  }
  // A query is compared as floats, so it need not be whole numbers even where the vectors are.
  const problem = vectorProblem(vector, { ...found, element: "float" });
  if (problem)
    throw new InvalidInputError(`the query's vector for field ${quote(field)} ${problem}`);
  return {
    field,
    shape: found as VectorShape,
    vector: new Float32Array(vector),
    k,
    exact,
    effort,
    maxVisited,
  };
}

/** Checks a vector query. `limit` is 0 if only facets or the total are wanted. */
export function vectorRequest(
  scope: QueryScope,
  query: VectorQuery,
  { skipped, limit }: Reach,
): VectorRequest {
  const keys = Object.keys(query);
  if (keys.length > 1) {
    throw new InvalidInputError(
      `a vector query has one key, not ${keys.map(quote).join(", ")}: narrow it with the option "filter", ` +
        "or join it with text in { hybrid: { text, knn } }",
    );
  }
  const reached = Math.min(MAX_K, skipped + limit);
  if ("knn" in query) {
    const knn = knnRequest(scope, query.knn, limit || reached || DEFAULT_K);
    const grows = query.knn.k === undefined && reached > 0;
    const tiers = widths(knn.k, grows ? reached : 0).map((k) => ({ k, window: 0 }));
    return { knn, tiers, reached: grows ? reached : undefined };
  }
  const { hybrid } = query;
  checkNode("hybrid", hybrid, HYBRID_RULES, ["text", "knn"]);
  checkOptions("hybrid.weights", hybrid.weights, { text: WEIGHT, knn: WEIGHT });
  const {
    text,
    window = Math.max(DEFAULT_WINDOW, limit),
    rankConstant = DEFAULT_RANK_CONSTANT,
  } = hybrid;
  const weights = { text: hybrid.weights?.text ?? 1, knn: hybrid.weights?.knn ?? 1 };
  const knn = knnRequest(scope, hybrid.knn, window);
  const grows = hybrid.window === undefined;
  return {
    knn,
    // One hit more tells whether there is a next page.
    tiers: widths(window, grows && skipped > 0 ? reached + 1 : 0).map((width) => ({
      k: hybrid.knn.k ?? width,
      window: width,
    })),
    reached: grows ? reached : undefined,
    fusion: { text, rankConstant, weights },
  };
}

function widths(first: number, reached: number): number[] {
  const all = [first];
  for (let width = first; width < Math.min(MAX_K, reached); all.push(width))
    width = Math.min(MAX_K, width * TIER_GROWTH);
  return all;
}
