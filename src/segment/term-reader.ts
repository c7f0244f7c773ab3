import { PostingsCursor } from "../codec/postings/cursor.js";
import { type RunDirectory, scatterNorms } from "../codec/postings/runs.js";
import { BLOCK_DOCS } from "../codec/postings/writer.js";
import type { TermBlockCursor } from "../codec/terms/block.js";
import type { Io } from "../store/io.js";
import type { ListPart, LongPage } from "./long-page.js";
import type { Span, SparseBytes } from "./sparse-bytes.js";
import type { SegmentTerms } from "./terms.js";
import type { PageAddress } from "./terms-index.js";
import { cacheKeyOf } from "./warm-area.js";

/** The parts of a long list as bits, for saying which of them a run has or needs. */
export const BODY = 1;
export const NORMS = 2;
export const POSITIONS = 4;

/** A part of which a search needs this share of the runs is read whole. */
const NEARLY_ALL = 0.75;

const PARTS: readonly (readonly [number, ListPart])[] = [
  [BODY, "body"],
  [NORMS, "norms"],
  [POSITIONS, "positions"],
];

/**
 * The norms of a field in a large segment, as far as the postings that were read have told them.
 * The norm of any other document is 0. Untouched pages of `bytes` take no physical memory.
 */
export class KnownNorms {
  readonly bytes: Uint8Array;
  /**
   * By the offset of a term's norms in the file: for each of its runs, 1 once it is copied here.
   */
  private readonly copied = new Map<number, Uint8Array>();

  private constructor(maxDoc: number) {
    this.bytes = new Uint8Array(maxDoc);
  }

  static of({ file, normsOffset, source }: SegmentTerms): KnownNorms {
    const key = cacheKeyOf(file, "known norms") + normsOffset;
    const known = file.store.cache.get<KnownNorms>(key) ?? new KnownNorms(source.maxDoc);
    file.store.cache.set(key, known);
    return known;
  }

  get byteLength(): number {
    return this.bytes.length;
  }

  copiedRuns(offset: number, runs: number): Uint8Array {
    const copied = this.copied.get(offset) ?? new Uint8Array(runs);
    this.copied.set(offset, copied);
    return copied;
  }
}

/**
 * One term in one large segment, for the length of one search. It is made when the term's page has
 * been located. `open` then reads the page, or just some parts of a long list, and `fetch` adds
 * runs.
 */
export class TermReader {
  readonly long: LongPage | undefined;
  /** After `open`, unless the segment lacks the term. Only runs that are loaded may be read. */
  postings: TermBlockCursor | undefined;
  runs: RunDirectory | undefined;
  /** For each run, its parts that are loaded. Other searches never change this. */
  loaded = new Uint8Array();
  /** The parts that the search may need. */
  used = 0;
  /** The parts that every run has. */
  private complete = BODY | NORMS | POSITIONS;
  private readonly parts: Partial<Record<ListPart, SparseBytes>> = {};
  private known: KnownNorms | undefined;

  constructor(
    readonly terms: SegmentTerms,
    private readonly key: Uint8Array,
    private readonly address: PageAddress,
  ) {
    this.long = terms.longPage(address);
  }

  /** The length of the term's postings, or for a short list of its page. Rarer terms have less. */
  get size(): number {
    const { group, page } = this.address;
    return this.long?.lengths.body ?? group.offsets[2 * page + 1] - group.offsets[2 * page];
  }

  get isPartial(): boolean {
    return (this.used & ~this.complete) !== 0;
  }

  /** About how many bytes of these parts of a long list are not in the cache. */
  missingBytes(parts: number): number {
    let bytes = 0;
    for (const [bit, name] of PARTS) if (parts & bit) bytes += this.long?.missingBytes(name) ?? 0;
    return bytes;
  }

