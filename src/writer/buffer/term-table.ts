import { ByteWriter, compareBytes, grow } from "../../codec/bytes.js";
import { encodeTextInto } from "../../codec/text.js";

/** Differs from process to process, so that no text can be made to collide. It has no effect on what is stored. */
const SEED = (Math.random() * 2 ** 32) | 0;
const INSERTION_SORT_BELOW = 24;

let scratch = new Uint8Array(1024);

/** Gives each distinct term a number, counting from 0. There is no object for any term. */
export class TermTable {
  count = 0;
  /** Term t is `pool.bytes` from `starts[t]` to `starts[t + 1]`. */
  readonly pool = new ByteWriter();
  starts = new Int32Array(16);
  /** Pairs of a hash and the term's number plus 1, at most half of them in use. */
  private slots = new Int32Array(32);

  get byteLength(): number {
    return this.pool.bytes.byteLength + this.starts.byteLength + this.slots.byteLength;
  }

  intern(bytes: Uint8Array, start: number, end: number): number {
    let hash = SEED;
    for (let i = start; i < end; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
    hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
    hash ^= hash >>> 13;
    const { slots, starts } = this;
    const pool = this.pool.bytes;
    const mask = slots.length - 2;
    let slot = hash & mask;
    for (let entry = slots[slot + 1]; entry !== 0; entry = slots[slot + 1]) {
      if (slots[slot] === hash) {
        let from = starts[entry - 1];
        if (starts[entry] - from === end - start) {
          let i = start;
          while (i < end && bytes[i] === pool[from++]) i++;
          if (i === end) return entry - 1;
        }
      }
      slot = (slot + 2) & mask;
    }
    return this.insert(bytes, start, end, hash, slot);
  }

  internText(text: string): number {
    if (text.length * 3 > scratch.length) scratch = new Uint8Array(text.length * 3);
    return this.intern(scratch, 0, encodeTextInto(text, scratch, 0));
  }

  /** The terms' numbers, in the order of their bytes. */
  sorted(): Int32Array {
    const order = new Int32Array(this.count);
    for (let i = 0; i < order.length; i++) order[i] = i;
    const spare = new Int32Array(this.count);
    const digits = new Uint16Array(this.count);
    const counts = new Int32Array(258);
    const { starts } = this;
    const pool = this.pool.bytes;
    // A radix sort from the first byte on. Each entry of the stack is a range of terms that share `depth` bytes.
    const stack = [0, this.count, 0];
    while (stack.length > 0) {
      const depth = stack.pop() as number;
      const to = stack.pop() as number;
      const from = stack.pop() as number;
      if (to - from < INSERTION_SORT_BELOW) {
        this.insertionSort(order, from, to, depth);
        continue;
      }
      counts.fill(0);
      for (let i = from; i < to; i++) {
        const at = starts[order[i]] + depth;
        digits[i] = at < starts[order[i] + 1] ? pool[at] + 1 : 0;
        counts[digits[i] + 1]++;
      }
      counts[0] = from;
      for (let digit = 0; digit < 257; digit++) {
        if (counts[digit + 1] > 1) stack.push(counts[digit], counts[digit] + counts[digit + 1], depth + 1);
        counts[digit + 1] += counts[digit];
      }
      for (let i = from; i < to; i++) spare[counts[digits[i]]++] = order[i];
      for (let i = from; i < to; i++) order[i] = spare[i];
    }
    return order;
  }

  private insertionSort(order: Int32Array, from: number, to: number, depth: number): void {
    const { starts } = this;
    const pool = this.pool.bytes;
    for (let i = from + 1; i < to; i++) {
      const term = order[i];
      let at = i;
      for (; at > from; at--) {
        const other = order[at - 1];
        if (
          compareBytes(pool, starts[other] + depth, starts[other + 1], pool, starts[term] + depth, starts[term + 1]) < 0
        ) {
          break;
        }
        order[at] = other;
      }
      order[at] = term;
    }
  }

  private insert(bytes: Uint8Array, start: number, end: number, hash: number, slot: number): number {
    if (this.count + 2 > this.starts.length) this.starts = grow(this.starts, this.count + 2);
    this.pool.raw(bytes, start, end);
    this.starts[++this.count] = this.pool.length;
    this.slots[slot] = hash;
    this.slots[slot + 1] = this.count;
    if (4 * this.count > this.slots.length) this.rehash();
    return this.count - 1;
  }

  private rehash(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    const mask = slots.length - 2;
    for (let i = 0; i < old.length; i += 2) {
      if (old[i + 1] === 0) continue;
      let slot = old[i] & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[i];
      slots[slot + 1] = old[i + 1];
    }
    this.slots = slots;
  }
}
