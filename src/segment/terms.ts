import { compareKeys } from "../codec/bytes.js";
import type { RunDirectory } from "../codec/postings/runs.js";
import type { ByteOrigin } from "../codec/source.js";
import { Chunk, IndexOptions, TermBlockCursor } from "../codec/terms/block.js";
import type { KeyIndex } from "../codec/terms/key-index.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { FieldStats, Terms } from "./leaf.js";
import { LongPage } from "./long-page.js";
import { scanBlocks } from "./scan.js";
import { allOf, KeyGroups, type PageAddress, type TermsIndex } from "./terms-index.js";
import { cacheKeyOf, rejecting, type WarmArea } from "./warm-area.js";

const toChunk = (bytes: Uint8Array) => new Chunk(bytes);

/** A lookup of more pages than this is part of a pass over the field, and would flood the cache. */
const MAX_CACHED_PAGES = 256;

/** A page that was read whole. A long list's comes with its runs and their norms. */
export interface ScannedPage extends PageAddress {
  readonly cursor: TermBlockCursor;
  readonly runs?: RunDirectory;
  readonly norms?: Uint8Array;
}

/** The terms from number `from` up to `to` of a lookup, which can only be in this page. */
interface PageLookup extends PageAddress {
  readonly from: number;
  to: number;
}

/**
 * The terms of one field in one segment. In the large layout, each method that takes one round
 * takes a second one if the segment's warm area was not read whole.
 */
export class SegmentTerms implements Terms {
  readonly file: DataFile;
  readonly indexOptions: IndexOptions;
  readonly stats: FieldStats;
  readonly source: ByteOrigin;
  readonly pages: KeyGroups;
  private readonly normsKey: string;

  constructor(
    private readonly warm: WarmArea,
    maxDoc: number,
    readonly index: TermsIndex,
    readonly normsOffset: number | undefined,
  ) {
    const { file } = warm;
    this.file = file;
    this.indexOptions = index.indexOptions;
    this.stats = index.stats;
    this.source = { maxDoc, damaged: (problem, cause) => file.damaged(problem, cause) };
    this.pages = new KeyGroups(index.pages, index.large ? warm : undefined);
    this.normsKey = cacheKeyOf(file, "all norms") + normsOffset;
  }

  get lexicon(): KeyGroups {
    const upper = this.file.decoding(() => this.index.lexicon);
    return new KeyGroups(upper, this.index.large ? this.warm : undefined);
  }

  /** The only page that can hold the term. Waits only if a group of the index must be read. */
  locate(term: Uint8Array, io: Io): PageAddress | undefined | Promise<PageAddress | undefined> {
    const number = this.pages.find(term);
    if (number < 0) return undefined;
    const group = this.pages.group(number, io);
    return group instanceof Promise
      ? group.then((read) => pageOf(read, term))
      : pageOf(group, term);
  }

  /** The page as a long list, if it is one. */
  longPage(address: PageAddress): LongPage | undefined {
    const long = address.group.long.get(address.page);
    return long && new LongPage(this, address, long);
  }

  async lookup(
    term: Uint8Array,
    withPositions: boolean,
    io: Io,
  ): Promise<TermBlockCursor | undefined> {
    let address = this.locate(term, io);
    if (address instanceof Promise) address = await address;
    if (!address) return undefined;
    let cursor = this.open(address, withPositions, io);
    if (cursor instanceof Promise) cursor = await cursor;
    return cursor.seek(term) ? cursor : undefined;
  }

  async lookupAll(
    terms: readonly Uint8Array[],
    io: Io,
    found: (term: TermBlockCursor, index: number) => void,
  ): Promise<void> {
    const numbers = terms.map((term) => this.pages.find(term));
    const distinct = [...new Set(numbers)].filter((number) => number >= 0);
    let groups = allOf(distinct.map((number) => this.pages.group(number, io)));
    if (groups instanceof Promise) groups = await groups;
    const lookups: PageLookup[] = [];
    for (let i = 0, g = -1, page = -1; i < terms.length; i++) {
      if (numbers[i] < 0) continue;
      if (numbers[i] !== distinct[g]) [g, page] = [g + 1, -1];
      const group = groups[g];
      page = group.findFrom(terms[i], page);
      const last = lookups.at(-1);
      if (last?.group === group && last.page === page) last.to = i + 1;
      else if (mayHold(group, page, terms[i])) lookups.push({ group, page, from: i, to: i + 1 });
    }
    const cached = this.indexOptions !== IndexOptions.docs || lookups.length <= MAX_CACHED_PAGES;
    const cursors = await Promise.all(
      lookups.map((page) => (cached ? this.open(page, false, io) : this.openOnce(page, io))),
    );
    this.file.decoding(() => {
      for (const [at, { from, to }] of lookups.entries())
        for (let i = from; i < to; i++) if (cursors[at].seek(terms[i])) found(cursors[at], i);
    });
  }

