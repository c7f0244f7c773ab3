// What each node of a query tree may hold.

import { InvalidInputError, quote } from "../../util/errors.js";
import { checkOptions, is, isRecord, type Rule, type Rules, rule } from "../../util/options.js";
import { BOOST, WORD_RULES } from "./options.js";
import type { QueryKinds, QueryNode } from "./query.js";

export const LIST = rule("a list", Array.isArray);

export const RANGE_ENDS = ["gt", "gte", "lt", "lte"] as const;

const VALUE = is.checkedLater;
const IN_FIELD = { field: is.string, boost: BOOST };

const KINDS: {
  [K in keyof QueryKinds]: [rules: Rules<QueryKinds[K]>, ...required: (keyof QueryKinds[K])[]];
} = {
  match: [{ text: is.string, ...IN_FIELD, ...WORD_RULES }, "text"],
  phrase: [{ text: is.string, slop: is.integer(0), ...IN_FIELD }, "text"],
  term: [{ value: VALUE, ...IN_FIELD }, "field", "value"],
  terms: [{ values: LIST, ...IN_FIELD }, "field", "values"],
  range: [{ gt: VALUE, gte: VALUE, lt: VALUE, lte: VALUE, ...IN_FIELD }],
  prefix: [{ text: is.string, ...IN_FIELD }, "text"],
  wildcard: [{ pattern: is.string, ...IN_FIELD }, "pattern"],
  regexp: [{ pattern: is.string, ...IN_FIELD }, "pattern"],
  fuzzy: [
    { text: is.string, edits: is.integer(0, 2), prefixLength: is.integer(0), ...IN_FIELD },
    "text",
  ],
  exists: [IN_FIELD, "field"],
  bool: [
    {
      must: LIST,
      should: LIST,
      mustNot: LIST,
      filter: is.checkedLater,
      minimumShouldMatch: WORD_RULES.minimumShouldMatch,
      boost: BOOST,
    },
  ],
  all: [{ boost: BOOST }],
};

export function checkMembers(
  where: string,
  given: object,
  rules: Readonly<Record<string, Rule>>,
  required: readonly string[],
): void {
  checkOptions(where, given, rules);
  const missing = required.find((name) => (given as Record<string, unknown>)[name] === undefined);
  if (missing) throw new InvalidInputError(`${where} needs ${quote(missing)}`);
}

/** Checks one node, but not those within it. */
export function checkNode(node: unknown): asserts node is QueryNode {
  if (!isRecord(node))
    throw new InvalidInputError(`a query is a string or an object, not ${quote(node)}`);
  const [kind, other] = Object.keys(node);
  if (kind === "knn" || kind === "hybrid") {
    throw new InvalidInputError(
      `${kind} ranks documents and matches none: it stands only at the top of a search, with "filter" to narrow it`,
    );
  }
  if (other !== undefined || !Object.hasOwn(KINDS, kind)) {
    throw new InvalidInputError(
      `a query has exactly one of ${Object.keys(KINDS).join(", ")}; not ${quote(Object.keys(node))}`,
    );
  }
  const body = node[kind];
  if (!isRecord(body))
    throw new InvalidInputError(`the "${kind}" query takes an object, not ${quote(body)}`);
  const [rules, ...required] = KINDS[kind as keyof QueryKinds];
  checkMembers(`the "${kind}" query`, body, rules, required);
  if (kind === "range") checkEnds(body);
}

/**
 * As in a filter, one end may be `undefined` beside another. Alone it would let every value
 * through.
 */
function checkEnds(range: Record<string, unknown>): void {
  const named = RANGE_ENDS.filter((end) => end in range);
  if (named.length === 0 || named.some((end) => range[end] !== undefined)) return;
  throw new InvalidInputError(
    `"${named[0]}" of the "range" query is undefined, and it has no other end: give one, or use ` +
      'an "exists" query for any value',
  );
}
