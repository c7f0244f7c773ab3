import { ByteReader } from "../codec/bytes.js";
import type { ByteOrigin } from "../codec/source.js";
import { Chunk, IndexOptions, TermBlockCursor } from "../codec/terms/block.js";
import { KeyIndex } from "../codec/terms/key-index.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { FieldStats, Terms } from "./leaf.js";
import { scanBlocks } from "./scan.js";

const toChunk = (bytes: Uint8Array) => new Chunk(bytes);
const asIs = (bytes: Uint8Array) => bytes;

/** A field's entry in the hot area, decoded. */
export class TermsIndex {
  readonly detail: IndexOptions;
  readonly stats: FieldStats;
  readonly pages: KeyIndex;
  private readonly rest: ByteReader;
  private decodedLexicon: KeyIndex | undefined;

  constructor(entry: Uint8Array) {
    const input = new ByteReader(entry);
    this.detail = input.u8() as IndexOptions;
    if (this.detail < IndexOptions.docs || this.detail > IndexOptions.attachments)
      throw new RangeError("terms of no known kind");
    const [termCount, docCount, sumDocFreq, sumTotalFreq] = Array.from({ length: 4 }, () =>
      input.varint(),
    );
    this.stats = { termCount, docCount, sumDocFreq, sumTotalFreq };
    this.pages = new KeyIndex(input);
    this.rest = input;
  }

  get lexicon(): KeyIndex {
    this.decodedLexicon ??= new KeyIndex(new ByteReader(this.rest.bytes, this.rest.position));
    return this.decodedLexicon;
  }
}

export class SegmentTerms implements Terms {
  readonly detail: IndexOptions;
  readonly stats: FieldStats;
  private readonly source: ByteOrigin;

  constructor(
    private readonly file: DataFile,
    maxDoc: number,
    private readonly index: TermsIndex,
    private readonly normsAt: { offset: number; length: number } | undefined,
  ) {
    this.detail = index.detail;
    this.stats = index.stats;
    this.source = { maxDoc, damaged: (problem, cause) => file.damaged(problem, cause) };
  }

  async lookup(
    term: Uint8Array,
    withPositions: boolean,
    io: Io,
  ): Promise<TermBlockCursor | undefined> {
    const { pages } = this.index;
    const page = pages.find(term);
    if (page < 0) return undefined;
    let head = this.part(pages, 2 * page, io);
    let tail =
      withPositions && this.detail >= IndexOptions.positions
        ? this.part(pages, 2 * page + 1, io)
        : undefined;
    if (head instanceof Promise || tail instanceof Promise)
      [head, tail] = await Promise.all([head, tail]);
    return this.file.decoding(() => {
      const cursor = new TermBlockCursor(this.detail, head, tail, this.source);
      return cursor.seek(term) ? cursor : undefined;
    });
  }

  async lookupAll(
    terms: readonly Uint8Array[],
    io: Io,
    found: (term: TermBlockCursor, index: number) => void,
  ): Promise<void> {
    const { pages } = this.index;
    const runs: { page: number; from: number; to: number }[] = [];
    for (let i = 0, page = -1; i < terms.length; i++) {
      page = pages.findFrom(terms[i], page);
      const run = runs[runs.length - 1];
      if (run?.page === page) run.to++;
      else if (page >= 0) runs.push({ page, from: i, to: i + 1 });
    }
    const heads = await Promise.all(runs.map(({ page }) => this.part(pages, 2 * page, io)));
    this.file.decoding(() => {
      for (const [run, { from, to }] of runs.entries()) {
        const cursor = new TermBlockCursor(this.detail, heads[run], undefined, this.source);
        for (let i = from; i < to; i++) if (cursor.seek(terms[i])) found(cursor, i);
      }
    });
  }

  async blocks(range: { from?: Uint8Array; to?: Uint8Array; withPostings?: boolean }, io: Io) {
    const lexicon = range.withPostings ? undefined : this.file.decoding(() => this.index.lexicon);
    const [keys, detail] = lexicon?.count
      ? [lexicon, IndexOptions.lexicon]
      : [this.index.pages, this.detail];
    const first = range.from ? Math.max(0, keys.find(range.from)) : 0;
    const last = range.to ? keys.find(range.to) : keys.count - 1;
    const heads = Array.from({ length: Math.max(0, last - first + 1) }, (_, i) =>
      this.part(keys, 2 * (first + i), io),
    );
    return (await Promise.all(heads)).map((head) =>
      this.file.decoding(() => new TermBlockCursor(detail, head, undefined, this.source)),
    );
  }

  async *pagesFrom(term: Uint8Array, io: Io): AsyncGenerator<TermBlockCursor> {
    const { pages } = this.index;
    for (
      let page = Math.max(0, pages.find(term)), run = 1;
      page < pages.count;
      run = Math.min(64, 4 * run)
    ) {
      const length = Math.min(run, pages.count - page);
      const heads = Array.from({ length }, () => this.part(pages, 2 * page++, io));
      for (const head of await Promise.all(heads))
        yield this.file.decoding(
          () => new TermBlockCursor(this.detail, head, undefined, this.source),
        );
    }
  }

  async *scan(io: Io): AsyncGenerator<TermBlockCursor> {
    const { count, offsets } = this.index.pages;
    for await (const { block, bytes } of scanBlocks(
      this.file,
      count,
      (page) => offsets[2 * page],
      io,
    )) {
      const headLength = offsets[2 * block + 1] - offsets[2 * block];
      const [head, tail] = [bytes.subarray(0, headLength), bytes.subarray(headLength)].map(toChunk);
      yield this.file.decoding(() => new TermBlockCursor(this.detail, head, tail, this.source));
    }
  }

  norms(io: Io): Uint8Array | Promise<Uint8Array> | undefined {
    return this.normsAt && this.file.load(this.normsAt.offset, this.normsAt.length, io, asIs);
  }

  private part({ offsets }: KeyIndex, part: number, io: Io): Chunk | Promise<Chunk> {
    return this.file.load(offsets[part], offsets[part + 1] - offsets[part], io, toChunk);
  }
}
