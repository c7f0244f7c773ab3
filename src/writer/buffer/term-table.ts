import { ByteWriter, grow } from "../../codec/bytes.js";
import { encodeTextInto } from "../../codec/text.js";
import { TermSorter } from "./term-sorter.js";

/** How far past a term's start `internAt` loads, whatever the term's length. */
const KEY_BYTES = 12;
/**
 * The hash's seed differs from process to process, so that nobody can write text whose terms all
 * collide. It has no effect on what is stored.
 */
const SEED = (Math.random() * 2 ** 32) | 0;
/** For each length below KEY_BYTES, the masks of the three words that keep the term's own bytes. */
const MASKS = Int32Array.from({ length: 4 * KEY_BYTES }, (_, i) => {
  const kept = Math.max(0, (i >> 2) - 4 * (i & 3));
  return kept >= 4 ? -1 : (1 << (8 * kept)) - 1;
});

const SCRATCH_BYTES = 1024;
const scratch = new ByteWriter(SCRATCH_BYTES);

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 15);
}

const hashOf = (a: number, b: number, c: number) => mix(mix(mix(mix(SEED, a), b), c), SEED);

/** Gives each distinct term a number, counting from 0. There is no object for any term. */
export class TermTable {
  count = 0;
  /** Term t is `pool.bytes` from `starts[t]` to `starts[t + 1]`. */
  readonly pool = new ByteWriter();
  starts = new Int32Array(16);
  /**
   * Four words a slot: a key of three, and the term's number plus 1. The key of a short term is its
   * bytes and its length, so finding it touches one cache line. That of a long one is eight bytes
   * and a negative hash of the rest.
   */
  private slots = new Int32Array(32);

  get byteLength(): number {
    return this.pool.bytes.length + 4 * (this.starts.length + this.slots.length);
  }

  /** `text` must reach KEY_BYTES past `start`. */
  internAt(text: DataView, start: number, end: number): number {
    const length = end - start;
    let a = text.getInt32(start, true);
    let b = text.getInt32(start + 4, true);
    let c = SEED;
    if (length < KEY_BYTES) {
      a &= MASKS[4 * length];
      b &= MASKS[4 * length + 1];
      c = (text.getInt32(start + 8, true) & MASKS[4 * length + 2]) | (length << 24);
    } else {
      for (let at = start + 8; at < end - 4; at += 4) c = mix(c, text.getInt32(at, true));
      c = mix(mix(c, length), text.getInt32(end - 4, true)) | (1 << 31);
    }
    const { slots } = this;
    const mask = slots.length - 4;
    let slot = hashOf(a, b, c) & mask;
    for (let entry = slots[slot + 3]; entry !== 0; entry = slots[slot + 3]) {
      const differences = (slots[slot] ^ a) | (slots[slot + 1] ^ b) | (slots[slot + 2] ^ c);
      if (differences === 0 && (c >= 0 || this.holds(entry - 1, text, start, end)))
        return entry - 1;
      slot = (slot + 4) & mask;
    }
    slots[slot] = a;
    slots[slot + 1] = b;
    slots[slot + 2] = c;
    slots[slot + 3] = this.count + 1;
    return this.append(text, start, end);
  }

  intern(bytes: Uint8Array, start: number, end: number): number {
    const text = scratchFor(end - start);
    text.raw(bytes, start, end);
    return this.internAt(text.view, 0, text.length);
  }

  internText(text: string): number {
    const { bytes, view } = scratchFor(3 * text.length);
    return this.internAt(view, 0, encodeTextInto(text, bytes, 0));
  }

  /** The terms' numbers, in the order of their bytes. */
  sorted(): Int32Array {
    return new TermSorter(this.pool.bytes, this.starts, this.count).sort();
  }

  private holds(term: number, text: DataView, start: number, end: number): boolean {
    let from = this.starts[term];
    if (this.starts[term + 1] - from !== end - start) return false;
    const pool = this.pool.bytes;
    for (let at = start; at < end; at++) if (text.getUint8(at) !== pool[from++]) return false;
    return true;
  }

  private append(text: DataView, start: number, end: number): number {
    const { pool } = this;
    pool.reserve(end - start);
    for (let at = start; at < end; at++) pool.bytes[pool.length++] = text.getUint8(at);
    if (this.count + 2 > this.starts.length) this.starts = grow(this.starts, this.count + 2);
    this.starts[++this.count] = pool.length;
    // At most two slots in three are in use.
    if (6 * this.count > this.slots.length) this.rehash();
    return this.count - 1;
  }

  private rehash(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    const mask = slots.length - 4;
    for (let i = 0; i < old.length; i += 4) {
      if (old[i + 3] === 0) continue;
      let slot = hashOf(old[i], old[i + 1], old[i + 2]) & mask;
      while (slots[slot + 3] !== 0) slot = (slot + 4) & mask;
      for (let word = 0; word < 4; word++) slots[slot + word] = old[i + word];
    }
    this.slots = slots;
  }
}

/**
 * An empty buffer with room for a term. The shared one never grows, so that one long term leaves
 * nothing behind.
 */
function scratchFor(length: number): ByteWriter {
  scratch.length = 0;
  return length <= SCRATCH_BYTES ? scratch : new ByteWriter(length);
}
