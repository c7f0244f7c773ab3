import { BitSet, NO_MORE_DOCS } from "../codec/bit-set.js";
import { ByteWriter } from "../codec/bytes.js";
import { byteString } from "../codec/columns.js";
import { NORM_LENGTHS } from "../codec/norms.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { PostingsBuffer } from "../codec/postings/writer.js";
import { Chunk, IndexOptions, TermBlockCursor, TermBlockWriter } from "../codec/terms/block.js";
import { DEFAULT_TERM_BLOCK_SIZE, TermsWriter } from "../codec/terms/writer.js";
import type { FieldStats, Terms } from "../segment/leaf.js";
import { attachmentsOf } from "../segment/postings.js";
import { TermsIndex } from "../segment/terms-index.js";
import type { Cache } from "../store/cache.js";
import type { Io } from "../store/io.js";
import { rewriteInTurn } from "./rewrite-turns.js";

/** Rewriting more postings than this waits for its turn, and a turn takes up to `BATCH_COST`. */
const LONG_POSTINGS = 1024;
const BATCH_COST = 32_768;
/** Beginning to rewrite a term costs as much as this many of its postings. */
const TERM_COST = 128;

/**
 * Pages of terms with their visible postings. Each call gives new cursors, so searches can share
 * it.
 */
class Rewritten {
  constructor(
    private readonly indexOptions: IndexOptions,
    private readonly chunks: readonly { head: Chunk; tail: Chunk | undefined }[],
    readonly byteLength: number,
  ) {}

  pages(): TermBlockCursor[] {
    return this.chunks.map(({ head, tail }) => new TermBlockCursor(this.indexOptions, head, tail));
  }

  /** A cursor that stands on the first term, unless no visible document has any. */
  term(): TermBlockCursor | undefined {
    return this.pages().find((page) => page.next());
  }
}

/**
 * The visible documents of a leaf, and the cache for terms that were rewritten to hold only those.
 */
export interface Visibility {
  readonly docs: BitSet;
  readonly count: number;
  readonly cache: Cache;
  /** Tells these documents from any others in the cache. */
  readonly key: string;
}

/** Encodes terms again, with the postings of the visible documents alone. */
class Rewriter {
  private readonly out = new ByteWriter();
  private readonly writer: TermsWriter;
  private readonly cursor = new PostingsCursor();
  private readonly postings = new PostingsBuffer();
  private hasPositions = false;

  constructor(
    private readonly visible: BitSet,
    private readonly indexOptions: IndexOptions,
    norms: Uint8Array | undefined,
  ) {
    const sink = { position: 0, write: (bytes: Uint8Array) => this.out.raw(bytes) };
    this.writer = new TermsWriter(sink, indexOptions, norms, DEFAULT_TERM_BLOCK_SIZE);
  }

  add(term: TermBlockCursor): this {
    const { visible, postings } = this;
    const cursor = this.cursor.reset(term);
    const attachments = attachmentsOf(term);
    this.hasPositions = term.positions !== undefined;
    postings.clear();
    // Attachments can only be read in order, so with them no document is skipped.
    const after = (doc: number) => cursor.advance(attachments ? doc + 1 : visible.next(doc + 1));
    for (let doc = after(-1); doc !== NO_MORE_DOCS; doc = after(doc)) {
      const attachment = attachments?.sized();
      if (!visible.has(doc)) continue;
      const freq = term.hasFreqs ? cursor.freq() : 0;
      postings.reserve(1, freq);
      if (freq > 0 && this.hasPositions) cursor.readPositions();
      for (let i = 0; i < freq; i++) {
        postings.positions[postings.positionCount++] = this.hasPositions ? cursor.positions[i] : 0;
      }
      if (attachment) postings.attachments.sized(attachment);
      postings.freqs[postings.count] = freq;
      postings.docs[postings.count++] = doc;
    }
    this.writer.add(term.term, 0, term.termLength, postings);
    return this;
  }

  addRest(page: TermBlockCursor): this {
    while (page.next()) this.add(page);
    return this;
  }

  finish(): Rewritten {
    const { count, offsets } = new TermsIndex(this.writer.finish(0)).pages;
    const part = (i: number) => new Chunk(this.out.bytes.subarray(offsets[i], offsets[i + 1]));
    const chunks = Array.from({ length: count }, (_, page) => ({
      head: part(2 * page),
      tail: this.hasPositions ? part(2 * page + 1) : undefined,
    }));
    return new Rewritten(this.indexOptions, chunks, this.out.bytes.length);
  }
}

/** The terms of a page that a visible document has, with the number of those documents. */
function lexiconOf(
  page: TermBlockCursor,
  visible: BitSet,
  cursor: PostingsCursor,
): TermBlockCursor[] {
  const block = new TermBlockWriter();
  while (page.next()) {
    cursor.reset(page);
    let docFreq = 0;
    for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) {
      if (visible.has(doc)) docFreq++;
    }
    if (docFreq > 0) block.add(page.term, 0, page.termLength, docFreq);
  }
  if (block.count === 0) return [];
  const out = new ByteWriter();
  block.flushTo(out);
  return [new TermBlockCursor(IndexOptions.lexicon, new Chunk(out.written()))];
}

/**
 * A field's terms as if the other documents had never been indexed. Masking hits would not do:
 * scores, suggestions and the terms that a wildcard stands for would all tell of words that only
 * hidden documents have.
 */
export class VisibleTerms implements Terms {
  readonly indexOptions: IndexOptions;
  /**
   * Exact sums would take reading every posting, so these are what scoring needs, and the least
   * that can be true.
   */
  readonly stats: FieldStats;
  private readonly visible: BitSet;

