// Optional clauses are non-essential while their bounds together cannot lift a document past the
// threshold. A document that competes must then match one of the others, the essential ones.

import { NO_MORE_DOCS } from "../../codec/bit-set.js";
import type { Scorer } from "./scorer.js";

export interface Clause {
  readonly scorer: Scorer;
  /**
   * The most that the clause can add in the current range, and that together with the clauses
   * before it.
   */
  bound: number;
  boundSum: number;
}

/**
 * Sorts the clauses so that those which are cheapest to leave out come first, and sums their
 * bounds.
 */
export function rank(clauses: Clause[], from: number, to: number): void {
  for (let i = 0; i < clauses.length; i++) {
    const clause = clauses[i];
    clause.bound = clause.scorer.maxScore(from, to);
    let at = i;
    for (
      ;
      at > 0 &&
      clauses[at - 1].bound * clause.scorer.cost > clause.bound * clauses[at - 1].scorer.cost;
      at--
    ) {
      clauses[at] = clauses[at - 1];
    }
    clauses[at] = clause;
  }
  for (let i = 0, sum = 0; i < clauses.length; i++) {
    sum += clauses[i].bound;
    clauses[i].boundSum = sum;
  }
}

/** How many of the ranked clauses cannot, even together, lift a document past `threshold`. */
export function countNonEssential(clauses: readonly Clause[], threshold: number): number {
  let nonEssential = 0;
  while (nonEssential < clauses.length && clauses[nonEssential].boundSum <= threshold)
    nonEssential++;
  return nonEssential;
}

export function clausesOf(scorers: readonly Scorer[]): Clause[] {
  return scorers.map((scorer) => ({ scorer, bound: 0, boundSum: 0 }));
}

/** The first document from `target` on that a essential clause matches. */
export function firstEssentialMatch(
  clauses: readonly Clause[],
  nonEssential: number,
  target: number,
): number {
  let doc = NO_MORE_DOCS;
  for (let i = nonEssential; i < clauses.length; i++)
    doc = Math.min(doc, clauses[i].scorer.reach(target));
  return doc;
}

export function sumOfBounds(scorers: readonly Scorer[], from: number, to: number): number {
  let sum = 0;
  for (const scorer of scorers) sum += scorer.maxScore(from, to);
  return sum;
}