  /**
   * Takes one round. `used` are the parts that the search may need, and `whole` those of them to
   * read now. A short list is always read whole. Its norms, and those of runs, go into `known`.
   */
  async open(used: number, whole: number, known: KnownNorms | undefined, io: Io): Promise<void> {
    const { terms, long, parts } = this;
    this.used = used;
    this.known = known;
    if (!long) {
      const cursor = await terms.open(this.address, (used & POSITIONS) !== 0, io);
      this.postings = cursor.seek(this.key) ? cursor : undefined;
      if (this.postings && known) terms.file.decoding(() => this.copyShortNorms(cursor, known));
      return;
    }
    const fills = PARTS.filter(([bit]) => used & bit).map(([bit, name]) => {
      parts[name] = long.part(name);
      parts[name].uses++;
      return whole & bit ? parts[name].fillAll(terms.file, io) : undefined;
    });
    const [head] = await Promise.all([long.head(io), ...fills]);
    const cursor = head.cursor(terms, (parts.body as SparseBytes).bytes, parts.positions?.bytes);
    if (!cursor.seek(this.key)) throw terms.file.damaged("a long list is under another term's key");
    this.postings = cursor;
    this.runs = head.runs;
    this.loaded = new Uint8Array(head.runs.count);
    this.takeStock();
  }

  /** Reads, in one round, the parts that `wanted` has for each run. */
  async fetch(wanted: Uint8Array, io: Io): Promise<void> {
    const runs = this.runs as RunDirectory;
    await Promise.all(
      PARTS.map(([bit, name]) => {
        const starts = startsOf(runs, name);
        const spans: Span[] = [];
        for (let run = 0; run < runs.count; run++)
          if (wanted[run] & ~this.loaded[run] & bit) spans.push([starts[run], starts[run + 1]]);
        // A complete list is scored faster, by this search and by all that follow.
        const had = this.loaded.reduce((count, parts) => count + Math.sign(parts & bit), 0);
        if (spans.length > 0 && spans.length + had >= NEARLY_ALL * runs.count)
          return this.parts[name]?.fillAll(this.terms.file, io);
        return this.parts[name]?.fill(spans, this.terms.file, io);
      }),
    );
    this.takeStock();
  }

  /** Notes the runs whose bytes have arrived, through this search or any other. */
  private takeStock(): void {
    const { loaded, known, terms } = this;
    const { body, norms, positions } = this.parts;
    const runs = this.runs as RunDirectory;
    const has = (part: SparseBytes | undefined, starts: Float64Array, run: number) =>
      part !== undefined && (part.missingBytes === 0 || part.has(starts[run], starts[run + 1]));
    const copied = known?.copiedRuns((this.long as LongPage).offsets.norms, runs.count);
    this.complete = BODY | NORMS | POSITIONS;
    terms.file.decoding(() => {
      for (let run = 0; run < runs.count; run++) {
        if (body && has(body, runs.bodyStarts, run)) {
          runs.install(run, body.bytes);
          loaded[run] |= BODY;
          if (copied && !copied[run] && has(norms, runs.normsStarts, run)) {
            this.copyRunNorms(run);
            copied[run] = 1;
          }
        }
        if (copied?.[run]) loaded[run] |= NORMS;
        if (has(positions, runs.positionsStarts, run)) loaded[run] |= POSITIONS;
        this.complete &= loaded[run];
      }
    });
  }

  private copyRunNorms(run: number): void {
    const runs = this.runs as RunDirectory;
    scatterNorms(
      new PostingsCursor().reset(this.postings as TermBlockCursor),
      [run * runs.runBlocks, runs.endBlock(run)],
      (this.parts.norms as SparseBytes).bytes,
      runs.normsStarts[run],
      (this.known as KnownNorms).bytes,
    );
  }

  private copyShortNorms(term: TermBlockCursor, known: KnownNorms): void {
    const cursor = new PostingsCursor().reset(term);
    if (term.docFreq === 1) {
      if (term.singleNorm === 0) throw new RangeError("a document with a term has no tokens");
      known.bytes[term.singleDoc] = term.singleNorm;
      return;
    }
    const { group, page } = this.address;
    // Copying a single block again costs less than remembering that it was copied.
    const offset = group.offsets[2 * page] + term.normsStart;
    const copied = term.docFreq > BLOCK_DOCS ? known.copiedRuns(offset, 1) : undefined;
    if (copied?.[0]) return;
    scatterNorms(cursor, [0, cursor.blockCount], term.head.bytes, term.normsStart, known.bytes);
    if (copied) copied[0] = 1;
  }
}

function startsOf(runs: RunDirectory, part: ListPart): Float64Array {
  if (part === "body") return runs.bodyStarts;
  return part === "norms" ? runs.normsStarts : runs.positionsStarts;
}
