import type { ColumnBlock, ColumnBlockInfo, ColumnValue } from "../../../codec/columns.js";
import { compareText } from "../../../codec/text.js";
import type { YieldBudget } from "../../../store/yield-budget.js";
import { InvalidInputError } from "../../../util/errors.js";
import { type FieldType, type ResultValue, showValue } from "../../fields.js";
import { ENTRY_BYTES } from "../../memory.js";
import { TopK } from "../top-k.js";
import type { Intervals } from "./intervals.js";

export const MAX_BUCKETS = 10_000;
/** Counts are exact, so every distinct value of the matches is held in memory. This caps them. */
const MAX_DISTINCT = 5_000_000;

/**
 * The matches that have one value, or a value in one range. A document counts once, however many it
 * has there.
 */
export interface FacetBucket {
  /** The value, the start of a histogram's bucket, or the name of a range. */
  value: ResultValue;
  count: number;
  /**
   * The bucket holds values from `from` up to, but without, `to`. A range may leave either open.
   */
  from?: number | string;
  to?: number | string;
}

/**
 * Over every value of every match. For a date field, `min`, `max` and `mean` are milliseconds since
 * 1970.
 */
export interface FacetStats {
  /** How many values there are. If there are none, `min`, `max` and `mean` are `null`. */
  count: number;
  min: number | null;
  max: number | null;
  sum: number;
  mean: number | null;
}

/** What one facet found. */
export interface FacetResult {
  buckets: FacetBucket[];
  /** Matches that have no value in the field. */
  missing: number;
  /** For top values: how many there are, those beyond `limit` included. */
  distinct?: number;
  stats?: FacetStats;
}

export interface Counter {
  /**
   * Counts one block. `rows` are the matches that have a value, numbered from the block's start.
   * `oneEach` says that every document has exactly one value.
   */
  add(block: ColumnBlock, rows: Int32Array, oneEach: boolean): void;
  /**
   * For a block in which every document has a value: if its minimum and maximum alone decide the
   * bucket, returns a function that counts its matches, so that the block need not be read.
   */
  shortcut?(info: ColumnBlockInfo): ((matches: number) => void) | undefined;
  result(yieldBudget: YieldBudget): Partial<FacetResult> | Promise<Partial<FacetResult>>;
  /** All that has been counted, as plain data. `merge` adds it to a counter of the same facet. */
  state(): unknown;
  merge(state: unknown): void;
  /** The memory that it holds, if that grows as blocks are added. */
  readonly byteLength?: number;
}

export class ValueCounter implements Counter {
  byteLength = 0;
  private readonly tallies = new Map<ColumnValue, { matches: number }>();
  /** The counts of one block's strings. It is all zeros between blocks. */
  private local = new Int32Array();

  constructor(
    private readonly where: string,
    private readonly type: FieldType,
    private readonly options: { limit: number; byValue: boolean; prefix: string; minCount: number },
  ) {}

  add({ starts, values, strings }: ColumnBlock, rows: Int32Array, oneEach: boolean): void {
    // Strings are first counted by their ordinal in the block, so that each is hashed once a block.
    const distinct = strings?.length ?? 0;
    if (this.local.length < distinct) this.local = new Int32Array(2 * distinct);
    const { local } = this;
    if (strings && oneEach) {
      for (let i = 0; i < rows.length; i++) local[values[rows[i]]]++;
    } else {
      for (let i = 0; i < rows.length; i++) {
        const start = starts[rows[i]];
        const end = starts[rows[i] + 1];
        if (end - start > 1) this.addSeveral(values.subarray(start, end), strings !== undefined);
        else if (strings) local[values[start]]++;
        else this.count(values[start], 1);
      }
    }
    const { prefix } = this.options;
    for (let ordinal = 0; strings && ordinal < distinct; ordinal++) {
      if (local[ordinal] > 0 && (prefix === "" || strings[ordinal].startsWith(prefix)))
        this.count(strings[ordinal], local[ordinal]);
      local[ordinal] = 0;
    }
  }

  shortcut({ min, max }: ColumnBlockInfo) {
    return typeof min === "number" && min === max
      ? (matches: number) => this.count(min, matches)
      : undefined;
  }

