import { compareBytes } from "../../codec/bytes.js";

const INSERTION_SORT_BELOW = 24;

/**
 * Sorts the terms of a `TermTable` by their bytes: a radix sort from the first byte on. Each loop is
 * a method of its own, since V8 would otherwise compile the whole sort again for every one.
 */
export class TermSorter {
  private readonly order: Int32Array;
  private readonly spare: Int32Array;
  /** Each term's byte at the current depth plus 1, or 0 if it has ended. */
  private readonly digits: Uint16Array;
  private readonly counts = new Int32Array(258);
  /** Ranges of `order` that are still to be sorted: from, to, and the bytes that they share. */
  private readonly ranges: number[];

  constructor(
    private readonly pool: Uint8Array,
    private readonly starts: Int32Array,
    count: number,
  ) {
    this.order = new Int32Array(count);
    this.spare = new Int32Array(count);
    this.digits = new Uint16Array(count);
    this.ranges = [0, count, 0];
    for (let i = 0, { order } = this; i < count; i++) order[i] = i;
  }

  /** The terms' numbers, in order. */
  sort(): Int32Array {
    const { ranges, order, spare } = this;
    while (ranges.length > 0) {
      const depth = ranges.pop() as number;
      const to = ranges.pop() as number;
      const from = ranges.pop() as number;
      if (to - from < INSERTION_SORT_BELOW) {
        this.insertionSort(from, to, depth);
        continue;
      }
      this.countDigits(from, to, depth);
      this.makeRanges(from, depth + 1);
      this.distribute(from, to);
      order.set(spare.subarray(from, to), from);
    }
    return order;
  }

  private countDigits(from: number, to: number, depth: number): void {
    const { pool, starts, order, digits, counts } = this;
    counts.fill(0);
    for (let i = from; i < to; i++) {
      const at = starts[order[i]] + depth;
      digits[i] = at < starts[order[i] + 1] ? pool[at] + 1 : 0;
      counts[digits[i] + 1]++;
    }
  }

  /** Turns the counts into where each digit's terms begin. */
  private makeRanges(from: number, depth: number): void {
    const { counts, ranges } = this;
    counts[0] = from;
    for (let digit = 0; digit < 257; digit++) {
      if (counts[digit + 1] > 1)
        ranges.push(counts[digit], counts[digit] + counts[digit + 1], depth);
      counts[digit + 1] += counts[digit];
    }
  }

  private distribute(from: number, to: number): void {
    const { order, spare, digits, counts } = this;
    for (let i = from; i < to; i++) spare[counts[digits[i]]++] = order[i];
  }

  private insertionSort(from: number, to: number, depth: number): void {
    const { pool, starts, order } = this;
    for (let i = from + 1; i < to; i++) {
      const term = order[i];
      const start = starts[term] + depth;
      let at = i;
      for (; at > from; at--) {
        const other = order[at - 1];
        const otherStart = starts[other] + depth;
        if (compareBytes(pool, otherStart, starts[other + 1], pool, start, starts[term + 1]) < 0)
          break;
        order[at] = other;
      }
      order[at] = term;
    }
  }
}
