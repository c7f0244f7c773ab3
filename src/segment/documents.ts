import { ByteWriter } from "../codec/bytes.js";
import { DocumentBlock, type StoredRecord } from "../codec/documents/blocks.js";
import { type DeflatedBlock, inflateBlock } from "../codec/documents/deflated.js";
import { type Compression, DocumentMap, type PagedDocumentMap } from "../codec/documents/map.js";
import { SymbolTable } from "../codec/documents/symbols.js";
import { decodeRecord, type StoredDocument } from "../schema/record.js";
import type { DataFile } from "../store/data-file.js";
import { SLACK } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { takeTurn } from "../util/take-turn.js";
import type { RecordBatch } from "./leaf.js";
import { scanBlocks } from "./scan.js";
import { allOf } from "./terms-index.js";
import { cacheKeyOf, type WarmArea } from "./warm-area.js";

const SCRATCH_BYTES = 64 * 1024;
const BATCH_BYTES = 128 * 1024;
/** A wider window around a block would cost a page of hits more than a round does. */
const MAX_WINDOW_BYTES = 256 * 1024;
/** About how much heap a document takes for each byte of its record. */
const DECODED_RATIO = 2;
/** A call that can be stopped lets timers run each time that it has decoded this much. */
const TURN_BYTES = 2 ** 20;
/** A call may have many reads under way, which count together. */
const turns = new WeakMap<Io, { bytes: number }>();
let scratch = new ByteWriter(SCRATCH_BYTES);

type Block = DocumentBlock | DeflatedBlock;

/** A document's block, and its number within that. */
interface Found {
  readonly block: Block;
  readonly index: number;
}

/** One block as it is stored. */
export interface StoredBlock {
  readonly firstDoc: number;
  readonly docs: number;
  readonly bytes: Uint8Array;
}

/** Bytes of the file from `start` on, which were read before it was known where a block lies. */
interface ReadAhead {
  readonly start: number;
  readonly bytes: Uint8Array;
}

/** The stored documents of one segment. */
export class SegmentDocuments {
  readonly codec: Compression;
  private readonly file: DataFile;
  private readonly key: string;

  constructor(
    private readonly warm: WarmArea,
    private readonly map: DocumentMap | PagedDocumentMap,
  ) {
    this.file = warm.file;
    this.key = cacheKeyOf(warm.file, "docs");
    this.codec = map instanceof DocumentMap ? "fast" : map.codec;
  }

  get storedBytes(): number {
    const { offsets } = this.map;
    return offsets[offsets.length - 1] - offsets[0];
  }

  /** Takes one round, unless the documents are large and very unlike in size. */
  get(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    return this.read(docs, io, decodeRecord);
  }

  /** `decode` is given each record in a buffer that is used again. */
  async read<T>(docs: readonly number[], io: Io, decode: (record: Uint8Array) => T): Promise<T[]> {
    let loaded = allOf<SymbolTable | Found | undefined>([
      this.table(io),
      ...docs.map((doc) => this.find(doc, io)),
    ]);
    if (loaded instanceof Promise) loaded = await loaded;
    const table = loaded.shift() as SymbolTable | undefined;
    const documents: T[] = [];
    const turn = turns.get(io) ?? { bytes: 0 };
    if (io.signal) turns.set(io, turn);
    const decodeOne = () => {
      const { block, index } = (loaded as Found[])[documents.length];
      scratch.length = 0;
      block.copyTo(scratch, index, table);
      io.memory?.charge(DECODED_RATIO * scratch.length, "documents");
      documents.push(decode(scratch.written()));
      turn.bytes += scratch.length;
      if (scratch.length > SCRATCH_BYTES) scratch = new ByteWriter(SCRATCH_BYTES);
    };
    while (documents.length < docs.length) {
      if (io.signal && turn.bytes > TURN_BYTES) {
        await takeTurn(io.signal);
        io.signal.throwIfAborted();
        turn.bytes = 0;
      }
      this.file.decoding(decodeOne);
    }
    return documents;
  }

  /** Every record, expanded, in batches and past the cache. */
  async *scan(io: Io): AsyncGenerator<RecordBatch> {
    const { file } = this;
    const table = await this.table(io);
    const maxDoc = this.map.firstDocs.at(-1);
    let out = new ByteWriter();
    let starts = [0];
    for await (const { firstDoc, docs, bytes } of this.blocks(io)) {
      const decoding = this.decodeBlock(bytes, docs);
      const block = decoding instanceof Promise ? await decoding : decoding;
      file.decoding(() => {
        for (let i = 0; i < docs; i++) {
          block.copyTo(out, i, table);
          starts.push(out.length);
        }
      });
      const end = firstDoc + docs;
      if (out.length < BATCH_BYTES && end !== maxDoc) continue;
      yield { firstDoc: end - (starts.length - 1), bytes: out.written(), starts, file };
      out = new ByteWriter(1.25 * BATCH_BYTES);
      starts = [0];
    }
  }