  private constructor(
    private readonly inner: Terms | undefined,
    private readonly field: string,
    private readonly visibility: Visibility,
    docCount: number,
    tokens: number,
  ) {
    this.visible = visibility.docs;
    this.indexOptions = inner?.indexOptions ?? IndexOptions.docs;
    this.stats = {
      termCount: Math.min(1, docCount),
      docCount,
      sumDocFreq: docCount,
      sumTotalFreq: tokens,
    };
  }

  /** The lengths come from the norms. Without norms, each visible document counts as one token. */
  static async ofText(
    inner: Terms,
    field: string,
    visibility: Visibility,
    io: Io,
  ): Promise<VisibleTerms> {
    const visible = visibility.docs;
    const norms = await inner.norms(io);
    if (!norms) return VisibleTerms.ofKeywords(inner, field, visibility);
    let docCount = 0;
    let tokens = 0;
    for (let doc = visible.next(0); doc !== NO_MORE_DOCS; doc = visible.next(doc + 1)) {
      if (norms[doc] > 0) docCount++;
      tokens += NORM_LENGTHS[norms[doc]];
    }
    return new VisibleTerms(inner, field, visibility, docCount, tokens);
  }

  /** Each visible document counts as having one value, whether or not the leaf has the field. */
  static ofKeywords(inner: Terms | undefined, field: string, visibility: Visibility): VisibleTerms {
    return new VisibleTerms(inner, field, visibility, visibility.count, visibility.count);
  }

  /** The statistics that an index of the visible documents would have. Reads all postings. */
  async exactStats(io: Io): Promise<FieldStats> {
    const stats = { termCount: 0, sumDocFreq: 0, sumTotalFreq: 0 };
    const docs = new BitSet(this.visible.size);
    const cursor = new PostingsCursor();
    for await (const page of this.scan(io)) {
      while (page.next()) {
        stats.termCount++;
        stats.sumDocFreq += page.docFreq;
        stats.sumTotalFreq += page.totalFreq;
        cursor.reset(page).addTo(docs.words);
      }
    }
    return { ...stats, docCount: docs.count() };
  }

  async lookup(
    term: Uint8Array,
    withPositions: boolean,
    io: Io,
  ): Promise<TermBlockCursor | undefined> {
    const rewrite = async () => {
      const [found, norms] = await Promise.all([
        this.inner?.lookup(term, withPositions, io),
        this.norms(io),
      ]);
      if (!found) return new Rewritten(this.indexOptions, [], 0);
      const build = () => this.rewriter(norms).add(found).finish();
      return found.docFreq > LONG_POSTINGS ? rewriteInTurn(io, build) : build();
    };
    const { cache, key } = this.visibility;
    return (
      await cache.load(`${key}${+withPositions}${this.field}\0${byteString(term)}`, io, rewrite)
    ).term();
  }

  async lookupAll(
    terms: readonly Uint8Array[],
    io: Io,
    found: (term: TermBlockCursor, index: number) => void,
  ): Promise<void> {
    const norms = await this.norms(io);
    const show = (term: TermBlockCursor, index: number) => {
      const shown = this.rewriter(norms).add(term).finish().term();
      if (shown) found(shown, index);
    };
    const batches: { indexes: number[]; work: number }[] = [];
    let work = 0;
    await this.inner?.lookupAll(terms, io, (term, index) => {
      const cost = TERM_COST + term.docFreq;
      work += cost;
      if (!io.signal || work <= LONG_POSTINGS) return show(term, index);
      let batch = batches.at(-1);
      if (!batch || batch.work > BATCH_COST)
        batch = batches[batches.push({ indexes: [], work: 0 }) - 1];
      batch.indexes.push(index);
      batch.work += cost;
    });
    // A cursor is valid only during its callback, so these are found again, now in the cache.
    for (const { indexes } of batches) {
      const keys = indexes.sort((a, b) => a - b).map((index) => terms[index]);
      await rewriteInTurn(io, () =>
        this.inner?.lookupAll(keys, io, (term, at) => show(term, indexes[at])),
      );
    }
  }

  async blocks(range: Parameters<Terms["blocks"]>[0], io: Io): Promise<TermBlockCursor[]> {
    const [pages = [], norms] = await Promise.all([
      this.inner?.blocks({ ...range, withPostings: true }, io),
      this.norms(io),
    ]);
    const cursor = new PostingsCursor();
    const show = (page: TermBlockCursor) =>
      range.withPostings
        ? this.rewriter(norms).addRest(page).finish().pages()
        : lexiconOf(page, this.visible, cursor);
    // A pattern may cover the whole field, and a query may have hundreds of patterns.
    const shown: TermBlockCursor[][] = [];
    for (const page of pages) shown.push(await rewriteInTurn(io, () => show(page)));
    return shown.flat();
  }

  pagesFrom(term: Uint8Array, io: Io): AsyncIterable<TermBlockCursor> {
    return this.rewriteAll(this.inner?.pagesFrom(term, io), io);
  }

  scan(io: Io): AsyncIterable<TermBlockCursor> {
    return this.rewriteAll(this.inner?.scan(io), io);
  }

  norms(io: Io): Uint8Array | Promise<Uint8Array> | undefined {
    return this.inner?.norms(io);
  }

  private async *rewriteAll(pages: AsyncIterable<TermBlockCursor> | undefined, io: Io) {
    const norms = await this.norms(io);
    for await (const page of pages ?? [])
      yield* this.rewriter(norms).addRest(page).finish().pages();
  }

  private rewriter(norms: Uint8Array | undefined): Rewriter {
    return new Rewriter(this.visible, this.indexOptions, norms);
  }
}
