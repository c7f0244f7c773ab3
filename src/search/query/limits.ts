import { InvalidInputError } from "../../util/errors.js";
import type { ExpansionLimit } from "../plans/expansion.js";

/** The limits on one query. Keep the table in docs/queries.md in step with them. */
export const LIMITS = {
  characters: 65_536,
  clauses: 4096,
  terms: 4096,
  patterns: 256,
  values: 65_536,
  depth: 64,
  expansions: 100_000,
  phraseVariants: 64,
  patternSize: 2000,
  patternWork: 2_000_000,
} as const;

const CHEAP_CLAUSES = 128;

const COUNTED = {
  characters: "characters of text",
  clauses: 'clauses: list the values of one field in "terms" or in a filter instead',
  terms: "terms, counting each field and synonym",
  patterns:
    "prefixes, wildcards, regular expressions, term ranges and fuzzy words, counting each field",
  values: "listed values",
} as const;

/**
 * Counts what one query or filter has used of its `LIMITS`. The compiler calls `spend` before it
 * does the work, so an oversized query fails early.
 */
export class Budget {
  /** Whether any clause can skip segments or column blocks by their lowest and highest values. */
  usesBounds = false;
  hasSloppyPhrase = false;
  /** What is valid in the query, but is likely not to do what was meant. */
  readonly warnings: string[] = [];
  expanded: ExpansionLimit["together"] | undefined;
  private readonly spent = { characters: 0, clauses: 0, terms: 0, patterns: 0, values: 0 };

  /** About how many scorers the query has in each leaf. */
  get scorers(): number {
    return Math.max(this.spent.clauses, this.spent.terms);
  }

  /** Whether advancing to one match may take so long that the search must run in slices. */
  get costly(): boolean {
    return this.hasSloppyPhrase || this.scorers > CHEAP_CLAUSES;
  }

  /** Forgets a plan that has been given up, so that the budget describes the one that is run. */
  reset(): void {
    Object.assign(this, new Budget());
  }

  spend(what: keyof typeof COUNTED, count = 1): void {
    this.spent[what] += count;
    if (this.spent[what] > LIMITS[what]) {
      throw new InvalidInputError(`the query has more than ${LIMITS[what]} ${COUNTED[what]}`);
    }
  }
}
