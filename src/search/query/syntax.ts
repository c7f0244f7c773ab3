// What the parser makes of a query's text.

import { InvalidInputError, quote } from "../../util/errors.js";
import type { QueryNode } from "./query.js";

export type Occur = "must" | "should" | "mustNot";

export interface Clause {
  readonly occur: Occur;
  readonly syntax: Syntax;
}

export interface Group {
  readonly kind: "group";
  readonly clauses: readonly Clause[];
  boost: number;
}

/** Plain words that follow one another. They stay together, since a synonym may span them. */
export interface Words {
  readonly kind: "words";
  readonly field: string | undefined;
  readonly words: string[];
  /** The last word ends the text, and so may be unfinished. */
  last: boolean;
  boost: number;
}

/** A term other than a plain word, with its offsets in the text. Its values are still strings. */
export interface Atom {
  readonly kind: "atom";
  readonly node: QueryNode;
  readonly start: number;
  readonly end: number;
  boost: number;
}

export type Syntax = Group | Words | Atom;

/** A syntax error in the text of a query or filter, with its position. */
export class QuerySyntaxError extends InvalidInputError {
  /** The text that was being read. */
  readonly query: string;
  /** Where the fault lies, as an index into `query`. */
  readonly position: number;

  constructor(problem: string, query: string, position: number) {
    const rest = query.slice(position, position + 24);
    const character = [...query.slice(0, position)].length + 1;
    super(
      `${problem} (character ${character} of the query, at ${rest === "" ? "its end" : quote(rest)})`,
    );
    this.query = query;
    this.position = position;
  }
}
