// Turns the grades of a typeahead search's matches into scores.
//
// Of two documents, the first of these that differs decides:
//
// 1. How many of the words it has.
// 2. Its cost: whole words are free, completions cost more, and typos and missing words most.
// 3. Its fit: short and weighted fields, with the words close together, in order and at the start.
//
// Closeness needs positions, so it is worked out only for the best few hundred by the rest. All
// others count as far apart. A score therefore does not depend on how many hits are asked for.

import type { Io } from "../../store/io.js";
import { type ScoredDoc, TopScores } from "../collectors/top-scores.js";
import type { Entry, Peers } from "../peers.js";
import { type Explanation, explanation } from "../plans/plan.js";
import { BitsScorer } from "../scorers/constant.js";
import type { Collector } from "../scorers/scorer.js";
import { leastCloseness } from "./closeness.js";
import type { Grades, LeafSearch } from "./leaf-search.js";
import { COSTS } from "./reading.js";
import { StoredTextTest } from "./stored-text.js";
import type { TypedText } from "./words.js";

/** How many documents have their positions looked at, and how many their stored text. */
const CLOSELY_READ = 400;
const READ_FOR_SYMBOLS = 200;
const READ_FOR_FORMS = 40;
/**
 * What is left of the fit of a document that has the words only in other forms than those typed.
 */
const OTHER_FORMS = 0.6;

/** `fewestWords` is how many words a match must have. Each further one adds 1. */
export function scoreOf({ words, costs, fits }: Grades, slot: number, fewestWords: number): number {
  return words[slot] - fewestWords + 1 / (2 + costs[slot] - fits[slot]);
}

export function explainGrade(grades: Grades, doc: number, fewestWords: number): Explanation {
  const slot = grades.slots.slotOf(doc);
  return explanation(
    scoreOf(grades, slot, fewestWords),
    "typeahead, scored as words − needed + 1 / (2 + cost − fit)",
    [
      explanation(
        grades.words[slot],
        "words, of those typed that the document has, without stop words",
      ),
      explanation(fewestWords, "needed, the words that every match has"),
      explanation(grades.costs[slot], "cost, of completions, typos, and missing words or symbols"),
      explanation(
        grades.fits[slot],
        "fit, from the fields' lengths and weights and the words' closeness",
      ),
    ],
  );
}

export class GradeScorer extends BitsScorer {
  constructor(
    private readonly grades: Grades,
    private readonly fewestWords: number,
  ) {
    super(grades.slots.bits, Number.POSITIVE_INFINITY, grades.slots.count);
  }

  override score(): number {
    return Math.fround(scoreOf(this.grades, this.grades.slots.slotOf(this.doc), this.fewestWords));
  }

  override collect(collector: Collector, from: number, to: number): void {
    const { grades, fewestWords } = this;
    const { slots } = grades;
    for (let slot = slots.slotOf(from); slots.docs[slot] < to; slot++) {
      const score = Math.fround(scoreOf(grades, slot, fewestWords));
      if (score > collector.threshold) collector.collect(slots.docs[slot], score);
    }
  }
}

function bestByGrade(searches: readonly (LeafSearch | undefined)[]): ScoredDoc[] {
  const top = new TopScores(CLOSELY_READ, 0);
  for (const [leafOrd, search] of searches.entries()) {
    const grades = search?.grades;
    if (!grades) continue;
    top.enter(leafOrd, undefined);
    for (let slot = 0; slot < grades.slots.count; slot++) {
      const score = scoreOf(grades, slot, 0);
      if (score > top.threshold) top.collect(grades.slots.docs[slot], score);
    }
  }
  return top.results();
}

/** The best of all shares, with `undefined` in the place of each that another share has. */
function bestOfAll(own: readonly ScoredDoc[], peers: Peers): (ScoredDoc | undefined)[] {
  const byKey = new Map(own.map((hit) => [peers.keyOf(hit.leaf, hit.doc), hit]));
  let best: (ScoredDoc | undefined)[] = [];
  const settle = (entries: readonly Entry[]) => {
    best = entries.map(([key]) => byKey.get(key));
  };
  const entries = Array.from(byKey, ([key, { score }]): Entry => [key, -score, 0]);
  peers.agree("best grades", [{ entries, limit: CLOSELY_READ, settle }]);
  return best;
}

export interface Refinement {
  readonly typed: TypedText;
  readonly fields: readonly string[];
  /**
   * Whether a field stems its words or keeps no positions, so that its terms cannot show a phrase
   * as typed.
   */
  readonly losesForms: boolean;
  /** False if the search has used up its rounds. It then makes do with what it has fetched. */
  readonly mayFetch: boolean;
  readonly peers: Peers | undefined;
  readonly io: Io;
}

/**
 * Adds to the grades of the best documents what their positions and stored text tell, in one round.
 */
export async function refineGrades(
  searches: readonly (LeafSearch | undefined)[],
  { typed, fields, losesForms, mayFetch, peers, io }: Refinement,
): Promise<void> {
  const best = peers ? bestOfAll(bestByGrade(searches), peers) : bestByGrade(searches);
  const least = leastCloseness(typed.words.length);
  const checksSymbols = typed.withSymbols.length > 0;
  const checksForms = losesForms && mayFetch;
  const toRead = checksSymbols ? READ_FOR_SYMBOLS : checksForms ? READ_FOR_FORMS : 0;
  const test = toRead > 0 ? new StoredTextTest(typed, fields) : undefined;
  const refine = async (search: LeafSearch | undefined, leafOrd: number) => {
    if (!search?.grades) return;
    const { slots, fits, costs } = search.grades;
    const own = (count: number) =>
      best
        .slice(0, count)
        .filter((hit): hit is ScoredDoc => hit?.leaf === leafOrd)
        .map(({ doc }) => doc)
        .sort((a, b) => a - b);
    const [close, read] = [own(CLOSELY_READ), own(toRead)];
    const [closeness, stored] = await Promise.all([
      close.length > 0 ? search.closeness(close, mayFetch) : [],
      read.length > 0 ? search.leaf.documents(read, io) : [],
    ]);
    // Every match first gets the worst that these checks could find.
    for (let slot = 0; slot < slots.count; slot++) {
      fits[slot] *= checksForms ? least * OTHER_FORMS : least;
      if (checksSymbols) costs[slot] += COSTS.withoutSymbols;
    }
    for (const [i, doc] of close.entries()) fits[slots.slotOf(doc)] *= closeness[i] / least;
    for (const [i, doc] of read.entries()) {
      if (checksForms && test?.hasPhrase(stored[i])) fits[slots.slotOf(doc)] /= OTHER_FORMS;
      if (checksSymbols && test?.hasSymbols(stored[i]))
        costs[slots.slotOf(doc)] -= COSTS.withoutSymbols;
    }
  };
  await Promise.all(searches.map(refine));
}
