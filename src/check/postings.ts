import { BitSet, NO_MORE_DOCS } from "../codec/bit-set.js";
import { ByteReader } from "../codec/bytes.js";
import { lengthToNorm } from "../codec/norms.js";
import { readPacked } from "../codec/packed.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { BLOCK_DOCS } from "../codec/postings/writer.js";
import type { TextField } from "../schema/schema.js";
import { attachmentsOf, readAttachments } from "../segment/postings.js";
import type { ScannedPage } from "../segment/terms.js";

/** Pairs of frequency and norm, as the postings state them for a block or a whole term. */
class Impacts {
  pairs: number[] = [];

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

/** The norms that lie beside a term's postings, in the order of its documents. */
function normsOf({ cursor: term, runs, norms }: ScannedPage): Int32Array {
  if (term.docFreq === 1) return Int32Array.of(term.singleNorm);
  const read = (bytes: Uint8Array, start: number, count: number) => {
    if (bytes[start] > 8) throw new RangeError("its norms are wider than a byte");
    return readPacked(new ByteReader(bytes, start), count);
  };
  if (!runs || !norms) return read(term.head.bytes, term.normsStart, term.docFreq);
  const all = new Int32Array(term.docFreq);
  const runDocs = runs.runBlocks * BLOCK_DOCS;
  for (let run = 0; run < runs.count; run++) {
    const bytes = norms.subarray(runs.normsStarts[run], runs.normsStarts[run + 1]);
    all.set(read(bytes, 0, Math.min(runDocs, term.docFreq - run * runDocs)), run * runDocs);
  }
  return all;
}

/**
 * Walks the postings of a field's terms, and keeps the sums that the field's statistics and norms
 * must agree with.
 */
export class PostingsCheck {
  readonly withField: BitSet;
  private readonly lengths: Int32Array;
  private readonly cursor = new PostingsCursor();
  private readonly ofTerm = new Impacts();
  private readonly ofRun = new Impacts();
  private readonly ofBlock = new Impacts();

  /** `text` is given for text fields, and only for them. */
  constructor(
    private readonly maxDoc: number,
    private readonly text: { field: TextField; norms: Uint8Array | undefined } | undefined,
  ) {
    this.withField = new BitSet(maxDoc);
    this.lengths = new Int32Array(text ? maxDoc : 0);
  }

  /** Checks the term on which the page's cursor stands. */
  term(page: ScannedPage, withNorms: boolean, visit: ((doc: number) => void) | undefined): void {
    const { maxDoc, text } = this;
    const term = page.cursor;
    const ownNorms = withNorms ? normsOf(page) : undefined;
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
      const norm = text.norms?.[doc] ?? 1;
      if (ownNorms && ownNorms[i] !== norm)
        throw new RangeError(`it gives document ${doc} the norm ${ownNorms[i]}, not ${norm}`);
      if (cursor.blockCount > 1) this.impacts(page, i, freq, norm);
      if (term.positions) this.positions();
      if (attachments) readAttachments(attachments.sized(), text.field, freq, term.source);
    }
    if (cursor.advance(doc + 1) !== NO_MORE_DOCS)
      throw new RangeError("it has more documents than its docFreq");
    if (total !== term.totalFreq)
      throw new RangeError(`it occurs ${total} times, and states ${term.totalFreq}`);
  }

  /** Call it after the last term. */
  norms(): void {
    for (const [doc, norm] of this.text?.norms?.entries() ?? []) {
      if (lengthToNorm(this.lengths[doc]) === norm) continue;
      throw new RangeError(
        `document ${doc} has ${this.lengths[doc]} tokens, which its norm ${norm} does not stand for`,
      );
    }
  }

  private impacts({ runs }: ScannedPage, index: number, freq: number, norm: number): void {
    const { cursor, ofTerm, ofRun, ofBlock } = this;
    const block = index / BLOCK_DOCS;
    if (index === 0) ofTerm.read(cursor, -1);
    if (Number.isInteger(block)) ofBlock.read(cursor, block);
    if (runs && block % runs.runBlocks === 0) ofRun.pairs = runs.impactsOf(block / runs.runBlocks);
    const inRun = !runs || ofRun.cover(freq, norm);
    if (inRun && ofTerm.cover(freq, norm) && ofBlock.cover(freq, norm)) return;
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
