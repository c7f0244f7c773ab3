import { ByteWriter, grow } from "../../codec/bytes.js";
import { PostingsBuffer } from "../../codec/postings/writer.js";
import { IndexOptions } from "../../codec/terms/block.js";
import { termsSection } from "../../segment/sections.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import { IntList, PAGE_INTS } from "./int-list.js";
import { TermTable } from "./term-table.js";

interface SortedTokens {
  readonly tokens: Int32Array;
  readonly ends: Int32Array;
  readonly shift: number;
}

/**
 * Turns one field's tokens into postings. While documents come in, it only appends each token's
 * term number to a list. The flush sorts that list by term in one counting pass.
 */
export class Inverter {
  readonly terms = new TermTable();
  /** The term of every token, document after document. */
  readonly tokens = new IntList();
  private docs = 0;
  /** Document d has the tokens from `docStarts[d]` to `docStarts[d + 1]`. */
  private docStarts = new Int32Array(16);
  /**
   * The position of every token. It is left out for as long as each token's position is its place
   * in the document.
   */
  private positions: IntList | undefined;
  /** The attachment of every token, one after another, and where each begins. */
  private readonly attachments: { bytes: ByteWriter; starts: IntList } | undefined;

  constructor(private readonly indexOptions: IndexOptions) {
    if (indexOptions === IndexOptions.attachments)
      this.attachments = { bytes: new ByteWriter(), starts: new IntList() };
  }

  get byteLength(): number {
    const attached = this.attachments
      ? this.attachments.bytes.bytes.length + this.attachments.starts.byteLength
      : 0;
    const lists = this.tokens.byteLength + (this.positions?.byteLength ?? 0);
    return this.terms.byteLength + this.docStarts.byteLength + lists + attached;
  }

  /** What `write` allocates: a slot for each token, and the arrays that sort the terms. */
  get flushBytes(): number {
    return 4 * this.tokens.length + 14 * this.terms.count;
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
    const keepsPositions = this.indexOptions >= IndexOptions.positions;
    if (keepsPositions && !this.positions && position !== this.length)
      this.positions = this.listPositions();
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
  async write(
    out: SegmentOutput,
    field: string,
    norms: Uint8Array | undefined,
    termsPerPage: number,
  ): Promise<void> {
    if (this.tokens.length === 0) return;
    const sorted = this.sortByTerm();
    const writer = out.termsWriter(this.indexOptions, norms, termsPerPage);
    const postings = new PostingsBuffer();
    const { pool, starts } = this.terms;
    const order = this.terms.sorted();
    for (let i = 0; i < order.length; i++) {
      const term = order[i];
      const from = term === 0 ? 0 : sorted.ends[term - 1];
      this.gather(postings, sorted, from, sorted.ends[term]);
      if (this.attachments) this.gatherAttachments(postings, sorted.tokens, from);
      writer.add(pool.bytes, starts[term], starts[term + 1], postings);
      if (out.file.full) await out.file.drain();
    }
    let docCount = 0;
    for (let doc = 0; doc < this.docs; doc++)
      if (this.docStarts[doc + 1] > this.docStarts[doc]) docCount++;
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

  /**
   * Every token, ordered by term number, and where each term's tokens end. A token is
   * `doc << shift | position` where that fits, which spares a lookup far away in memory. Otherwise
   * it is the complement of its index in `tokens`.
   */
  private sortByTerm(): SortedTokens {
    const { tokens, docStarts, positions } = this;
    const ends = new Int32Array(this.terms.count + 1);
    for (const [p, page] of tokens.pages.entries()) {
      countTerms(page, Math.min(PAGE_INTS, tokens.length - p * PAGE_INTS), ends);
    }
    for (let term = 1; term < ends.length; term++) ends[term] += ends[term - 1];
    const sorted = {
      tokens: new Int32Array(tokens.length),
      ends,
      shift: Math.clz32(this.docs) - 1,
    };
    const limit = this.attachments ? 0 : 1 << sorted.shift;
    for (let doc = 0; doc < this.docs; doc++) {
      const start = docStarts[doc];
      const end = docStarts[doc + 1];
      if (start === end) continue;
      const fits = (positions ? positions.get(end - 1) : end - start - 1) < limit;
      this.scatter(sorted, start, end, fits ? doc << sorted.shift : -1);
    }
    return sorted;
  }

  /**
   * Sorts in one document's tokens. `base` is that document, shifted, or -1 if its positions do not
   * fit.
   */
  private scatter(
    { tokens: into, ends: next }: SortedTokens,
    start: number,
    end: number,
    base: number,
  ): void {
    const { tokens, positions } = this;
    for (let index = start; index < end; index++) {
      into[next[tokens.get(index)]++] =
        base < 0 ? ~index : base | (positions ? positions.get(index) : index - start);
    }
  }

  private gather(
    postings: PostingsBuffer,
    { tokens, shift }: SortedTokens,
    from: number,
    to: number,
  ): void {
    postings.clear();
    postings.reserve(Math.min(to - from, this.docs), to - from);
    const { docs, freqs, positions } = postings;
    const mask = (1 << shift) - 1;
    let last = -1;
    for (let i = from, previous = -1, freq = 0; i < to; i++) {
      const token = tokens[i];
      let doc = token >> shift;
      if (token >= 0) {
        positions[i - from] = token & mask;
      } else {
        doc = this.docAt(~token, Math.max(0, previous));
        positions[i - from] = this.positions
          ? this.positions.get(~token)
          : ~token - this.docStarts[doc];
      }
      // -1 if the document is a new one, and otherwise 0: a branch on that would often be
      // mispredicted.
      const isNew = (previous - doc) >> 31;
      last -= isNew;
      freq = (freq & ~isNew) + 1;
      docs[last] = doc;
      freqs[last] = freq;
      previous = doc;
    }
    postings.count = last + 1;
    postings.positionCount = to - from;
  }

  /** The document, from `first` on, that holds the token with this index. */
  private docAt(index: number, first: number): number {
    const { docStarts } = this;
    let low = first;
    for (let high = docStarts[low + 1] > index ? low + 1 : this.docs; high - low > 1; ) {
      const middle = (low + high) >>> 1;
      if (docStarts[middle] <= index) low = middle;
      else high = middle;
    }
    return low;
  }

  private gatherAttachments(postings: PostingsBuffer, tokens: Int32Array, from: number): void {
    const { bytes, starts } = this.attachments as NonNullable<typeof this.attachments>;
    const ofDocument = new ByteWriter();
    for (let i = 0, at = from; i < postings.count; i++) {
      ofDocument.length = 0;
      for (const end = at + postings.freqs[i]; at < end; at++) {
        const index = ~tokens[at];
        ofDocument.raw(
          bytes.bytes,
          starts.get(index),
          index + 1 < starts.length ? starts.get(index + 1) : bytes.length,
        );
      }
      postings.attachments.sized(ofDocument.written());
    }
  }
}

function countTerms(page: Int32Array, size: number, counts: Int32Array): void {
  for (let i = 0; i < size; i++) counts[page[i] + 1]++;
}