  async blocks(range: { from?: Uint8Array; to?: Uint8Array; withPostings?: boolean }, io: Io) {
    const { from, to, withPostings } = range;
    const lexicon = withPostings ? undefined : this.lexicon;
    let pages = (lexicon?.count ? lexicon : this.pages).range(from, to, io);
    if (pages instanceof Promise) pages = await pages;
    if (lexicon?.count) {
      const heads = await Promise.all(
        pages.map(({ group, page }) => this.part(group, 2 * page, io)),
      );
      return heads.map((head) => this.lexiconCursor(head));
    }
    if (from && pages[0] && endsBefore(pages[0], from)) pages.shift();
    return Promise.all(
      pages.map(async (page) => {
        const head = withPostings ? undefined : this.longPage(page)?.head(io);
        return head ? (await head).cursor(this, new Uint8Array()) : this.open(page, false, io);
      }),
    );
  }

  async *pagesFrom(term: Uint8Array, io: Io): AsyncGenerator<TermBlockCursor> {
    let run = 1;
    for await (const group of this.pages.from(Math.max(0, this.pages.find(term)), io)) {
      for (let page = Math.max(0, group.find(term)); page < group.count; ) {
        const length = Math.min(run, group.count - page);
        yield* await Promise.all(
          Array.from({ length }, () => this.open({ group, page: page++ }, false, io)),
        );
        run = Math.min(64, 4 * run);
      }
    }
  }

  async *scan(io: Io): AsyncGenerator<TermBlockCursor> {
    for await (const group of this.pages.from(0, io)) {
      for await (const { block, bytes } of this.scanGroup(group, io))
        yield this.decodePage({ group, page: block }, bytes).cursor;
    }
  }

  /** The bytes of each page or lexicon block of a group, past the cache. */
  scanGroup({ count, offsets }: KeyIndex, io: Io) {
    return scanBlocks(this.file, count, (page) => offsets[2 * page], io);
  }

  decodePage(address: PageAddress, bytes: Uint8Array): ScannedPage {
    const { group, page } = address;
    const long = this.longPage(address);
    if (long) return { group, page, ...this.file.decoding(() => long.decode(bytes)) };
    const headLength = group.offsets[2 * page + 1] - group.offsets[2 * page];
    const tail = this.hasPositions ? toChunk(bytes.subarray(headLength)) : undefined;
    return { group, page, cursor: this.cursor(toChunk(bytes.subarray(0, headLength)), tail) };
  }

  lexiconCursor(block: Chunk): TermBlockCursor {
    return this.file.decoding(
      () => new TermBlockCursor(IndexOptions.lexicon, block, undefined, this.source),
    );
  }

  norms(io: Io): Uint8Array | Promise<Uint8Array> | undefined {
    const { file, normsOffset } = this;
    if (normsOffset === undefined) return undefined;
    return file.store.cache.load(this.normsKey, io, async () => {
      io.memory?.charge(this.source.maxDoc, "reads");
      return await file.read(normsOffset, this.source.maxDoc, io);
    });
  }

  /** What `norms` would give, if it needs no read. */
  get cachedNorms(): Uint8Array | undefined {
    return this.file.store.cache.get<Uint8Array>(this.normsKey);
  }

  /** A cursor before the page's first term, with the page read through the cache. */
  open(
    address: PageAddress,
    withPositions: boolean,
    io: Io,
  ): TermBlockCursor | Promise<TermBlockCursor> {
    const { group, page } = address;
    const positions = withPositions && this.hasPositions;
    if (group.long.has(page))
      return rejecting(() => (this.longPage(address) as LongPage).open(positions, io));
    const head = this.part(group, 2 * page, io);
    const tail = positions ? this.part(group, 2 * page + 1, io) : undefined;
    return head instanceof Promise || tail instanceof Promise
      ? Promise.all([head, tail]).then((parts) => this.cursor(...parts))
      : rejecting(() => this.cursor(head, tail));
  }

  private get hasPositions(): boolean {
    return this.indexOptions >= IndexOptions.positions;
  }

  /** As `open`, but past the cache, for a field without positions. */
  private async openOnce(address: PageAddress, io: Io): Promise<TermBlockCursor> {
    const [start, end] = address.group.offsets.subarray(2 * address.page, 2 * address.page + 2);
    return this.decodePage(address, await this.file.read(start, end - start, io)).cursor;
  }

  private cursor(head: Chunk, tail: Chunk | undefined): TermBlockCursor {
    const { indexOptions, source, index } = this;
    return this.file.decoding(
      () => new TermBlockCursor(indexOptions, head, tail, source, index.postingsHaveNorms),
    );
  }

  private part({ offsets }: KeyIndex, part: number, io: Io): Chunk | Promise<Chunk> {
    return this.file.load(offsets[part], offsets[part + 1] - offsets[part], io, toChunk);
  }
}

/** A long list's key is its only term, so a search for any other term need not read it. */
function endsBefore({ group, page }: PageAddress, term: Uint8Array): boolean {
  return group.long.has(page) && compareKeys(group.keyOf(page), term) < 0;
}

function mayHold(group: KeyIndex, page: number, term: Uint8Array): boolean {
  return page >= 0 && !endsBefore({ group, page }, term);
}

function pageOf(group: KeyIndex, term: Uint8Array): PageAddress | undefined {
  const page = group.find(term);
  return mayHold(group, page, term) ? { group, page } : undefined;
}
