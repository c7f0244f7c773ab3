// Reads where one reading occurs in one leaf.

import { type BitSet, NO_MORE_DOCS, popCount } from "../../codec/bit-set.js";
import { PostingsCursor, type TermPostings } from "../../codec/postings/cursor.js";
import type { PlacedTerm } from "../plans/plan.js";

/** The documents of a term or phrase, in order. */
export interface Occurrences {
  advance(target: number): number;
  /** In the current document. */
  freq(): number;
  /** Sets the bit of every document. It is used instead of `advance`. */
  addTo(words: Int32Array): void;
}

/** Documents that have been worked out in advance. */
export class ListedOccurrences implements Occurrences {
  private at = 0;

  constructor(
    private readonly docs: readonly number[],
    private readonly freqs: readonly number[],
  ) {}

  reset(): this {
    this.at = 0;
    return this;
  }

  advance(target: number): number {
    const { docs } = this;
    while (this.at < docs.length && docs[this.at] < target) this.at++;
    return this.at < docs.length ? docs[this.at] : NO_MORE_DOCS;
  }

  freq(): number {
    return this.freqs[this.at];
  }

  addTo(words: Int32Array): void {
    for (const doc of this.docs) words[doc >>> 5] |= 1 << doc;
  }
}

/** A phrase's documents. In a field without positions, having all its terms has to do. */
export class PhraseOccurrences {
  /** Where the phrase begins in the current document. */
  starts: number[] = [];
  private readonly cursors: PostingsCursor[];
  private readonly hasPositions: boolean;

  constructor(
    private readonly terms: readonly PlacedTerm[],
    postings: readonly TermPostings[],
  ) {
    this.cursors = postings.map((each) => new PostingsCursor().reset(each));
    this.hasPositions = postings.every(({ positions }) => positions !== undefined);
  }

  advance(target: number): number {
    const { cursors } = this;
    for (let doc = target, agreed = 0, i = 0; ; i = (i + 1) % cursors.length) {
      const at = cursors[i].doc < doc ? cursors[i].advance(doc) : cursors[i].doc;
      if (at === NO_MORE_DOCS) return at;
      agreed = at === doc ? agreed + 1 : 1;
      doc = at;
      if (agreed < cursors.length) continue;
      if (!this.hasPositions || this.findStarts()) return doc;
      [doc, agreed] = [doc + 1, 0];
    }
  }

  private findStarts(): boolean {
    const { cursors, terms } = this;
    const count = cursors[0].readPositions();
    const starts: number[] = [];
    for (let i = 0; i < count; i++) starts.push(cursors[0].positions[i]);
    for (let t = 1; t < cursors.length && starts.length > 0; t++) {
      const freq = cursors[t].readPositions();
      const { positions } = cursors[t];
      const offset = terms[t].position - terms[0].position;
      let at = 0;
      let kept = 0;
      for (const start of starts) {
        while (at < freq && positions[at] < start + offset) at++;
        if (at < freq && positions[at] === start + offset) starts[kept++] = start;
      }
      starts.length = kept;
    }
    this.starts = starts;
    return starts.length > 0;
  }
}

/**
 * Numbers some documents of a leaf from 0, so that arrays about them need no room for the others.
 */
export class DocSlots {
  /** The document in each slot, and then NO_MORE_DOCS. */
  readonly docs: Int32Array;
  readonly count: number;
  /** For each word of `bits`, how many documents come before it. */
  private readonly before: Int32Array;

  constructor(readonly bits: BitSet) {
    const { words } = bits;
    this.before = new Int32Array(words.length);
    let count = 0;
    for (let i = 0; i < words.length; i++) {
      this.before[i] = count;
      if (words[i] !== 0) count += popCount(words[i]);
    }
    this.count = count;
    this.docs = new Int32Array(count + 1);
    for (let slot = 0, doc = -1; slot <= count; slot++) this.docs[slot] = doc = bits.next(doc + 1);
  }

  /** The slot of a document, or if it has none, that of the next document which has. */
  slotOf(doc: number): number {
    return this.before[doc >>> 5] + popCount(this.bits.words[doc >>> 5] & ~(-1 << doc));
  }

  /** Calls `visit` for each of these documents that `occurrences` has. */
  forEach(
    occurrences: Pick<Occurrences, "advance">,
    visit: (slot: number, doc: number) => void,
  ): void {
    const { docs } = this;
    for (let target = docs[0]; target !== NO_MORE_DOCS; ) {
      const doc = occurrences.advance(target);
      if (doc === NO_MORE_DOCS) return;
      let slot = this.slotOf(doc);
      if (docs[slot] === doc) visit(slot++, doc);
      target = docs[slot];
    }
  }
}
