import { grow } from "../../../codec/bytes.js";
import { quote } from "../../../util/errors.js";
import type { FuzzyPattern } from "../../plans/fuzzy.js";
import type { WordOptions } from "../query.js";
import { Walker } from "./walker.js";

/**
 * The typos to tolerate in a word. A number with one digit changed is another number, not a typo.
 */
export function editsFor(word: string, fuzzy: WordOptions["fuzzy"]): number {
  if (fuzzy !== true) return fuzzy || 0;
  const { length } = [...word];
  return length < 4 || /\d/.test(word) ? 0 : length < 8 ? 1 : 2;
}

export interface Nearness {
  readonly maxEdits: number;
  /** How many leading characters must be right. */
  readonly prefixLength?: number;
  /** Also accepts terms that only begin with something near the word. */
  readonly asPrefix?: boolean;
}

/**
 * The terms within a few edits of a word. An edit adds, drops or changes a character, or swaps two
 * neighbours. Of the usual table of distances only the band around the diagonal is kept: cell k of
 * row d compares d characters of the term with d + k - maxEdits - 1 of the word. The first and last
 * cell of a row are always too far.
 */
export class EditsPattern extends Walker implements FuzzyPattern {
  edits = 0;
  private readonly fixed: readonly number[];
  private readonly word: readonly number[];
  protected readonly maxEdits: number;
  private readonly asPrefix: boolean;
  private readonly width: number;
  private rows: Int32Array;
  private readonly codes: number[] = [];
  /** For each row, the least distance between the whole word and a beginning of the term. */
  private readonly nearest: number[];

  constructor(word: string, { maxEdits, prefixLength = 0, asPrefix = false }: Nearness) {
    const characters = [...word];
    super(`${quote(word)}~${maxEdits}`, characters.slice(0, prefixLength).join(""));
    const codes = characters.map((character) => character.codePointAt(0) as number);
    this.fixed = codes.slice(0, prefixLength);
    this.word = codes.slice(prefixLength);
    this.maxEdits = maxEdits;
    this.asPrefix = asPrefix;
    this.width = 2 * maxEdits + 3;
    this.rows = new Int32Array(16 * this.width).fill(maxEdits + 1);
    for (let length = 0; length <= Math.min(maxEdits, this.word.length); length++)
      this.rows[length + maxEdits + 1] = length;
    this.nearest = [this.distanceIn(0)];
  }

  protected step(depth: number, code: number): boolean {
    const { fixed, word, maxEdits, width, codes } = this;
    if (depth < fixed.length) return code === fixed[depth];
    const row = depth - fixed.length + 1;
    if ((row + 1) * width > this.rows.length) this.rows = grow(this.rows, (row + 1) * width);
    const { rows } = this;
    const far = maxEdits + 1;
    const previousCode = row > 1 ? codes[row - 2] : -1;
    codes[row - 1] = code;
    let least = far;
    let cell = row * width;
    rows[cell++] = far;
    for (let length = row - maxEdits; length <= row + maxEdits; length++, cell++) {
      let distance = length === 0 ? row : far;
      if (length > 0 && length <= word.length) {
        const changed = rows[cell - width] + (word[length - 1] === code ? 0 : 1);
        distance = Math.min(changed, rows[cell - 1] + 1, rows[cell - width + 1] + 1);
        if (length > 1 && word[length - 2] === code && word[length - 1] === previousCode) {
          distance = Math.min(distance, rows[cell - 2 * width] + 1);
        }
      }
      rows[cell] = distance;
      if (distance < least) least = distance;
    }
    rows[cell] = far;
    if (!this.asPrefix) return least < far;
    this.nearest[row] = Math.min(this.nearest[row - 1], this.distanceIn(row));
    return least < far || this.nearest[row] < far;
  }

  protected accepts(depth: number): boolean {
    const row = depth - this.fixed.length;
    if (row < 0) return false;
    this.edits = this.asPrefix ? this.nearest[row] : this.distanceIn(row);
    return this.edits <= this.maxEdits;
  }

  /**
   * The distance between the first `depth` characters of the term and the first `typed` of the
   * word.
   */
  protected distance(depth: number, typed: number): number {
    const { maxEdits, fixed } = this;
    const row = depth - fixed.length;
    return row < 0 || typed < fixed.length || Math.abs(typed - depth) > maxEdits
      ? maxEdits + 1
      : this.rows[row * this.width + typed - depth + maxEdits + 1];
  }

  /** The first `depth` characters of the term. */
  protected textUpTo(depth: number): string {
    const { fixed, codes } = this;
    return String.fromCodePoint(...fixed, ...codes.slice(0, depth - fixed.length));
  }

  private distanceIn(row: number): number {
    return this.distance(this.fixed.length + row, this.fixed.length + this.word.length);
  }
}

/**
 * The edits between two short strings, or with `asPrefix` between `typed` and the nearest beginning
 * of `other`. Any result above `most` only says that they are further apart than that.
 */
export function editDistance(
  typed: string,
  other: string,
  most: number,
  asPrefix: boolean,
): number {
  const excess = typed.length - other.length;
  if ((asPrefix ? excess : Math.abs(excess)) > most) return most + 1;
  let same = 0;
  while (same < typed.length && typed[same] === other[same]) same++;
  if (same === typed.length) return asPrefix ? 0 : other.length - same;
  if (same === other.length) return excess;
  if (most === 0) return 1;
  const after = (inTyped: number, inOther: number) =>
    1 + editDistance(typed.slice(same + inTyped), other.slice(same + inOther), most - 1, asPrefix);
  const swapped = typed[same] === other[same + 1] && typed[same + 1] === other[same];
  return Math.min(after(1, 1), after(1, 0), after(0, 1), swapped ? after(2, 2) : most + 1);
}
