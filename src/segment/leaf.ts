// What searching and merging need of a set of documents. A segment is a leaf, and so is a view of
// other leaves.

import type { BitSet } from "../codec/bit-set.js";
import type { ColumnBlock, ColumnBlockInfo, ColumnKind } from "../codec/columns.js";
import type { IndexOptions, TermBlockCursor } from "../codec/terms/block.js";
import type { IndexSort } from "../commit/segment-info.js";
import type { StoredDocument } from "../schema/record.js";
import type { VectorField } from "../schema/schema.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { Clusters } from "./vectors/clusters.js";

/** A leaf before anything of it has been read. */
export interface LeafHandle {
  readonly maxDoc: number;
  readonly numDocs: number;
  readonly sort: IndexSort | undefined;
  /**
   * The lowest and highest value of a number, date or boolean field, or `undefined` if no document
   * has one.
   */
  bounds(field: string): readonly [number, number] | undefined;
  /** Takes one round the first time, and none after that. */
  open(io: Io): Leaf | Promise<Leaf>;
}

export interface Leaf {
  readonly maxDoc: number;
  readonly deleted: BitSet | undefined;
  terms(field: string): Terms | undefined;
  column(name: string): Column | undefined;
  vectors(field: string): Vectors | undefined;
  /** Reads a few documents, side by side and through the cache. */
  documents(docs: readonly number[], io: Io): Promise<StoredDocument[]>;
  /**
   * Reads every document as it is stored, deleted ones too, in order and past the cache. Where a
   * document had a vector, its record has a placeholder.
   */
  records(io: Io): AsyncIterable<RecordBatch>;
}

/**
 * Consecutive stored documents. Document `firstDoc + i` is `bytes` from `starts[i]` up to
 * `starts[i + 1]`.
 */
export interface RecordBatch {
  readonly firstDoc: number;
  readonly bytes: Uint8Array;
  readonly starts: readonly number[];
  /**
   * The file to blame for a record that cannot be decoded. Records that a view has made have none.
   */
  readonly file?: DataFile;
}

/** As in Lucene, these count deleted documents until a merge drops them. */
export interface FieldStats {
  readonly termCount: number;
  /** Documents with at least one term in the field. */
  readonly docCount: number;
  readonly sumDocFreq: number;
  readonly sumTotalFreq: number;
}

/** The terms of one field. Terms are given and compared as bytes: see `encodeText`. */
export interface Terms {
  readonly indexOptions: IndexOptions;
  readonly stats: FieldStats;
  /**
   * A cursor that stands on the term, with its postings loaded, or `undefined`. Takes one round.
   */
  lookup(term: Uint8Array, withPositions: boolean, io: Io): Promise<TermBlockCursor | undefined>;
  /**
   * Calls `found` for those of the ascending `terms` that exist, with their postings but no
   * positions. The calls may come in any order.
   */
  lookupAll(
    terms: readonly Uint8Array[],
    io: Io,
    found: (term: TermBlockCursor, index: number) => void,
  ): Promise<void>;
  /**
   * Cursors over blocks that cover the terms from `from` to `to`, and maybe some on either side, in
   * one round. Only the terms and their docFreq may be read from them, unless `withPostings` is
   * set.
   */
  blocks(
    range: { from?: Uint8Array; to?: Uint8Array; withPostings?: boolean },
    io: Io,
  ): Promise<TermBlockCursor[]>;
  /**
   * The pages from the one that could hold `term` on, without positions. They are read in growing
   * runs.
   */
  pagesFrom(term: Uint8Array, io: Io): AsyncIterable<TermBlockCursor>;
  /** Every page in order, with postings and positions, past the cache. */
  scan(io: Io): AsyncIterable<TermBlockCursor>;
  /** One byte for each document, or `undefined` if the field is not text. */
  norms(io: Io): Uint8Array | Promise<Uint8Array> | undefined;
}

/** The values of one field, by document. A geo field has two columns: see `columnsOf`. */
export interface Column {
  readonly kind: ColumnKind;
  readonly blocks: readonly ColumnBlockInfo[];
  /** Blocks that are asked for in the same turn share requests. */
  block(index: number, io: Io): ColumnBlock | Promise<ColumnBlock>;
  /** Every block in order, past the cache. */
  scan(io: Io): AsyncIterable<ColumnBlock>;
}

/**
 * The vectors of one field. Each is given as bytes: 32-bit floats or signed bytes, as
 * `field.element` says.
 */
export interface Vectors {
  readonly field: Required<VectorField>;
  /** The documents that have a vector, deleted ones too, and how many they are. */
  readonly docs: BitSet;
  readonly count: number;
  /**
   * The vectors of some of `docs`, one after another in the order asked for. Takes one round, past
   * the cache.
   */
  read(docs: ArrayLike<number>, io: Io): Promise<Uint8Array>;
  /** One vector, through the cache. Those that are asked for in the same turn share requests. */
  get(doc: number, io: Io): Uint8Array | Promise<Uint8Array>;
  /** @internal A segment with few vectors has none. */
  readonly clusters: Clusters | undefined;
  /** @internal Where there are no clusters: every vector, in order and through the cache. */
  all(io: Io): Uint8Array | Promise<Uint8Array>;
}
