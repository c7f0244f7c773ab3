import { ByteReader } from "../codec/bytes.js";
import { decodeColumnMap } from "../codec/columns.js";
import { DocumentMap } from "../codec/documents/blocks.js";
import { VectorLayout } from "../codec/vectors/layout.js";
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
import { SegmentTerms, TermsIndex } from "./terms.js";
import { SegmentVectors } from "./vectors/segment-vectors.js";

/** Decoded entries take about this many times the room of their bytes, which are kept too. */
const DECODED_SIZE = 4;

/** A hot area in the cache. Each entry is decoded when it is first needed, once for all snapshots. */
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
  private readonly fieldTerms = new Map<string, SegmentTerms>();

  private constructor(
    readonly file: DataFile,
    readonly maxDoc: number,
    private readonly hot: HotArea,
  ) {}

  static async open(
    file: DataFile,
    hotOffset: number,
    maxDoc: number,
    io: Io,
  ): Promise<SegmentFile> {
    const hot = await file.load(
      hotOffset,
      file.length - hotOffset,
      io,
      (bytes) => new HotArea(bytes, maxDoc),
    );
    return new SegmentFile(file, maxDoc, hot);
  }

  get byteLength(): number {
    return this.hot.byteLength;
  }

  /** The names of the sections, in the order in which they lie. */
  get sections(): string[] {
    return [...this.hot.entries.keys()];
  }

  /** A section's entry in the hot area. `decode` must be the same each time, and its result must not hold `file`. */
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
    const offset = this.entry(normsSection(field), (entry) => new ByteReader(entry).varint());
    const terms = new SegmentTerms(
      this.file,
      this.maxDoc,
      index,
      offset === undefined ? undefined : { offset, length: this.maxDoc },
    );
    this.fieldTerms.set(field, terms);
    return terms;
  }

  column(name: string): SegmentColumn | undefined {
    const map = this.entry(columnSection(name), (entry) => decodeColumnMap(entry, this.maxDoc));
    return map && new SegmentColumn(this.file, map.kind, map.blocks);
  }

  vectors(field: string): SegmentVectors | undefined {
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
    const map = this.entry(DOCUMENTS, (entry) => new DocumentMap(entry, this.maxDoc));
    if (!map) throw this.file.damaged("it has no stored documents");
    return new SegmentDocuments(this.file, map);
  }
}
