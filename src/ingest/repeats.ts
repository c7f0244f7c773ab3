const SLOTS = 2 ** 21;

/**
 * Notices ids that come again, by their hashes, in 8 MB. After 1.5 million ids it records no new
 * ones. That is enough, since it only supplies examples: the commit gives the exact count.
 */
export class Repeats {
  private readonly slots = new Int32Array(SLOTS);
  private count = 0;

  /** Whether the id has been seen before. */
  add(id: string): boolean {
    let [a, b] = [0x811c9dc5, id.length];
    for (let i = 0; i < id.length; i++) {
      const code = id.charCodeAt(i);
      a = Math.imul(a ^ code, 0x01000193);
      b = Math.imul(b ^ (b >>> 15) ^ code, 0x5bd1e995);
    }
    const { slots } = this;
    const check = b || 1;
    let slot = (a ^ (a >>> 16)) & (SLOTS - 1);
    for (; slots[slot] !== 0; slot = (slot + 1) & (SLOTS - 1))
      if (slots[slot] === check) return true;
    if (this.count++ < 0.75 * SLOTS) slots[slot] = check;
    return false;
  }
}
