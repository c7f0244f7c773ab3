import { grow } from "../../../codec/bytes.js";
import type { TermPattern } from "../../plans/expansion.js";
import { boundsOfPrefix } from "./ranges.js";

const NEVER = 0x3fffffff;

/**
 * The base of the patterns that read a term character by character. It keeps the state at each
 * depth. Sorted terms share prefixes, so only the characters that differ from the previous term are
 * read, and a prefix that cannot match rejects all its terms at once.
 */
export abstract class Walker implements TermPattern {
  readonly from: Uint8Array;
  readonly to: Uint8Array;
  /**
   * For each byte at which a character of the last term begins, how many characters come before.
   */
  private depths = new Int32Array(64);
  /** The length in bytes of a prefix of the previous term that no match begins with. */
  deadPrefix = NEVER;

  /** Every match begins with `prefix`. */
  constructor(
    readonly description: string,
    prefix: string,
  ) {
    ({ from: this.from, to: this.to } = boundsOfPrefix(prefix));
  }

  /** Works out the state at `depth + 1`, and tells whether a match can still follow. */
  protected abstract step(depth: number, code: number): boolean;
  protected abstract accepts(depth: number): boolean;

  test(term: Uint8Array, length: number, shared: number): boolean {
    if (shared >= this.deadPrefix) return false;
    if (length >= this.depths.length) this.depths = grow(this.depths, length + 1);
    const { depths } = this;
    let at = shared;
    while (at > 0 && at < length && (term[at] & 0xc0) === 0x80) at--;
    let depth = depths[at];
    while (at < length) {
      let code = term[at++];
      if (code >= 0x80) {
        const following = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
        code &= 0x3f >> following;
        for (const end = at + following; at < end; ) code = (code << 6) | (term[at++] & 63);
      }
      if (!this.step(depth++, code)) {
        this.deadPrefix = at;
        return false;
      }
      depths[at] = depth;
    }
    this.deadPrefix = NEVER;
    return this.accepts(depth);
  }
}
