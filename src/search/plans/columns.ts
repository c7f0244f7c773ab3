import type { BitSet } from "../../codec/bit-set.js";
import { COLUMN_BLOCK_DOCS, type ColumnBlock } from "../../codec/columns.js";
import type { Leaf } from "../../segment/leaf.js";
import { ConstantPlan } from "./constant.js";
import type { Bounded, CompletelyBounded, PlanContext } from "./plan.js";

/** The lowest and the highest value, both included. */
export type Interval = readonly [number, number];

/**
 * A condition on the values of one column, or on the pairs of two. Bounds come in the order of
 * `columns`.
 */
export interface ColumnTest {
  readonly columns: readonly string[];
  /** Set for columns of strings, whose bounds are not consulted. */
  readonly unbounded?: boolean;
  /** Whether some values within these bounds may pass. */
  overlaps(bounds: readonly Interval[]): boolean;
  /** Whether all values within these bounds pass. */
  covers(bounds: readonly Interval[]): boolean;
  accepts(first: number, second: number): boolean;
}

const always = () => true;

export function anyValue(column: string, unbounded: boolean): ColumnTest {
  return { columns: [column], unbounded, overlaps: always, covers: always, accepts: always };
}

export function withinIntervals(column: string, intervals: readonly Interval[]): ColumnTest {
  const lows: number[] = [];
  const highs: number[] = [];
  for (const [low, high] of intervals
    .filter(([low, high]) => low <= high)
    .sort((a, b) => a[0] - b[0])) {
    const last = highs.length - 1;
    if (last >= 0 && low <= highs[last]) highs[last] = Math.max(highs[last], high);
    else highs[lows.push(low) - 1] = high;
  }
  lows.push(Number.POSITIVE_INFINITY);
  /**
   * The index of the first interval that does not end before `value`. It is `highs.length` if all
   * do.
   */
  const reaching = (value: number) => {
    let low = 0;
    for (let high = highs.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (highs[middle] < value) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return {
    columns: [column],
    overlaps: ([[min, max]]) => lows[reaching(min)] <= max,
    covers: ([[min, max]]) => lows[reaching(max)] <= min,
    accepts: (value) => lows[reaching(value)] <= value,
  };
}

/** The bounds of one column block, with which a plan can rule it out without reading it. */
export function blockOf(leaf: Leaf, block: number): Bounded {
  return {
    bounds(column) {
      const info = leaf.column(column)?.blocks[block];
      return info?.docCount ? [info.min as number, info.max as number] : undefined;
    },
  };
}

/**
 * The documents with a value that passes a test. A block is read only if its bounds leave the
 * answer open.
 */
export class ColumnPlan extends ConstantPlan {
  constructor(
    description: string,
    private readonly test: ColumnTest,
    score: number,
  ) {
    super(description, score);
  }

  override mayMatch(part: Bounded): boolean {
    if (this.test.unbounded) return true;
    const bounds = this.test.columns.map((column) => part.bounds(column));
    return bounds.every((interval) => interval !== undefined) && this.test.overlaps(bounds);
  }

  matchesAll(part: CompletelyBounded): boolean {
    const { columns, unbounded } = this.test;
    if (unbounded || !columns.every((column) => part.isComplete(column))) return false;
    const bounds = columns.map((column) => part.bounds(column));
    return bounds.every((interval) => interval !== undefined) && this.test.covers(bounds);
  }

  find(
    leaf: Leaf,
    into: BitSet,
    source: PlanContext,
    leafOrd: number,
  ): Promise<unknown> | undefined {
    const { test } = this;
    const columns = test.columns.map((name) => leaf.column(name));
    if (!columns.every((column) => column !== undefined)) return undefined;
    return source.columnPasses.join(JSON.stringify([leafOrd, test.columns]), columns, {
      needs(block) {
        const { docs, docCount } = columns[0].blocks[block];
        if (docCount === 0 || source.blocks[leafOrd]?.has(block) === false) return false;
        const bounds = columns.map(
          ({ blocks }) => [blocks[block].min, blocks[block].max] as Interval,
        );
        if (docCount < docs || !test.covers(bounds)) return test.overlaps(bounds);
        addWholeBlock(into, block, docs);
        return false;
      },
      visit: (block, values) => this.search(values, block, into),
    });
  }

  private search([first, second = first]: readonly ColumnBlock[], block: number, into: BitSet) {
    const { test } = this;
    const { starts, values } = first;
    const { words } = into;
    const base = (block * COLUMN_BLOCK_DOCS) >>> 5;
    for (let doc = 0; doc < starts.length - 1; doc++) {
      for (let i = starts[doc]; i < starts[doc + 1]; i++) {
        if (test.accepts(values[i], second.values[i])) words[base + (doc >>> 5)] |= 1 << doc;
      }
    }
  }
}

function addWholeBlock({ words }: BitSet, block: number, docs: number): void {
  const first = (block * COLUMN_BLOCK_DOCS) >>> 5;
  words.fill(-1, first, first + (docs >>> 5));
  if (docs & 31) words[first + (docs >>> 5)] = ~(-1 << docs);
}
