// A program that builds a query from missing input ends up with an empty list, an empty object or
// an undefined member. Logic says that "all of no conditions" holds for every document. That is
// harmless in a search, and programs rely on it there. In a deletion or an update it loses data,
// so those calls refuse a query that is wide only because part of it is empty.

import { InvalidInputError, quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import { RANGE_ENDS } from "./nodes.js";
import type { BoolQuery, Query } from "./query.js";

/**
 * Says that a query matches every document, or none, because of the empty part named in `cause`.
 */
interface Vacuous {
  readonly matches: "all" | "none";
  readonly cause: string;
}

/** `undefined` stands for a query that states a real condition. */
type Verdict = Vacuous | undefined;

const all = (cause: string): Vacuous => ({ matches: "all", cause });
const none = (cause: string): Vacuous => ({ matches: "none", cause });
const noValues = (field: string) => none(`the list of values for ${quote(field)} is empty`);
const isEmptyList = (value: unknown) => Array.isArray(value) && value.length === 0;

function negate(verdict: Verdict): Verdict {
  return verdict && (verdict.matches === "all" ? none : all)(verdict.cause);
}

/** The verdict on a conjunction of one or more parts. */
function every(parts: readonly Verdict[]): Verdict {
  const empty = parts.find((part) => part?.matches === "none");
  return empty ?? (parts.includes(undefined) ? undefined : parts[0]);
}

/** The verdict on a disjunction of one or more parts. */
function some(parts: readonly Verdict[]): Verdict {
  return negate(every(parts.map(negate)));
}

function refuse(cause: string): never {
  throw new InvalidInputError(
    `${cause}, so the query would change more documents than it names. Complete it, or to mean ` +
      'every document write { all: {} }, alone or in "must"',
  );
}

function judgeCondition(field: string, condition: unknown): Verdict {
  if (isEmptyList(condition)) return noValues(field);
  if (!isRecord(condition)) return undefined;
  if (isEmptyList(condition.in) || isEmptyList(condition.equals)) return noValues(field);
  const given = Object.values(condition).filter((value) => value !== undefined);
  return given.length === 1 && condition.prefix === "" ? all("a prefix is empty") : undefined;
}

function judgeFilter(filter: unknown): Verdict {
  if (!isRecord(filter)) return judge(filter as string);
  const members = Object.entries(filter).map(([key, value]) => {
    if (key === "$not") return negate(judgeFilter(value));
    if (key === "$query") return judge(value as Query);
    if (key !== "$and" && key !== "$or") return judgeCondition(key, value);
    const parts = (value as unknown[]).map(judgeFilter);
    if (key === "$and") return parts.length === 0 ? all("$and is empty") : every(parts);
    return parts.length === 0 ? none("$or is empty") : some(parts);
  });
  return members.length === 0 ? all("a filter is empty") : every(members);
}

/** If a `bool` selects nothing by itself, names the member that was given for that but is empty. */
function emptyMember(bool: BoolQuery): string | undefined {
  if (bool.must?.length || bool.should?.length || bool.filter !== undefined) return undefined;
  const name = (["should", "must", "filter"] as const).find((member) => member in bool);
  return name && `"${name}" is ${bool[name] === undefined ? "undefined" : "empty"}`;
}

function judgeBool(bool: BoolQuery): Verdict {
  const { must = [], should = [], mustNot = [], filter } = bool;
  // The compiler leaves out a clause without terms, so "one of these none" would require nothing.
  for (const clause of must.length > 1 ? must : []) {
    const inner = typeof clause === "object" && "bool" in clause ? clause.bool : {};
    const cause = "should" in inner && emptyMember(inner);
    if (cause) refuse(cause);
  }
  const selecting = [...must.map(judge), ...(filter === undefined ? [] : [judgeFilter(filter)])];
  if (should.length > 0 && (selecting.length === 0 || bool.minimumShouldMatch))
    selecting.push(some(should.map(judge)));
  // Exclusions do not redeem an empty selection: all but a few documents would still be changed.
  if (selecting.length > 0) return every(selecting);
  const cause = emptyMember(bool);
  if (mustNot.length === 0) return none(cause ?? 'a "bool" query is empty');
  return cause ? all(cause) : negate(some(mustNot.map(judge)));
}

function judge(query: Query): Verdict {
  if (typeof query === "string") return /\S/.test(query) ? undefined : none("a text is blank");
  if ("bool" in query) return judgeBool(query.bool);
  if ("terms" in query && query.terms.values.length === 0) return noValues(query.terms.field);
  if ("prefix" in query && query.prefix.text === "") return all("a prefix is empty");
  if ("range" in query && RANGE_ENDS.every((end) => query.range[end] === undefined))
    return all('a "range" query has no end');
  return undefined;
}

/** Throws if a query that has compiled selects documents only because part of it is empty. */
export function checkSelection(query: Query): void {
  const verdict = judge(query);
  if (verdict?.matches === "all") refuse(verdict.cause);
}
