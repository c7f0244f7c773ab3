import { InvalidInputError } from "../../util/errors.js";
import type { ExpansionLimit } from "../plans/expansion.js";

/** docs/queries.md states these. */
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

/** What one query, or one filter, has used. Each part is counted before work is spent on it. */
export class Budget {
  /** Whether any clause can rule out column blocks. */
  usesBounds = false;
  hasSloppyPhrase = false;
  expanded: ExpansionLimit["together"] | undefined;
  private readonly spent = { characters: 0, clauses: 0, terms: 0, patterns: 0, values: 0 };

  /** Whether finding one match may take long. */
  get costly(): boolean {
    const { clauses, terms } = this.spent;
    return this.hasSloppyPhrase || Math.max(clauses, terms) > CHEAP_CLAUSES;
  }

  spend(what: keyof typeof COUNTED, count = 1): void {
    this.spent[what] += count;
    if (this.spent[what] > LIMITS[what]) {
      throw new InvalidInputError(`the query has more than ${LIMITS[what]} ${COUNTED[what]}`);
    }
  }
}