  /** Every record as the `fast` codec stores it, block by block and past the cache. */
  async *stored(io: Io): AsyncGenerator<StoredRecord[]> {
    for await (const { docs, bytes } of this.blocks(io))
      yield this.file.decoding(() => new DocumentBlock(bytes, docs).records());
  }

  /** Every block as it is stored, past the cache. */
  async *blocks(io: Io): AsyncGenerator<StoredBlock> {
    const { map } = this;
    const pages = await Promise.all(
      map instanceof DocumentMap
        ? [map]
        : Array.from({ length: map.offsets.length - 1 }, (_, page) => this.page(map, page, io)),
    );
    const count = pages.reduce((sum, page) => sum + page.offsets.length - 1, 0);
    const offsets = new Float64Array(count + 1);
    const firstDocs = new Int32Array(count + 1);
    for (let p = 0, at = 0; p < pages.length; at += pages[p++].offsets.length - 1) {
      const base = firstDocs[at];
      offsets.set(pages[p].offsets, at);
      for (const [i, doc] of pages[p].firstDocs.entries()) firstDocs[at + i] = base + doc;
    }
    for await (const { block, bytes } of scanBlocks(this.file, count, (b) => offsets[b], io))
      yield { firstDoc: firstDocs[block], docs: firstDocs[block + 1] - firstDocs[block], bytes };
  }

  table(io: Io): SymbolTable | Promise<SymbolTable> | undefined {
    const { tableOffset, tableLength } = this.map;
    return tableLength > 0
      ? this.file.load(tableOffset, tableLength, io, SymbolTable.decode)
      : undefined;
  }

  /** Throws if a document's block is not within the window that the map's upper level gives. */
  async checkWindows(io: Io): Promise<void> {
    const { map } = this;
    if (map instanceof DocumentMap) return;
    for (let page = 0; page + 1 < map.offsets.length; page++) {
      const { firstDocs, offsets } = await this.page(map, page, io);
      const base = map.firstDocs[page];
      for (let block = 0; block + 1 < offsets.length; block++) {
        const { start } = map.windowOf(base + firstDocs[block + 1] - 1);
        const { end } = map.windowOf(base + firstDocs[block]);
        if (start > offsets[block] || end < offsets[block + 1])
          throw new RangeError(`document ${base + firstDocs[block]} lies outside its window`);
      }
    }
  }

  private page(map: PagedDocumentMap, page: number, io: Io): DocumentMap | Promise<DocumentMap> {
    const { warmOffsets } = map;
    const decode = (bytes: Uint8Array) => map.decodePage(page, bytes);
    return this.warm.part(warmOffsets[page], warmOffsets[page + 1], io, decode);
  }

  private find(doc: number, io: Io): Found | Promise<Found> {
    const { map } = this;
    if (map instanceof DocumentMap) return this.findIn(map, doc, io);
    const number = map.pageOf(doc);
    const inPage = doc - map.firstDocs[number];
    const page = this.page(map, number, io);
    if (!(page instanceof Promise)) return this.findIn(page, inPage, io);
    const { start, end } = map.windowOf(doc);
    const window = end - start <= MAX_WINDOW_BYTES && this.file.read(start, end - start, io);
    return Promise.all([page, window]).then(([loaded, bytes]) =>
      this.findIn(loaded, inPage, io, bytes ? { start, bytes } : undefined),
    );
  }

  private findIn(map: DocumentMap, doc: number, io: Io, ahead?: ReadAhead): Found | Promise<Found> {
    const { firstDocs, offsets } = map;
    const { cache } = this.file.store;
    const number = map.blockOf(doc);
    const index = doc - firstDocs[number];
    const offset = offsets[number];
    const key = this.key + offset;
    const cached = cache.get<Block>(key);
    if (cached) return { block: cached, index };
    const loading = cache.load<Block>(key, io, async () => {
      const length = offsets[number + 1] - offset;
      io.memory?.charge(length, "reads");
      const bytes = copyOf(ahead, offset, length) ?? (await this.file.read(offset, length, io));
      return this.decodeBlock(bytes, firstDocs[number + 1] - firstDocs[number]);
    });
    return Promise.resolve(loading).then((block) => ({ block, index }));
  }

  private decodeBlock(bytes: Uint8Array, docs: number): Block | Promise<Block> {
    const { file } = this;
    if (this.codec === "fast") return file.decoding(() => new DocumentBlock(bytes, docs));
    return inflateBlock(bytes, docs).catch((error) => {
      throw error instanceof RangeError ? file.damaged(error.message, error) : error;
    });
  }
}

/** A copy, so that the cache does not keep the whole window for the sake of one block. */
function copyOf(ahead: ReadAhead | undefined, offset: number, length: number) {
  if (!ahead) return undefined;
  const from = offset - ahead.start;
  if (from < 0 || from + length > ahead.bytes.length) return undefined;
  const copy = new Uint8Array(new ArrayBuffer(length + SLACK), 0, length);
  copy.set(ahead.bytes.subarray(from, from + length));
  return copy;
}
