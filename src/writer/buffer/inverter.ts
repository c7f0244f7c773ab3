import { ByteWriter, grow } from "../../codec/bytes.js";
import { PostingsBuffer } from "../../codec/postings/writer.js";
import { Detail } from "../../codec/terms/block.js";
import { TermsWriter } from "../../codec/terms/writer.js";
import { termsSection } from "../../segment/sections.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import { IntList, PAGE_INTS } from "./int-list.js";
import { TermTable } from "./term-table.js";

/** For every run of 2^this many tokens, the flush notes the document in which the run begins. */
const RUN_BITS = 4;

/**
 * Turns one field's tokens into postings. While documents come in, it only appends each token's term number to a
 * list. The flush sorts that list by term in one counting pass, and finds documents and positions from the places.
 */
export class Inverter {
  readonly terms = new TermTable();
  /** The term of every token, document after document. */
  readonly tokens = new IntList();
  private docs = 0;
  /** Document d has the tokens from `docStarts[d]` to `docStarts[d + 1]`. */
  private docStarts = new Int32Array(16);
  /** The position of every token. It is left out for as long as each token's position is its place in the document. */
  private positions: IntList | undefined;
  /** The attachment of every token, one after another, and where each begins. */
  private readonly attachments: { bytes: ByteWriter; starts: IntList } | undefined;

  constructor(private readonly detail: Detail) {
    if (detail === Detail.attachments) this.attachments = { bytes: new ByteWriter(), starts: new IntList() };
  }

  get byteLength(): number {
    const attached = this.attachments ? this.attachments.bytes.bytes.length + this.attachments.starts.byteLength : 0;
    const lists = this.tokens.byteLength + (this.positions?.byteLength ?? 0);
    return this.terms.byteLength + this.docStarts.byteLength + lists + attached;
  }

  /** What `write` allocates: a place for each token, and the arrays that sort the terms. */
  get flushBytes(): number {
    return 4.25 * this.tokens.length + 14 * this.terms.count;
  }

  /** Tokens of the current document so far. */
  get length(): number {
    return this.tokens.length - this.docStarts[this.docs];
  }

  /** Whether a token whose position is `length` may simply be pushed to `tokens`. */
  get isPlain(): boolean {
    return this.positions === undefined && this.attachments === undefined;
  }

  add(term: number, position: number, attachment?: Uint8Array): void {
    if (!this.positions && position !== this.length) this.positions = this.listPositions();
    this.positions?.push(position);
    this.attachments?.starts.push(this.attachments.bytes.length);
    if (attachment) this.attachments?.bytes.raw(attachment);
    this.tokens.push(term);
  }

  finishDocument(): void {
    if (this.docs + 2 > this.docStarts.length) this.docStarts = grow(this.docStarts, this.docs + 2);
    this.docStarts[++this.docs] = this.tokens.length;
  }

  /** Forgets all but the first `kept` tokens of the current document. */
  cutDocument(kept: number): void {
    const start = this.docStarts[this.docs] + kept;
    if (this.attachments && start < this.tokens.length)
      this.attachments.bytes.length = this.attachments.starts.get(start);
    this.attachments?.starts.truncate(start);
    this.positions?.truncate(start);
    this.tokens.truncate(start);
  }

  /** Writes the field's terms, and changes nothing here: a flush that fails can be repeated. */
  async write(out: SegmentOutput, field: string, norms: Uint8Array | undefined, termsPerPage: number): Promise<void> {
    if (this.tokens.length === 0) return;
    const { places, ends } = this.sortByTerm();
    const runDocs = this.docsOfRuns();
    const writer = new TermsWriter(out.file, this.detail, norms, termsPerPage);
    const postings = new PostingsBuffer();
    const { pool, starts } = this.terms;
    const order = this.terms.sorted();
    for (let i = 0; i < order.length; i++) {
      const term = order[i];
      const from = term === 0 ? 0 : ends[term - 1];
      this.gather(postings, places, from, ends[term], runDocs);
      if (this.attachments) this.gatherAttachments(postings, places, from);
      writer.add(pool.bytes, starts[term], starts[term + 1], postings);
      if (out.file.full) await out.file.drain();
    }
    let docCount = 0;
    for (let doc = 0; doc < this.docs; doc++) if (this.docStarts[doc + 1] > this.docStarts[doc]) docCount++;
    out.add(termsSection(field), writer.finish(docCount));
  }

  private listPositions(): IntList {
    const positions = new IntList();
    for (let doc = 0; doc <= this.docs; doc++) {
      const end = doc < this.docs ? this.docStarts[doc + 1] : this.tokens.length;
      for (let position = 0; positions.length < end; position++) positions.push(position);
    }
    return positions;
  }

  /** The places of all tokens, ordered by term number, and where each term's places end. */
  private sortByTerm(): { places: Int32Array; ends: Int32Array } {
    const { pages, length } = this.tokens;
    const ends = new Int32Array(this.terms.count + 1);
    const places = new Int32Array(length);
    const sizeOf = (page: number) => Math.min(PAGE_INTS, length - page * PAGE_INTS);
    for (const [p, page] of pages.entries()) countTerms(page, sizeOf(p), ends);
    for (let term = 1; term < ends.length; term++) ends[term] += ends[term - 1];
    for (const [p, page] of pages.entries()) scatter(page, sizeOf(p), p * PAGE_INTS, ends, places);
    return { places, ends };
  }

  private docsOfRuns(): Int32Array {
    const runDocs = new Int32Array(((this.tokens.length - 1) >>> RUN_BITS) + 1);
    for (let run = 0, doc = 0; run < runDocs.length; run++) {
      while (this.docStarts[doc + 1] <= run << RUN_BITS) doc++;
      runDocs[run] = doc;
    }
    return runDocs;
  }

  private gather(postings: PostingsBuffer, places: Int32Array, from: number, to: number, runDocs: Int32Array): void {
    postings.clear();
    postings.reserve(Math.min(to - from, this.docs), to - from);
    const { docs, freqs, positions } = postings;
    const { docStarts } = this;
    let count = 0;
    for (let i = from; i < to; count++) {
      const first = i;
      let doc = runDocs[places[i] >>> RUN_BITS];
      while (docStarts[doc + 1] <= places[i]) doc++;
      for (const start = docStarts[doc], end = docStarts[doc + 1]; i < to && places[i] < end; i++) {
        positions[i - from] = places[i] - start;
      }
      docs[count] = doc;
      freqs[count] = i - first;
    }
    if (this.positions) for (let i = from; i < to; i++) positions[i - from] = this.positions.get(places[i]);
    postings.count = count;
    postings.positionCount = to - from;
  }

  private gatherAttachments(postings: PostingsBuffer, places: Int32Array, from: number): void {
    const { bytes, starts } = this.attachments as NonNullable<typeof this.attachments>;
    const ofDocument = new ByteWriter();
    for (let i = 0, at = from; i < postings.count; i++) {
      ofDocument.length = 0;
      for (const end = at + postings.freqs[i]; at < end; at++) {
        const place = places[at];
        ofDocument.raw(
          bytes.bytes,
          starts.get(place),
          place + 1 < starts.length ? starts.get(place + 1) : bytes.length,
        );
      }
      postings.attachments.sized(ofDocument.written());
    }
  }
}

function countTerms(page: Int32Array, size: number, counts: Int32Array): void {
  for (let i = 0; i < size; i++) counts[page[i] + 1]++;
}

function scatter(page: Int32Array, size: number, firstPlace: number, next: Int32Array, places: Int32Array): void {
  for (let i = 0; i < size; i++) places[next[page[i]]++] = firstPlace + i;
}
