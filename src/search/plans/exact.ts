import { BitSet } from "../../codec/bit-set.js";
import { collectValues } from "../../schema/values.js";
import { indexedFrom } from "../../segment/delegating-leaf.js";
import type { Leaf } from "../../segment/leaf.js";
import { ColumnPlan, type Interval, withinIntervals } from "./columns.js";
import type { CompletelyBounded, PlanContext } from "./plan.js";

/** Stored documents are read this many at a time. */
const BATCH_DOCS = 1024;

/** What a column cannot decide, because it holds a rounded value. */
export interface Doubt {
  /** The column values that may stand for a value on either side of the condition. */
  readonly points: readonly number[];
  /** The condition itself, for a value from a stored document. */
  accepts(stored: unknown): boolean;
}

/**
 * Compares values more finely than their column holds them: integers beyond 2^53, and microseconds
 * in segments of format 1. The column decides for nearly all documents. Those whose value lies
 * exactly on a rounded end of the condition are read, which takes one more round.
 */
export class ExactPlan extends ColumnPlan {
  private readonly doubtful: ColumnPlan;

  constructor(
    description: string,
    private readonly field: string,
    intervals: readonly Interval[],
    private readonly doubt: Doubt,
    score: number,
  ) {
    const points = doubt.points.map((point): Interval => [point, point]);
    super(description, withinIntervals(field, [...intervals, ...points]), score);
    this.doubtful = new ColumnPlan(description, withinIntervals(field, points), 0);
  }

  override matchesAll(part: CompletelyBounded): boolean {
    return super.matchesAll(part) && !this.doubtful.mayMatch(part);
  }

  override async find(
    leaf: Leaf,
    into: BitSet,
    context: PlanContext,
    leafOrd: number,
  ): Promise<void> {
    context.io.memory?.charge(leaf.maxDoc / 4, "query");
    const doubtful = new BitSet(leaf.maxDoc);
    await Promise.all([
      super.find(leaf, into, context, leafOrd),
      this.doubtful.find(leaf, doubtful, context, leafOrd),
    ]);
    const source = indexedFrom(leaf, this.field);
    const rejected = new BitSet(leaf.maxDoc);
    for (let next = doubtful.next(0); next < leaf.maxDoc; ) {
      const docs: number[] = [];
      for (; next < leaf.maxDoc && docs.length < BATCH_DOCS; next = doubtful.next(next + 1))
        docs.push(next);
      for (const [i, document] of (await source.documents(docs, context.io)).entries()) {
        const values = collectValues(document, this.field, []);
        // An index that was copied through a `transform` may not store the field at all.
        if (values.length > 0 && !values.some(this.doubt.accepts)) rejected.add(docs[i]);
      }
      while (context.yieldBudget.due) await context.yieldBudget.pause();
    }
    into.andNot(rejected);
  }
}
