import { ByteReader } from "../../codec/bytes.js";
import { PostingsBuffer } from "../../codec/postings/writer.js";

/** Sorts each term's postings by document again, after a merge has renumbered the documents. */
export class PostingsSorter {
  private readonly sorted = new PostingsBuffer();
  /** For each document of the current term, its index in the unsorted postings. */
  private readonly indexes: Int32Array;

  constructor(
    maxDoc: number,
    private readonly hasFreqs: boolean,
  ) {
    this.indexes = new Int32Array(maxDoc);
  }

  /** The result is valid until the next call. */
  sort(given: PostingsBuffer): PostingsBuffer {
    const { sorted, indexes } = this;
    const { count, positionCount } = given;
    if (count < 2) return given;
    sorted.clear();
    sorted.reserve(count, positionCount);
    sorted.count = count;
    sorted.positionsAreGaps = given.positionsAreGaps;
    sorted.docs.set(given.docs.subarray(0, count));
    sorted.docs.subarray(0, count).sort();
    if (!this.hasFreqs) return sorted;

    const starts = [0];
    for (let i = 0; i < count; i++) {
      indexes[given.docs[i]] = i;
      starts.push(starts[i] + given.freqs[i]);
    }
    const input =
      given.attachments.length > 0 ? new ByteReader(given.attachments.written()) : undefined;
    const attachments = input && Array.from({ length: count }, () => input.sized());
    for (let i = 0; i < count; i++) {
      const index = indexes[sorted.docs[i]];
      sorted.freqs[i] = given.freqs[index];
      for (let at = starts[index]; positionCount > 0 && at < starts[index + 1]; at++) {
        sorted.positions[sorted.positionCount++] = given.positions[at];
      }
      if (attachments) sorted.attachments.sized(attachments[index]);
    }
    return sorted;
  }
}
