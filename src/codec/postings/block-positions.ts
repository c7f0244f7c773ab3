import { grow } from "../bytes.js";
import { maskFor } from "../packed.js";
import { BLOCK_DOCS } from "./writer.js";

/**
 * The positions of all documents of one block. Decoding them in one loop without branches costs
 * less than reading a tenth of the documents one by one.
 *
 * `sums` adds up the gaps across documents. The block's document i has the positions
 * `sums[k] - sums[starts[i]]`, for k from `starts[i] + 1` to `starts[i + 1]`.
 */
export class BlockPositions {
  /** The block's number in its term, or -1. */
  block = -1;
  readonly starts = new Int32Array(BLOCK_DOCS + 1);
  sums = new Int32Array(2 * BLOCK_DOCS);

  /** Fills `starts` from packed frequencies, and returns their sum. */
  addUpFreqs(view: DataView, at: number, width: number, docs: number): number {
    const { starts } = this;
    const mask = maskFor(width);
    let total = 0;
    let i = 1;
    let bit = 0;
    // One load holds four narrow frequencies.
    for (; width <= 6 && i + 3 <= docs; i += 4, bit += 4 * width) {
      const word = view.getInt32(at + (bit >>> 3), true) >> (bit & 7);
      const one = (total + (word & mask) + 1) | 0;
      const two = (one + ((word >> width) & mask) + 1) | 0;
      const three = (two + ((word >> (2 * width)) & mask) + 1) | 0;
      total = (three + ((word >> (3 * width)) & mask) + 1) | 0;
      starts[i] = one;
      starts[i + 1] = two;
      starts[i + 2] = three;
      starts[i + 3] = total;
    }
    for (; i <= docs; i++, bit += width) {
      total += ((view.getInt32(at + (bit >>> 3), true) >>> (bit & 7)) & mask) + 1;
      starts[i] = total;
    }
    return total;
  }

  addUpGaps(view: DataView, at: number, width: number, count: number): void {
    if (count >= this.sums.length) this.sums = grow(this.sums, count + 1);
    const { sums } = this;
    const mask = maskFor(width);
    let k = 1;
    let bit = 0;
    let sum = 0;
    // One load holds three narrow gaps.
    for (; width <= 8 && k + 2 <= count; k += 3, bit += 3 * width) {
      const word = view.getInt32(at + (bit >>> 3), true) >> (bit & 7);
      sum = (sum + (word & mask)) | 0;
      sums[k] = sum;
      sum = (sum + ((word >> width) & mask)) | 0;
      sums[k + 1] = sum;
      sum = (sum + ((word >> (2 * width)) & mask)) | 0;
      sums[k + 2] = sum;
    }
    for (; k <= count; k++, bit += width) {
      sum = (sum + ((view.getInt32(at + (bit >>> 3), true) >>> (bit & 7)) & mask)) | 0;
      sums[k] = sum;
    }
  }
}
