// How clauses combine. From the loosest binding to the tightest:
//
//   list    any number of anyOf, side by side
//   anyOf   allOf (OR allOf)*
//   allOf   clause (AND clause)*
//   clause  [+ - ! NOT] [field:] ( "(" list ")" | a term, see scanner.ts ) [^boost]

import { LIMITS } from "./limits.js";
import { type ParseSettings, Scanner } from "./scanner.js";
import type { Clause, Group, Occur, Syntax } from "./syntax.js";

/** A clause with its sign. Without a sign, the surrounding operator decides its `occur`. */
interface Signed {
  readonly occur: Occur | undefined;
  readonly syntax: Syntax;
}

const group = (clauses: readonly Clause[]): Group => ({ kind: "group", clauses, boost: 1 });

export function parseQuery(text: string, settings: ParseSettings): Group {
  return new Parser(text, settings).list(undefined, 0);
}

/**
 * A recursive-descent parser. It makes the tree of syntax.ts, which compile.ts turns into plans.
 */
class Parser extends Scanner {
  /** Where the latest operand of AND or OR begins. */
  private operandAt = -1;

  /** Stops at the end of the text, or inside parentheses before the closing one. */
  list(field: string | undefined, depth: number): Group {
    const usual = this.settings.operator === "and" ? "must" : "should";
    const clauses: Clause[] = [];
    let previous: Syntax | undefined;
    while (this.skipSpace() && !(depth > 0 && this.text[this.at] === ")")) {
      if (this.text[this.at] === ")") {
        this.refuse('this ")" has no "("');
        this.at++;
        continue;
      }
      const options = this.operands("OR", () => this.allOf(field, depth));
      if (options.length > 1) {
        // "a OR NOT b" asks for a, or for anything without b.
        const either = options.map(
          ({ occur = "should", syntax }): Clause =>
            occur === "mustNot"
              ? { occur: "should", syntax: group([{ occur, syntax }]) }
              : { occur, syntax },
        );
        if (usual === "should") clauses.push(...either);
        else clauses.push({ occur: usual, syntax: group(either) });
        previous = undefined;
        continue;
      }
      const { occur, syntax } = options[0];
      const plain = occur === undefined && syntax.kind === "words" && syntax.boost === 1;
      if (plain && previous?.kind === "words" && previous.field === syntax.field) {
        previous.words.push(syntax.words[0]);
        previous.last = syntax.last;
      } else {
        clauses.push({ occur: occur ?? usual, syntax });
        previous = plain ? syntax : undefined;
      }
    }
    return group(clauses);
  }

  private allOf(field: string | undefined, depth: number): Signed {
    const parts = this.operands("AND", () => this.clause(field, depth));
    return parts.length === 1
      ? parts[0]
      : {
          occur: undefined,
          syntax: group(parts.map(({ occur = "must", syntax }) => ({ occur, syntax }))),
        };
  }

  private operands(operator: "AND" | "OR", operand: () => Signed): Signed[] {
    const found = [operand()];
    while (this.skipSpace() && this.operator() === operator) {
      const start = this.at;
      this.skipOperator();
      const follows = this.clauseFollows();
      this.operandAt = this.at;
      if (follows) found.push(operand());
      else this.refuse(`${operator} needs something after it`, start);
    }
    return found;
  }

  private clause(outerField: string | undefined, depth: number): Signed {
    const occur = this.sign();
    const start = this.at;
    const field = this.field(outerField);
    if (this.text[this.at] !== "(") return { occur, syntax: this.term(field, start) };
    const opening = this.at++;
    if (depth === LIMITS.depth)
      this.fail(`the query is nested more than ${LIMITS.depth} deep`, opening);
    // "a && (! b)" is still an operand that begins with a sign.
    if (this.operandAt === opening && this.skipSpace()) this.operandAt = this.at;
    const syntax = this.list(field, depth + 1);
    if (this.at === this.text.length) this.refuse('this "(" is never closed', opening);
    else this.at++;
    if (syntax.clauses.length === 0) this.refuse("these parentheses are empty", opening);
    this.suffixes(syntax);
    return { occur, syntax };
  }

  private sign(): Occur | undefined {
    const { text, settings } = this;
    const start = this.at;
    const operator = this.operator();
    if (operator === "NOT") {
      this.skipOperator();
      if (this.clauseFollows()) return this.unsigned("mustNot");
      this.refuse("NOT needs something after it", start);
      this.at = start;
    } else if (operator) {
      this.refuse(`${operator} needs something before it`);
    } else if (this.operandAt === start && "+-!".includes(text[start]) && this.skipSign()) {
      return this.unsigned(text[start] === "+" ? "must" : "mustNot");
    } else if ("+-!".includes(text[start]) && /[^\s)]/.test(text[start + 1] ?? "")) {
      // People type --force, -5 and !important to find just that.
      if (settings.lenient && /^!|^.[-+!\d]/.test(text.slice(start, start + 2))) return undefined;
      this.at++;
      return this.unsigned(text[start] === "+" ? "must" : "mustNot");
    }
    return undefined;
  }

  /**
   * After AND or OR a clause must follow, so a sign there belongs to it even across a space, as in
   * `a && ! b`. Elsewhere a lone sign is punctuation. Returns whether it has skipped such a sign.
   */
  private skipSign(): boolean {
    const start = this.at++;
    const spaced = /\s/.test(this.text[this.at] ?? "");
    if ((spaced || this.text[start] === "!") && this.clauseFollows()) return true;
    this.at = start;
    return false;
  }

  private unsigned(occur: Occur): Occur {
    if (this.operator() || /^[-+!][^\s)]/.test(this.text.slice(this.at, this.at + 2))) {
      this.refuse(
        "two operators follow one another: use parentheses, or a backslash before the second",
      );
    }
    return occur;
  }

  private clauseFollows(): boolean {
    if (!this.skipSpace() || this.text[this.at] === ")") return false;
    const operator = this.operator();
    return operator === undefined || operator === "NOT";
  }
}
