import { BitSet, NO_MORE_DOCS } from "../codec/bit-set.js";
import { lengthToNorm } from "../codec/norms.js";
import { PostingsCursor, type TermPostings } from "../codec/postings/cursor.js";
import { BLOCK_DOCS } from "../codec/postings/writer.js";
import type { TextField } from "../schema/schema.js";
import { attachmentsOf, readAttachments } from "../segment/postings.js";

/** Pairs of frequency and norm, as the postings state them for a block or a whole term. */
class Impacts {
  private readonly pairs: number[] = [];

  read(cursor: PostingsCursor, block: number): void {
    this.pairs.length = 0;
    cursor.bound(block, { score: (freq, norm) => this.pairs.push(freq, norm) });
  }

  cover(freq: number, norm: number): boolean {
    const { pairs } = this;
    for (let i = 0; i < pairs.length; i += 2)
      if (pairs[i] >= freq && pairs[i + 1] <= norm) return true;
    return false;
  }
}

/** Walks the postings of a field's terms, and keeps the sums that the field's statistics and norms must agree with. */
export class PostingsCheck {
  readonly withField: BitSet;
  private readonly lengths: Int32Array;
  private readonly cursor = new PostingsCursor();
  private readonly ofTerm = new Impacts();
  private readonly ofBlock = new Impacts();

  /** `text` is given for text fields, and only for them. */
  constructor(
    private readonly maxDoc: number,
    private readonly text: { field: TextField; norms: Uint8Array } | undefined,
  ) {
    this.withField = new BitSet(maxDoc);
    this.lengths = new Int32Array(text ? maxDoc : 0);
  }

  term(term: TermPostings, visit: ((doc: number) => void) | undefined): void {
    const { maxDoc, text } = this;
    const cursor = this.cursor.reset(term);
    const attachments = attachmentsOf(term);
    let doc = -1;
    let total = 0;
    for (let i = 0; i < term.docFreq; i++) {
      const next = cursor.advance(doc + 1);
      if (!(next > doc && next < maxDoc))
        throw new RangeError(`document ${next} follows ${doc}, of ${maxDoc}`);
      doc = next;
      const endsBlock = (i + 1) % BLOCK_DOCS === 0 || i + 1 === term.docFreq;
      if (endsBlock && cursor.lastDocOf(Math.floor(i / BLOCK_DOCS)) !== doc) {
        throw new RangeError(`its skip data do not end a block at document ${doc}`);
      }
      this.withField.add(doc);
      visit?.(doc);
      const freq = cursor.freq();
      total += freq;
      if (!(freq >= 1 && total <= term.totalFreq))
        throw new RangeError(`document ${doc} has it ${freq} times`);
      if (!text) continue;
      this.lengths[doc] += freq;
      if (cursor.blockCount > 1) this.impacts(i, freq, text.norms[doc]);
      this.positions();
      if (attachments) readAttachments(attachments.sized(), text.field, freq, term.source);
    }
    if (cursor.advance(doc + 1) !== NO_MORE_DOCS)
      throw new RangeError("it has more documents than its docFreq");
    if (total !== term.totalFreq)
      throw new RangeError(`it occurs ${total} times, and states ${term.totalFreq}`);
  }

  /** Call it after the last term. */
  norms(): void {
    for (const [doc, norm] of this.text?.norms.entries() ?? []) {
      if (lengthToNorm(this.lengths[doc]) === norm) continue;
      throw new RangeError(
        `document ${doc} has ${this.lengths[doc]} tokens, which its norm ${norm} does not stand for`,
      );
    }
  }

  private impacts(place: number, freq: number, norm: number): void {
    const { cursor, ofTerm, ofBlock } = this;
    if (place === 0) ofTerm.read(cursor, -1);
    if (place % BLOCK_DOCS === 0) ofBlock.read(cursor, place / BLOCK_DOCS);
    if (ofTerm.cover(freq, norm) && ofBlock.cover(freq, norm)) return;
    throw new RangeError(`document ${cursor.doc} scores higher than its impacts allow`);
  }

  private positions(): void {
    const count = this.cursor.readPositions();
    const { positions, doc } = this.cursor;
    for (let i = 0, previous = 0; i < count; previous = positions[i++]) {
      if (positions[i] < previous)
        throw new RangeError(`its positions in document ${doc} are out of order`);
    }
  }
}
