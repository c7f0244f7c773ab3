import { InvalidInputError } from "../../store/errors.js";
import type { QueryNode } from "./query.js";

const CLAUSE = /([+-]?)(?:([^\s":]+):(?=\S))?(?:"([^"]*)("?)|([^\s"]+))/g;

/** Reads words, "phrases", field:value, + for required, - for excluded, OR, and * for everything. */
export function parseQuery(text: string): QueryNode {
  const bool = { must: [] as QueryNode[], should: [] as QueryNode[], mustNot: [] as QueryNode[] };
  for (const { 0: whole, 1: sign, 2: field, 3: phrase, 4: closed, 5: word, index } of text.matchAll(CLAUSE)) {
    if (whole === "OR") continue;
    if (closed === "") throw new InvalidInputError(`the query's quote at character ${index + 1} is never closed`);
    const clause = word === undefined ? { phrase: { field, text: phrase } } : { match: { field, text: word } };
    bool[sign === "+" ? "must" : sign === "-" ? "mustNot" : "should"].push(whole === "*" ? { all: {} } : clause);
  }
  return { bool };
}
