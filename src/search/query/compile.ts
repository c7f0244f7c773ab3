import { Bits } from "../../codec/bits.js";
import type { Reader } from "../../reader/reader.js";
import { analyze } from "../../schema/analysis/analyze.js";
import { fieldOf } from "../../schema/schema.js";
import { VALUE_TYPES } from "../../schema/values.js";
import { InvalidInputError, quote } from "../../store/errors.js";
import { isRecord } from "../../store/options.js";
import { BooleanPlan } from "../plans/boolean.js";
import { ConstantPlan, numbersBetween } from "../plans/constant.js";
import type { Plan } from "../plans/plan.js";
import { TermsPlan } from "../plans/terms.js";
import { parseQuery } from "./parse.js";
import type { Query } from "./query.js";

/** What a query is read against. */
export type QueryScope = Pick<Reader, "location" | "fields" | "analyzers">;

const anyOf = (plans: Plan[]) => (plans.length > 1 ? new BooleanPlan([], plans, []) : plans[0]);

function exactValue(scope: QueryScope, name: string, given: unknown): Plan {
  const type = fieldOf(scope.fields, name)?.type;
  if (!type) throw new InvalidInputError(`${scope.location}: the index has no field ${quote(name)}`);
  if (type === "text" || type === "keyword") return new TermsPlan(name, [{ term: String(given), position: 0 }], 1);
  if (type !== "number" && type !== "date" && type !== "boolean") {
    throw new InvalidInputError(`field ${quote(name)} is of type ${type}, and cannot be searched for a value`);
  }
  const literal = type !== "date" && typeof given === "string";
  const parsed = !literal ? given : type === "number" ? Number(given) : { true: true, false: false }[given];
  const value = VALUE_TYPES[type].convert(parsed) as number | undefined;
  if (value === undefined) {
    throw new InvalidInputError(`field ${quote(name)} holds ${VALUE_TYPES[type].expected}, not ${quote(given)}`);
  }
  return new ConstantPlan((leaf, io) => numbersBetween(leaf, name, value, value, io), 1);
}

function words(
  scope: QueryScope,
  { field, text }: { field?: string; text: string },
  asPhrase: boolean,
): Plan | undefined {
  if (field !== undefined && !scope.analyzers.has(field)) return exactValue(scope, field, text);
  const plans: Plan[] = [];
  for (const [name, analyzer] of scope.analyzers) {
    if (field !== undefined && name !== field) continue;
    const tokens = analyze(analyzer, text);
    // Tokens that touch come from a script without spaces, and make one word.
    for (let first = 0, next = 1; first < tokens.length; next++) {
      if (next < tokens.length && (asPhrase || tokens[next].start === tokens[next - 1].end)) continue;
      plans.push(new TermsPlan(name, tokens.slice(first, next), 1));
      first = next;
    }
  }
  return anyOf(plans);
}

function compileNode(scope: QueryScope, query: Query): Plan | undefined {
  const node = typeof query === "string" ? parseQuery(query) : query;
  if (!isRecord(node)) throw new InvalidInputError(`a query is a string or an object, not ${quote(node)}`);
  if ("match" in node) return words(scope, node.match, false);
  if ("phrase" in node) return words(scope, node.phrase, true);
  if ("term" in node) return exactValue(scope, node.term.field, node.term.value);
  if ("all" in node) return new ConstantPlan((leaf) => new Bits(leaf.maxDoc).fill(), 1);
  if (!("bool" in node)) throw new InvalidInputError(`${quote(node)} is no known kind of query`);
  const { must = [], should = [], mustNot = [] } = node.bool;
  const [required, optional, excluded] = [must, should, mustNot].map((clauses) =>
    clauses.map((clause) => compileNode(scope, clause)).filter((plan) => plan !== undefined),
  );
  return required.length + excluded.length === 0 ? anyOf(optional) : new BooleanPlan(required, optional, excluded);
}

/** Checks a query and analyzes its words. A plan serves one search. */
export function compile(scope: QueryScope, query: Query): Plan {
  return compileNode(scope, query) ?? new BooleanPlan([], [], []);
}
