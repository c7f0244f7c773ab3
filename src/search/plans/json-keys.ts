import type { BitSet } from "../../codec/bit-set.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import { encodeText } from "../../codec/text.js";
import type { Leaf, Terms } from "../../segment/leaf.js";
import { ConstantPlan } from "./constant.js";
import type { PlanContext } from "./plan.js";

/** The terms from `from` up to, but without, `to`. */
export interface TermRange {
  readonly from: string;
  readonly to: string;
  /** Narrows the range further. */
  accepts?(term: string): boolean;
}

/**
 * The documents with a key of a json field in one of some ranges. Terms and postings are read
 * together, in one round. Unlike a wildcard, a range may cover any number of terms, since none is
 * kept.
 */
export class JsonKeysPlan extends ConstantPlan {
  constructor(
    description: string,
    private readonly termsName: string,
    private readonly ranges: readonly TermRange[],
    score: number,
  ) {
    super(description, score);
  }

  protected find(leaf: Leaf, into: BitSet, context: PlanContext): Promise<unknown> | undefined {
    const terms = leaf.terms(this.termsName);
    return terms && Promise.all(this.ranges.map((range) => addRange(terms, range, into, context)));
  }
}

async function addRange(
  terms: Terms,
  range: TermRange,
  into: BitSet,
  { io, yieldBudget }: PlanContext,
): Promise<void> {
  const [from, to] = [range.from, range.to].map(encodeText);
  const pages = await terms.blocks({ from, to, withPostings: true }, io);
  const cursor = new PostingsCursor();
  for (const page of pages) {
    while (yieldBudget.due) await yieldBudget.pause();
    while (page.next() && page.compareTo(to) < 0) {
      if (page.compareTo(from) >= 0 && (!range.accepts || range.accepts(page.text())))
        cursor.reset(page).addTo(into.words);
    }
  }
}