  async result(yieldBudget: YieldBudget) {
    const { limit, byValue, minCount } = this.options;
    const ascending = (a: ColumnValue, b: ColumnValue) =>
      typeof a === "string" ? compareText(a, b as string) : a - (b as number);
    const best = new TopK<[ColumnValue, number]>(
      limit,
      (a, b) => (byValue ? 0 : b[1] - a[1]) || ascending(a[0], b[0]),
    );
    let seen = 0;
    for (const [value, { matches }] of this.tallies) {
      if (++seen % 1024 === 0) while (yieldBudget.due) await yieldBudget.pause();
      if (matches >= minCount) best.offer([value, matches]);
    }
    const buckets = best
      .sorted()
      .map(([value, count]) => ({ value: showValue(this.type, value), count }));
    return { buckets, distinct: this.tallies.size };
  }

  /** A document counts once for a value that it has twice. */
  private addSeveral(values: ColumnBlock["values"], areOrdinals: boolean): void {
    for (const value of new Set(values)) {
      if (areOrdinals) this.local[value]++;
      else this.count(value, 1);
    }
  }

  state() {
    return Array.from(this.tallies, ([value, { matches }]) => [value, matches]);
  }

  merge(state: [ColumnValue, number][]): void {
    for (const [value, matches] of state) this.count(value, matches);
  }

  private count(value: ColumnValue, matches: number): void {
    const tally = this.tallies.get(value);
    if (tally) {
      tally.matches += matches;
      return;
    }
    this.tallies.set(value, { matches });
    this.byteLength += ENTRY_BYTES + (typeof value === "string" ? value.length : 0);
    if (this.tallies.size <= MAX_DISTINCT) return;
    throw new InvalidInputError(
      `${this.where}: the matches have over ${MAX_DISTINCT} different values. Narrow the search`,
    );
  }
}

export interface NumberRange {
  readonly from: number;
  readonly to: number;
  readonly shown: Omit<FacetBucket, "count">;
}

export class RangeCounter implements Counter {
  private readonly counts: Float64Array;

  constructor(private readonly ranges: readonly NumberRange[]) {
    this.counts = new Float64Array(ranges.length);
  }

  add({ starts, values }: ColumnBlock, rows: Int32Array): void {
    for (const [r, { from, to }] of this.ranges.entries()) {
      for (let i = 0; i < rows.length; i++) {
        const end = starts[rows[i] + 1];
        let at = starts[rows[i]];
        while (at < end && !(values[at] >= from && values[at] < to)) at++;
        if (at < end) this.counts[r]++;
      }
    }
  }

  shortcut(info: ColumnBlockInfo) {
    const [min, max] = [info.min, info.max] as number[];
    const holds = this.ranges.map(({ from, to }) => min >= from && max < to);
    if (!this.ranges.every(({ from, to }, r) => holds[r] || max < from || min >= to))
      return undefined;
    return (matches: number) => {
      for (const [r, all] of holds.entries()) if (all) this.counts[r] += matches;
    };
  }

  state() {
    return [...this.counts];
  }

  merge(state: number[]): void {
    for (const [r, count] of state.entries()) this.counts[r] += count;
  }

  result() {
    return { buckets: this.ranges.map(({ shown }, r) => ({ ...shown, count: this.counts[r] })) };
  }
}

interface Bin {
  readonly from: number;
  readonly to: number;
  count: number;
  /** Identifies the last document counted here, so that one with several values counts once. */
  stamp: number;
}

export class HistogramCounter implements Counter {
  /** The bins that are not empty, in ascending order. */
  private readonly bins: Bin[] = [];
  private stamp = 0;

  constructor(
    private readonly where: string,
    private readonly type: FieldType,
    private readonly intervals: Intervals,
    private readonly minCount: number,
  ) {}

  get byteLength(): number {
    return this.bins.length * ENTRY_BYTES;
  }

  add({ starts, values }: ColumnBlock, rows: Int32Array): void {
    let bin: Bin | undefined;
    for (let i = 0; i < rows.length; i++) {
      const stamp = ++this.stamp;
      for (let at = starts[rows[i]]; at < starts[rows[i] + 1]; at++) {
        const value = values[at];
        if (!bin || value < bin.from || value >= bin.to) bin = this.binOf(value);
        if (bin.stamp !== stamp) bin.count++;
        bin.stamp = stamp;
      }
    }
  }

