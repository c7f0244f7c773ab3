import type { BitSet } from "../../codec/bit-set.js";
import type { DocAddress } from "../../reader/documents.js";
import type { Collector } from "../scorers/scorer.js";

export interface ScoredDoc extends DocAddress {
  readonly score: number;
}

/** Of two documents with one score, the earlier one ranks higher. */
export const compareScored = (a: ScoredDoc, b: ScoredDoc) =>
  b.score - a.score || a.leaf - b.leaf || a.doc - b.doc;

/** Keeps the best matches in a heap whose root is the worst of them. */
export class TopScores implements Collector {
  threshold = Number.NEGATIVE_INFINITY;
  /** The matches seen, which are all there are as long as `threshold` has not risen. */
  seen = 0;
  private readonly heap: ScoredDoc[] = [];
  protected leaf = 0;
  protected deleted: BitSet | undefined;

  /** No match is skipped until `countUpTo` have been seen. `limit` is at least 1. */
  constructor(
    private readonly limit: number,
    private countUpTo: number,
  ) {}

  /** The last of the best matches so far, once there are `limit` of them. */
  get worst(): ScoredDoc | undefined {
    return this.heap.length === this.limit ? this.heap[0] : undefined;
  }

  /** If a second pass to count the matches would be slow, a collector that counts sees them all. */
  enter(leaf: number, deleted: BitSet | undefined, countsSlowly = false): void {
    if (countsSlowly && this.countUpTo > 0 && this.threshold < 0)
      this.countUpTo = Number.POSITIVE_INFINITY;
    this.leaf = leaf;
    this.deleted = deleted;
  }

  collect(doc: number, sum: number): void {
    if (this.deleted?.has(doc)) return;
    const { heap, limit } = this;
    const score = Math.fround(sum);
    this.seen++;
    if (heap.length < limit) {
      if (heap.push({ leaf: this.leaf, doc, score }) < limit) return;
      heap.sort(compareScored).reverse();
    } else if (score > heap[0].score) {
      this.replaceWorst({ leaf: this.leaf, doc, score });
    }
    if (this.seen >= this.countUpTo) this.threshold = heap[0].score;
  }

  /** Best first. */
  results(): ScoredDoc[] {
    return this.heap.toSorted(compareScored);
  }

  private replaceWorst(entry: ScoredDoc): void {
    const { heap } = this;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && compareScored(heap[child + 1], heap[child]) > 0) child++;
      if (compareScored(heap[child], entry) <= 0) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = entry;
  }
}

/** Keeps the best of the matches that rank below `after`. The others are still counted. */
export class TopScoresAfter extends TopScores {
  constructor(
    limit: number,
    countUpTo: number,
    private readonly after: ScoredDoc,
  ) {
    super(limit, countUpTo);
  }

  override collect(doc: number, sum: number): void {
    const { after } = this;
    if ((after.score - Math.fround(sum) || this.leaf - after.leaf || doc - after.doc) > 0)
      super.collect(doc, sum);
    else if (!this.deleted?.has(doc)) this.seen++;
  }
}
