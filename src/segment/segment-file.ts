import { ByteReader } from "../codec/bytes.js";
import { decodeColumnMap } from "../codec/columns.js";
import { DocumentMap, PagedDocumentMap } from "../codec/documents/map.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { SegmentColumn } from "./column.js";
import { SegmentDocuments } from "./documents.js";
import {
  columnSection,
  DOCUMENTS,
  decodeHotArea,
  normsSection,
  termsSection,
  vectorsSection,
} from "./sections.js";
import { SegmentTerms } from "./terms.js";
import { TermsIndex } from "./terms-index.js";
import type { SegmentVectors } from "./vectors/segment-vectors.js";

/** The code that reads vectors. It is loaded with the first segment that has any. */
let vectorCode: typeof import("./vectors/load.js") | undefined;

import { PAGED_DOCUMENTS, WARM, WarmArea, WholeWarmArea } from "./warm-area.js";

/** Decoded entries take about this many times the room of their bytes, which are kept too. */
const DECODED_SIZE = 4;

const readOffset = (entry: Uint8Array) => new ByteReader(entry).varint();

/**
 * A hot area in the cache. Each entry is decoded when it is first needed, once for all snapshots.
 */
class HotArea {
  readonly byteLength: number;
  readonly entries: Map<string, Uint8Array>;
  readonly decoded = new Map<string, unknown>();
  readonly vectorFields: string[];

  constructor(bytes: Uint8Array, maxDoc: number) {
    this.entries = decodeHotArea(bytes, maxDoc);
    const prefix = vectorsSection("");
    this.vectorFields = [...this.entries.keys()].flatMap((name) =>
      name.startsWith(prefix) ? name.slice(prefix.length) : [],
    );
    this.byteLength = DECODED_SIZE * bytes.length + 256 * this.entries.size;
  }
}

/** One file in the segment format, with its hot area read. */
export class SegmentFile {
  readonly warm: WarmArea;
  private readonly fieldTerms = new Map<string, SegmentTerms>();
  private storedDocuments: SegmentDocuments | undefined;

  private constructor(
    readonly file: DataFile,
    readonly maxDoc: number,
    private readonly hot: HotArea,
    wholeWarm: WholeWarmArea | undefined,
  ) {
    this.warm = new WarmArea(file, this.entry(WARM, readOffset), wholeWarm);
  }

  /** With `warmOffset`, the warm area is read too, in the same request as the hot area. */
  static async open(
    file: DataFile,
    hotOffset: number,
    maxDoc: number,
    io: Io,
    warmOffset = hotOffset,
  ): Promise<SegmentFile> {
    const [hot, warm] = await Promise.all([
      file.load(hotOffset, file.length - hotOffset, io, (bytes) => new HotArea(bytes, maxDoc)),
      warmOffset === hotOffset ? undefined : WholeWarmArea.load(file, warmOffset, hotOffset, io),
    ]);
    if (hot.vectorFields.length > 0) vectorCode ??= await import("./vectors/load.js");
    const opened = new SegmentFile(file, maxDoc, hot, warm);
    if (warm && opened.warm.offset !== warmOffset)
      throw file.damaged("its warm area is not where the manifest says");
    return opened;
  }

  get byteLength(): number {
    return this.hot.byteLength;
  }

  /** The names of the sections, in the order in which they lie. */
  get sections(): string[] {
    return [...this.hot.entries.keys()];
  }

  /**
   * A section's entry in the hot area. The result is shared by all snapshots, so `decode` must be
   * the same each time, and must not keep a reference to `file`.
   */
  entry<T>(section: string, decode: (entry: Uint8Array) => T): T | undefined {
    const { entries, decoded } = this.hot;
    const entry = entries.get(section);
    if (entry && !decoded.has(section))
      decoded.set(
        section,
        this.file.decoding(() => decode(entry)),
      );
    return decoded.get(section) as T | undefined;
  }

  terms(field: string): SegmentTerms | undefined {
    const known = this.fieldTerms.get(field);
    if (known) return known;
    const index = this.entry(termsSection(field), (entry) => new TermsIndex(entry));
    if (!index) return undefined;
    const normsOffset = this.entry(normsSection(field), readOffset);
    const terms = new SegmentTerms(this.warm, this.maxDoc, index, normsOffset);
    this.fieldTerms.set(field, terms);
    return terms;
  }

  column(name: string): SegmentColumn | undefined {
    const map = this.entry(columnSection(name), (entry) => decodeColumnMap(entry, this.maxDoc));
    return map && new SegmentColumn(this.file, map.kind, map.blocks);
  }

  vectors(field: string): SegmentVectors | undefined {
    if (!vectorCode) return undefined;
    const { SegmentVectors, VectorLayout } = vectorCode;
    const layout = this.entry(
      vectorsSection(field),
      (entry) => new VectorLayout(entry, this.maxDoc),
    );
    return layout && new SegmentVectors(this.file, layout);
  }

  /** The fields in which some document has a vector. */
  get vectorFields(): readonly string[] {
    return this.hot.vectorFields;
  }

  documents(): SegmentDocuments {
    if (this.storedDocuments) return this.storedDocuments;
    const { maxDoc } = this;
    const map =
      this.entry(DOCUMENTS, (entry) => new DocumentMap(entry, maxDoc)) ??
      this.entry(PAGED_DOCUMENTS, (entry) => new PagedDocumentMap(entry, maxDoc));
    if (!map) throw this.file.damaged("it has no stored documents");
    this.storedDocuments = new SegmentDocuments(this.warm, map);
    return this.storedDocuments;
  }
}