  shortcut(info: ColumnBlockInfo) {
    const [min, max] = [info.min, info.max] as number[];
    if (!(max < (this.intervals.around(min)?.[1] ?? min))) return undefined;
    return (matches: number) => {
      this.binOf(min).count += matches;
    };
  }

  async result(yieldBudget: YieldBudget) {
    const { intervals, type, minCount } = this;
    const buckets: FacetBucket[] = [];
    const show = (edge: number) =>
      intervals.label?.(edge) ?? (showValue(type, edge) as number | string);
    const push = (from: number, to: number, count: number) => {
      const value = show(from);
      if (buckets.push({ value, count, from: value, to: show(to) }) > MAX_BUCKETS)
        throw this.tooMany();
    };
    for (const [i, { from, to, count }] of this.bins.entries()) {
      for (let at = minCount === 0 && i > 0 ? this.bins[i - 1].to : from; at < from; ) {
        while (yieldBudget.due) await yieldBudget.pause();
        const next = Math.min(from, this.around(at)[1]);
        push(at, next, 0);
        at = next;
      }
      while (yieldBudget.due) await yieldBudget.pause();
      if (count >= minCount) push(from, to, count);
    }
    return { buckets };
  }

  state() {
    return this.bins.map(({ from, count }) => [from, count]);
  }

  merge(state: [number, number][]): void {
    for (const [from, count] of state) this.binOf(from).count += count;
  }

  private binOf(value: number): Bin {
    const { bins } = this;
    let low = 0;
    for (let high = bins.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (bins[middle].from <= value) low = middle + 1;
      else high = middle;
    }
    if (low > 0 && value < bins[low - 1].to) return bins[low - 1];
    if (bins.length === MAX_BUCKETS) throw this.tooMany();
    const [from, to] = this.around(value);
    bins.splice(low, 0, { from, to, count: 0, stamp: 0 });
    return bins[low];
  }

  private around(value: number): readonly [number, number] {
    const bucket = this.intervals.around(value);
    if (bucket) return bucket;
    throw new InvalidInputError(
      `${this.where}: the interval is too fine for a value as large as ${value}`,
    );
  }

  private tooMany(): Error {
    const advice = this.minCount === 0 ? ', or leave empty buckets out with "minCount": 1' : "";
    return new InvalidInputError(
      `${this.where}: the histogram has over ${MAX_BUCKETS} buckets. Widen its interval or narrow the search${advice}`,
    );
  }
}

export class StatsCounter implements Counter {
  private count = 0;
  private min = Number.POSITIVE_INFINITY;
  private max = Number.NEGATIVE_INFINITY;
  private sum = 0;
  /**
   * The rounding error of `sum` (Neumaier summation), so that the result hardly depends on the
   * order of the segments.
   */
  private lost = 0;

  add({ starts, values }: ColumnBlock, rows: Int32Array): void {
    let { count, min, max, sum, lost } = this;
    for (let i = 0; i < rows.length; i++) {
      for (let at = starts[rows[i]]; at < starts[rows[i] + 1]; at++, count++) {
        const value = values[at];
        if (value < min) min = value;
        if (value > max) max = value;
        const next = sum + value;
        lost += Math.abs(sum) >= Math.abs(value) ? sum - next + value : value - next + sum;
        sum = next;
      }
    }
    Object.assign(this, { count, min, max, sum, lost });
  }

  state() {
    return [this.count, this.min, this.max, this.sum, this.lost];
  }

  merge([count, min, max, sum, lost]: number[]): void {
    const next = this.sum + sum;
    const error =
      Math.abs(this.sum) >= Math.abs(sum) ? this.sum - next + sum : sum - next + this.sum;
    this.count += count;
    this.min = Math.min(this.min, min);
    this.max = Math.max(this.max, max);
    this.sum = next;
    this.lost += lost + error;
  }

  result() {
    const { count, min, max } = this;
    const sum = Number.isFinite(this.sum) ? this.sum + this.lost : this.sum;
    return {
      stats:
        count > 0
          ? { count, min, max, sum, mean: sum / count }
          : { count, min: null, max: null, sum, mean: null },
    };
  }
}
