import { hasCode, InvalidInputError, messageOf, quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import { anyOf } from "../plans/boolean.js";
import { AllPlan } from "../plans/constant.js";
import { FilteredPlan } from "../plans/filtered.js";
import type { Plan } from "../plans/plan.js";
import { typeaheadPlan } from "../typeahead/compile.js";
import { ATOMS, targetsFor, wordsPlan } from "./atoms.js";
import { Clauses } from "./clauses.js";
import {
  boosted,
  type Context,
  deeper,
  filterContext,
  type QueryScope,
  rootContext,
} from "./context.js";
import { compileFilter } from "./filter.js";
import { Budget } from "./limits.js";
import { checkNode } from "./nodes.js";
import type { QueryOptions } from "./options.js";
import { parseQuery } from "./parse.js";
import type { BoolQuery, Query, QueryKinds, QueryNode, WordOptions } from "./query.js";
import { type Atom, type Group, QuerySyntaxError } from "./syntax.js";
import { addWords } from "./words.js";

export type { QueryScope };

/** The options that hold for the query as a whole, and not for each clause in it. */
type Outermost = Pick<WordOptions, "minimumShouldMatch" | "prefix">;

/**
 * The most text that `lenient` parses as syntax. Each fault makes the parser read to the end and
 * back, so the cost is quadratic.
 */
const SEARCH_BOX_CHARACTERS = 4096;

const excluding = (context: Context): Context => ({ ...context, exact: true });

function boolPlan(outer: Context, bool: BoolQuery): Plan | undefined {
  const context = deeper(outer);
  const clauses = new Clauses();
  for (const occur of ["must", "should", "mustNot"] as const) {
    const inner = occur === "mustNot" ? excluding(context) : context;
    for (const query of bool[occur] ?? []) clauses.add(occur, queryPlan(inner, query));
  }
  const filter =
    bool.filter === undefined
      ? undefined
      : compileFilter(filterContext(context), bool.filter, queryPlan);
  const plan = clauses.combine(bool.minimumShouldMatch, filter !== undefined);
  return plan && filter ? new FilteredPlan(plan, filter) : plan;
}

function nodePlan(outer: Context, node: QueryNode, outermost: Outermost = {}): Plan | undefined {
  const [[kind, body]] = Object.entries(node) as unknown as [
    keyof QueryKinds,
    BoolQuery & Outermost,
  ][];
  const { minimumShouldMatch = outermost.minimumShouldMatch, prefix = outermost.prefix } = body;
  const context = boosted(outer, body.boost);
  if (kind === "bool") return boolPlan(context, { ...body, minimumShouldMatch });
  // A copy with more members takes as long as the rest of compiling a phrase.
  const inherits = minimumShouldMatch !== body.minimumShouldMatch || prefix !== body.prefix;
  return ATOMS[kind](context, (inherits ? { ...body, minimumShouldMatch, prefix } : body) as never);
}

/**
 * Compiles one atom of query text. A value of the wrong type is a syntax error at the atom, or with
 * `lenient` is searched as words.
 */
function atomPlan(context: Context, atom: Atom, text: string): Plan | undefined {
  try {
    return nodePlan({ ...context, spelled: true }, atom.node);
  } catch (error) {
    if (!hasCode(error, "invalid_input")) throw error;
    if (!context.options.lenient) throw new QuerySyntaxError(messageOf(error), text, atom.start);
    return wordsPlan(context, undefined, [text.slice(atom.start, atom.end)], {});
  }
}

function groupPlan(
  context: Context,
  group: Group,
  text: string,
  outermost: Outermost,
): Plan | undefined {
  const { operator, fuzzy } = context.options;
  const clauses = new Clauses();
  for (const { occur, syntax } of group.clauses) {
    context.budget.spend("clauses");
    const inner = boosted(occur === "mustNot" ? excluding(context) : context, syntax.boost);
    const prefix = outermost.prefix && !inner.exact;
    if (syntax.kind === "group") {
      // Parentheses around the whole query do not hide its clauses from the minimum.
      const whole = group.clauses.length === 1 && occur !== "mustNot";
      clauses.add(occur, groupPlan(inner, syntax, text, whole ? outermost : { prefix }));
    } else if (syntax.kind === "atom") {
      clauses.add(occur, atomPlan(inner, syntax, text));
    } else if (occur === "should" && operator !== "and") {
      clauses.asked = true;
      const matching = {
        fuzzy: !inner.exact && fuzzy,
        prefix: prefix && syntax.last,
        partial: !inner.exact,
      };
      addWords(
        clauses.optional,
        inner,
        targetsFor(inner, syntax.field, "a word"),
        syntax.words,
        matching,
      );
    } else {
      clauses.add(
        occur,
        wordsPlan(inner, syntax.field, syntax.words, {
          prefix: prefix && syntax.last,
          whole: true,
        }),
      );
    }
  }
  return clauses.combine(outermost.minimumShouldMatch);
}

function onlyExcludes({ clauses }: Group): boolean {
  return clauses.every(
    ({ occur, syntax }) => occur === "mustNot" || (syntax.kind === "group" && onlyExcludes(syntax)),
  );
}

function queryPlan(context: Context, query: unknown, outermost: Outermost = {}): Plan | undefined {
  const { budget, scope, options } = context;
  budget.spend("clauses");
  if (typeof query === "string") {
    budget.spend("characters", query.length);
    const group = parseQuery(query, {
      fields: scope.fields,
      operator: options.operator,
      lenient: options.lenient,
    });
    const plan = groupPlan(context, group, query, outermost);
    // As in Lucene. It also keeps a stray dash from turning a deletion of some documents into one
    // of all others.
    return plan && !context.exact && onlyExcludes(group) ? anyOf([]) : plan;
  }
  checkNode(query);
  const [{ text, pattern, value }] = Object.values(query) as Record<string, unknown>[];
  for (const part of [text, pattern, value])
    if (typeof part === "string") budget.spend("characters", part.length);
  return nodePlan(context, query, outermost);
}

/**
 * Compiles `lenient` text. If it exceeds a limit, its beginning is searched as plain words, halved
 * until it fits.
 */
function searchBoxPlan(context: Context, text: string): Plan | undefined {
  const { minimumShouldMatch } = context.options;
  const most = SEARCH_BOX_CHARACTERS;
  for (let length = text.length > most ? most : -1; ; length = length < 0 ? most : length >>> 1) {
    try {
      if (length < 0) return queryPlan(context, text, context.options);
      const words = text.slice(0, length).split(/\s+/);
      context.budget.reset();
      return wordsPlan(context, undefined, words, {
        minimumShouldMatch,
      });
    } catch (error) {
      if (!hasCode(error, "invalid_input") || length === 0) throw error;
    }
  }
}

function unfilteredPlan(context: Context, query: Query): Plan {
  const { filter, lenient, typeahead } = context.options;
  if (typeof query === "string") {
    if ((lenient || typeahead || filter !== undefined) && !/\S/.test(query)) return new AllPlan(1);
    if (lenient) return searchBoxPlan(context, query) ?? anyOf([]);
  } else if (typeahead && !(isRecord(query) && "all" in query)) {
    throw new InvalidInputError(
      `"typeahead" takes the typed text as a string, not ${quote(query)}. Put other conditions in "filter"`,
    );
  }
  return queryPlan(context, query, context.options) ?? anyOf([]);
}

export interface Compiled extends Pick<Budget, "usesBounds" | "costly" | "scorers" | "warnings"> {
  readonly plan: Plan;
}

/** Checks a query with its options, and analyzes its words. The plan serves one search. */
export function compile(scope: QueryScope, query: Query, options: QueryOptions): Compiled {
  const context = rootContext(scope, options, new Budget());
  const budgets = [context.budget, new Budget()];
  const filterPlan = () =>
    options.filter === undefined
      ? undefined
      : compileFilter(filterContext({ ...context, budget: budgets[1] }), options.filter, queryPlan);
  let plan: Plan;
  if (options.typeahead && typeof query === "string" && /\S/.test(query)) {
    plan = typeaheadPlan(context, query, filterPlan());
  } else {
    plan = unfilteredPlan(context, query);
    const filter = filterPlan();
    if (filter) plan = new FilteredPlan(plan, filter);
  }
  return {
    plan,
    usesBounds: budgets.some(({ usesBounds }) => usesBounds),
    costly: budgets.some(({ costly }) => costly),
    scorers: budgets[0].scorers + budgets[1].scorers,
    warnings: [...budgets[0].warnings, ...budgets[1].warnings],
  };
}
