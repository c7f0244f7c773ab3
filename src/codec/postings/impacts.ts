// Impacts bound the scores of some postings, whatever the statistics of the collection are.
//
//   impacts   u8 count, then pairs of varint frequency and u8 norm
//
// For each document, some pair has a frequency that is at least as high and a norm that is at least
// as low.

import type { ByteReader, ByteWriter } from "../bytes.js";

/** Frequencies from here up share one pair, which keeps the table small and the bound valid. */
const TOP_FREQ = 63;
const NO_NORM = 256;

/** Keeps the pairs of frequency and norm that no other pair beats in both. */
export class ImpactsWriter {
  private readonly lowestNorms = new Int32Array(TOP_FREQ + 1).fill(NO_NORM);
  private maxFreq = 0;

  add(freq: number, norm: number): void {
    const slot = Math.min(freq, TOP_FREQ);
    if (norm < this.lowestNorms[slot]) this.lowestNorms[slot] = norm;
    if (freq > this.maxFreq) this.maxFreq = freq;
  }

  addAll(freqs: Int32Array, norms: Int32Array, from: number, to: number): this {
    for (let i = from; i < to; i++) this.add(freqs[i], norms[i]);
    return this;
  }

  /** Writes the pairs, passes them on to the impacts of a `wider` range, and starts anew. */
  flushTo(out: ByteWriter, wider?: ImpactsWriter): void {
    const { lowestNorms, maxFreq } = this;
    const countAt = out.length;
    out.u8(0);
    for (let slot = Math.min(maxFreq, TOP_FREQ), best = NO_NORM; slot > 0; slot--) {
      const norm = lowestNorms[slot];
      lowestNorms[slot] = NO_NORM;
      if (norm >= best) continue;
      best = norm;
      const freq = slot === TOP_FREQ ? maxFreq : slot;
      out.varint(freq);
      out.u8(norm);
      out.bytes[countAt]++;
      wider?.add(freq, norm);
    }
    this.maxFreq = 0;
  }
}

/** Returns frequency and norm by turns. */
export function readImpacts(input: ByteReader): number[] {
  const pairs: number[] = [];
  for (let left = input.u8(); left > 0; left--) pairs.push(input.varint(), input.u8());
  return pairs;
}

export function skipImpacts(input: ByteReader): void {
  for (let left = input.u8(); left > 0; left--) {
    input.varint();
    input.skip(1);
  }
}
