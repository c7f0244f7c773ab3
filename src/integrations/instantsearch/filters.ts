// Turns Algolia's three kinds of filter into one of Varve's. Values arrive as text, and get their
// types from the schema.

import type { Filter } from "../../index.js";
import type { Params, Refinements } from "./protocol.js";

/**
 * The type of a field, or `undefined` if the schema does not declare it. Text with `keyword` counts
 * as "keyword".
 */
export type TypeOf = (field: string) => string | undefined;

const COMPARISONS: Record<string, string> = { "<": "lt", "<=": "lte", ">": "gt", ">=": "gte" };
const TOKEN = /\s*("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|<=|>=|!=|[():<>=]|[^\s():<>=!"']+)/y;

/** Whole numbers beyond 2^53 stay text, which a filter compares exactly. */
const numberOf = (text: string) =>
  /^-?\d{16,}$/.test(text) || !Number.isFinite(Number(text)) ? text : Number(text);

const fieldOf = (attribute: string) => (attribute === "objectID" ? "id" : attribute);

function equals(attribute: string, text: string, typeOf: TypeOf): Filter {
  const field = fieldOf(attribute);
  const type = typeOf(field);
  const flag = /^(true|false)$/.test(text) ? [text === "true"] : [];
  if (type === "number") return { [field]: numberOf(text) };
  if (type === "boolean") return { [field]: flag[0] ?? text };
  if (type === "keyword") return { [field]: { equals: text } };
  if (type !== undefined || field === "id") return { [field]: text };
  // A name in a json field may hold a value of any type that is written this way.
  const number = String(Number(text)) === text ? [Number(text)] : [];
  return { [field]: [text, ...number, ...flag] } as Filter;
}

function compares(field: string, operator: string, text: string): Filter {
  const value = numberOf(text);
  if (operator === "=") return { [field]: value };
  if (operator === "!=") return { [field]: { exists: true }, $not: { [field]: value } } as Filter;
  return { [field]: { [COMPARISONS[operator]]: value } };
}

/** `genre:Action`, or `genre:-Action` to exclude it. `\-` begins a value with a dash. */
function facetCondition(text: string, typeOf: TypeOf): Filter {
  // A name may hold a colon too, so a name that the schema has is preferred.
  const colons = [...text.matchAll(/:/g)].map(({ index }) => index);
  const colon = colons.find((at) => typeOf(text.slice(0, at))) ?? colons[0];
  if (colon === undefined)
    throw new Error(`the facet filter "${text}" is not such as genre:Action`);
  const [field, value] = [text.slice(0, colon), text.slice(colon + 1)];
  if (value.startsWith("-")) return { $not: equals(field, value.slice(1), typeOf) };
  return equals(field, value.replace(/^\\-/, "-"), typeOf);
}

function numericCondition(text: string): Filter {
  const [, field, operator, value] = /^(.+?)\s*(<=|>=|!=|<|>|=)\s*(\S+)$/.exec(text) ?? [];
  if (field) return compares(field, operator, value);
  const [, ranged, from, to] = /^(.+?)\s*:\s*(\S+) TO (\S+)$/.exec(text) ?? [];
  if (ranged) return { [ranged]: { gte: numberOf(from), lte: numberOf(to) } };
  throw new Error(`the numeric filter "${text}" is not such as price>=10`);
}

function refinements(given: Refinements = [], conditionOf: (text: string) => Filter): Filter[] {
  return (typeof given === "string" ? [given] : given)
    .filter((item) => item.length > 0)
    .map((item) => (typeof item === "string" ? conditionOf(item) : { $or: item.map(conditionOf) }));
}

/**
 * Parses such as `price < 10 AND (genre:Action OR NOT "sub genre":"sci-fi") AND year:1990 TO 1999`.
 */
function parseFilters(text: string, typeOf: TypeOf): Filter {
  const tokens: string[] = [];
  const refuse = (): never => {
    throw new Error(`"filters" cannot be read near ${tokens[0] ?? "its end"}: ${text}`);
  };
  let end = 0;
  TOKEN.lastIndex = 0;
  for (let found = TOKEN.exec(text); found; found = TOKEN.exec(text)) {
    tokens.push(found[1]);
    end = TOKEN.lastIndex;
  }
  if (text.slice(end).trim() !== "") refuse();
  const takes = (token: string) => tokens[0] === token && tokens.shift() !== undefined;
  const word = () => {
    if (tokens.length === 0 || /^[():<>=!]/.test(tokens[0])) refuse();
    const token = tokens.shift() as string;
    return /^["']/.test(token) ? token.slice(1, -1).replace(/\\(.)/g, "$1") : token;
  };
  const joined = (separator: string, part: () => Filter) => {
    const parts = [part()];
    while (takes(separator)) parts.push(part());
    return parts;
  };
  const any = (): Filter => ({ $or: joined("OR", () => ({ $and: joined("AND", one) })) });
  function one(): Filter {
    if (takes("NOT")) return { $not: one() };
    if (takes("(")) {
      const inner = any();
      return takes(")") ? inner : refuse();
    }
    const field = word();
    const operator = ["<=", ">=", "!=", "<", ">", "="].find(takes);
    if (operator) return compares(field, operator, word());
    if (!takes(":")) refuse();
    const value = word();
    if (!takes("TO")) return equals(field, value, typeOf);
    return { [field]: { gte: numberOf(value), lte: numberOf(word()) } };
  }
  const filter = any();
  return tokens.length === 0 ? filter : refuse();
}

/** The conditions of a request, all of which must hold. */
export function filtersOf(
  { facetFilters, numericFilters, filters }: Params,
  typeOf: TypeOf,
): Filter[] {
  return [
    ...refinements(facetFilters, (text) => facetCondition(text, typeOf)),
    ...refinements(numericFilters, numericCondition),
    ...(filters?.trim() ? [parseFilters(filters, typeOf)] : []),
  ];
}
