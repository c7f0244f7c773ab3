import { viewOf } from "../codec/bytes.js";
import { RunDirectory } from "../codec/postings/runs.js";
import type { ByteOrigin } from "../codec/source.js";
import { Chunk, IndexOptions, TermBlockCursor } from "../codec/terms/block.js";
import type { LongHead } from "../codec/terms/key-index.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { SparseBytes } from "./sparse-bytes.js";
import type { PageAddress } from "./terms-index.js";
import { cacheKeyOf } from "./warm-area.js";

/** What the pages of one field in one segment have in common. */
export interface FieldFile {
  readonly file: DataFile;
  readonly indexOptions: IndexOptions;
  readonly source: ByteOrigin;
}

/** The parts of a long list that are read run by run. See codec/postings/runs.ts. */
export type ListPart = "norms" | "body" | "positions";

/** A long list's entry in the dictionary, and its directory of runs. */
export class ListHead {
  readonly runs: RunDirectory;
  private installedAll = false;

  constructor(
    private readonly chunk: Chunk,
    { indexOptions, source }: Omit<FieldFile, "file">,
    lengths: Readonly<Record<ListPart, number>>,
  ) {
    const term = new TermBlockCursor(indexOptions, chunk, undefined, source);
    if (!term.next()) throw new RangeError("a long list has no term");
    const runs = new RunDirectory(chunk.bytes.subarray(term.postingsStart), term, source.maxDoc);
    this.runs = runs;
    if (
      runs.bodyStarts[runs.count] !== lengths.body ||
      runs.normsStarts[runs.count] !== lengths.norms ||
      runs.positionsStarts[runs.count] !== term.attachmentsStart ||
      term.attachmentsStart + term.attachmentsLength !== lengths.positions ||
      term.next()
    ) {
      throw new RangeError("the runs of a long list do not fill its page");
    }
  }

  get byteLength(): number {
    return this.runs.byteLength;
  }

  /** A cursor before the term, as for any other page. Only installed runs may be read. */
  cursor(field: FieldFile, body: Uint8Array, positions?: Uint8Array): TermBlockCursor {
    const tail = positions && new Chunk(positions);
    const long = { skips: this.runs.skips, body: viewOf(body) };
    return new TermBlockCursor(field.indexOptions, this.chunk, tail, field.source, false, long);
  }

  /** `body` must be complete. */
  installAll(body: Uint8Array): this {
    for (let run = 0; !this.installedAll && run < this.runs.count; run++)
      this.runs.install(run, body);
    this.installedAll = true;
    return this;
  }
}

/** Where the parts of a long list lie, and how to get them through the cache. */
export class LongPage {
  readonly lengths: Readonly<Record<ListPart, number>>;
  readonly offsets: Readonly<Record<ListPart, number>>;
  private readonly headOffset: number;

  constructor(
    readonly field: FieldFile,
    { group, page }: PageAddress,
    { normsLength, blockLength }: LongHead,
  ) {
    const [norms, positions, end] = group.offsets.subarray(2 * page, 2 * page + 3);
    // Room is made for the parts before they are read.
    if (end > field.file.length) throw field.file.damaged("a long list runs past its end");
    this.headOffset = norms + normsLength;
    const body = this.headOffset + blockLength;
    this.offsets = { norms, body, positions };
    this.lengths = { norms: normsLength, body: positions - body, positions: end - positions };
  }

  head(io: Io): ListHead | Promise<ListHead> {
    const { headOffset, field, lengths } = this;
    const decode = (bytes: Uint8Array) => new ListHead(new Chunk(bytes), field, lengths);
    return field.file.load(headOffset, this.offsets.body - headOffset, io, decode);
  }

  /** About how many of a part's bytes are not in the cache. */
  missingBytes(part: ListPart): number {
    const cached = this.field.file.store.cache.get<SparseBytes>(this.keyOf(part));
    return cached?.missingBytes ?? this.lengths[part];
  }

  /** How many searches have used the list while the cache has held it. */
  get uses(): number {
    return this.field.file.store.cache.get<SparseBytes>(this.keyOf("body"))?.uses ?? 0;
  }

  /** As much of a part as the cache has, which may be nothing. */
  part(part: ListPart): SparseBytes {
    const { cache } = this.field.file.store;
    let bytes = cache.get<SparseBytes>(this.keyOf(part));
    if (!bytes) {
      bytes = new SparseBytes(this.offsets[part], this.lengths[part]);
      cache.set(this.keyOf(part), bytes);
    }
    return bytes;
  }

  /** Reads the whole list but for its norms, in one round. */
  async open(withPositions: boolean, io: Io): Promise<TermBlockCursor> {
    const { field } = this;
    const body = this.part("body");
    const positions = withPositions ? this.part("positions") : undefined;
    const [head] = await Promise.all([
      this.head(io),
      body.fillAll(field.file, io),
      positions?.fillAll(field.file, io),
    ]);
    return field.file.decoding(() =>
      head.installAll(body.bytes).cursor(field, body.bytes, positions?.bytes),
    );
  }

  /** Decodes the page from all its bytes, which were read past the cache. */
  decode(page: Uint8Array): { cursor: TermBlockCursor; runs: RunDirectory; norms: Uint8Array } {
    const { field, offsets, lengths } = this;
    const part = (name: ListPart) =>
      page.subarray(offsets[name] - offsets.norms, offsets[name] - offsets.norms + lengths[name]);
    const chunk = new Chunk(page.subarray(lengths.norms, offsets.body - offsets.norms));
    const head = new ListHead(chunk, field, lengths).installAll(part("body"));
    const positions = field.indexOptions >= IndexOptions.positions ? part("positions") : undefined;
    const cursor = head.cursor(field, part("body"), positions);
    return { cursor, runs: head.runs, norms: part("norms") };
  }

  private keyOf(part: ListPart): string {
    return cacheKeyOf(this.field.file, part) + this.offsets[part];
  }
}
