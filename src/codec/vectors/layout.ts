// The vectors of one field. They lie in document order, so that they can be streamed and found
// without a table. Their codes lie by cluster. A writer can sort only so many codes in memory, so
// it works a slab at a time.
//
//   section   u32 count, then the slabs. Each holds `slabSize` vectors, but for the last.
//   slab      its vectors, each `dimensions` f32 or i8; then one block (codes.ts) for each cluster,
//             which may be empty
//   entry     varint dimensions, u8 metric (0 cosine, 1 dot, 2 euclidean), u8 element (0 float, 1
//             byte), varint offset of the section, docs, varint clusters. Without clusters it ends
//             here, and there is one slab.
//             Otherwise: varint slabSize, f64 reach, for each slab and cluster a varint count of
//             vectors, and the centroids (centroids.ts) to the end.
//   docs      which documents have a vector. Either u8 0 and varint lengths of runs, with and
//             without by turns, up to maxDoc; or u8 1 and a bit for each document, in u32 words.

import { BitSet, popCount } from "../bit-set.js";
import { ByteReader, ByteWriter } from "../bytes.js";
import { codedBytes } from "./codes.js";
import { METRICS } from "./kernels.js";
import { widthOf } from "./rotation.js";
import { bytesOf, type VectorShape, vectorBytes } from "./workspace.js";

const ELEMENTS = ["float", "byte"] as const;
export const HEADER_BYTES = 4;

/** What the entry says of the clusters. */
export interface Clustering {
  readonly count: number;
  readonly slabSize: number;
  readonly reach: number;
  /** The number of vectors in each block, slab by slab. */
  readonly blockSizes: readonly number[];
  readonly centroids: Uint8Array;
}

export function encodeLayout(
  shape: VectorShape,
  offset: number,
  docs: BitSet,
  clustering?: Clustering,
): Uint8Array {
  const out = new ByteWriter();
  out.varint(shape.dimensions);
  out.u8(METRICS.indexOf(shape.metric));
  out.u8(ELEMENTS.indexOf(shape.element));
  out.varint(offset);
  writeDocs(out, docs);
  out.varint(clustering?.count ?? 0);
  if (clustering) {
    out.varint(clustering.slabSize);
    out.f64(clustering.reach);
    for (const size of clustering.blockSizes) out.varint(size);
    out.raw(clustering.centroids);
  }
  return out.written();
}

function writeDocs(out: ByteWriter, docs: BitSet): void {
  const runs = new ByteWriter();
  for (let doc = 0, present = true; doc < docs.size; present = !present) {
    const start = doc;
    while (doc < docs.size && docs.has(doc) === present) doc++;
    runs.varint(doc - start);
  }
  out.u8(runs.length <= docs.byteLength ? 0 : 1);
  out.raw(runs.length <= docs.byteLength ? runs.written() : bytesOf(docs.words));
}

function readDocs(input: ByteReader, maxDoc: number): BitSet {
  const docs = new BitSet(maxDoc);
  if (input.u8() === 1) {
    bytesOf(docs.words).set(input.raw(docs.byteLength));
    return docs.and(new BitSet(maxDoc).fill());
  }
  for (let doc = 0, present = true; doc < maxDoc; present = !present) {
    const end = doc + input.varint();
    if (present && end - doc === maxDoc) docs.fill();
    else if (present) for (; doc < end; doc++) docs.add(doc);
    doc = end;
  }
  return docs;
}

/** An entry, decoded: where each vector and each block lies. */
export class VectorLayout {
  readonly shape: VectorShape;
  readonly offset: number;
  readonly docs: BitSet;
  readonly count: number;
  readonly clustering: Clustering | undefined;
  /** Where each of `clustering.blockSizes` begins, and the number of vectors in each cluster. */
  readonly blockOffsets: number[] = [];
  readonly clusterSizes: Int32Array;
  private readonly slabSize: number;
  private readonly slabBytes: number;
  /**
   * For each word of `docs`, the vectors before it. There is no need of it when every document has
   * one.
   */
  private readonly ranks: Int32Array | undefined;

  constructor(entry: Uint8Array, maxDoc: number) {
    const input = new ByteReader(entry);
    const shape = {
      dimensions: input.varint(),
      metric: METRICS[input.u8()],
      element: ELEMENTS[input.u8()],
    };
    if (!(shape.dimensions && shape.metric && shape.element))
      throw new RangeError("vectors of no known kind");
    this.shape = shape;
    this.offset = input.varint();
    this.docs = readDocs(input, maxDoc);
    this.count = this.docs.count();
    if (this.count < maxDoc) {
      const { words } = this.docs;
      this.ranks = new Int32Array(words.length);
      for (let i = 1; i < words.length; i++)
        this.ranks[i] = this.ranks[i - 1] + popCount(words[i - 1]);
    }
    const count = input.count();
    const coded = codedBytes(widthOf(shape.dimensions));
    this.clusterSizes = new Int32Array(count);
    this.slabSize = count > 0 ? input.varint() : this.count;
    this.slabBytes = this.slabSize * (vectorBytes(shape) + coded);
    if (count === 0) return;
    if (this.slabSize === 0) throw new RangeError("slabs of no vectors");
    const reach = input.f64();
    const blockSizes: number[] = [];
    for (let first = 0; first < this.count; first += this.slabSize) {
      const held = Math.min(this.slabSize, this.count - first);
      const start = this.offsetOfRank(first) + held * vectorBytes(shape);
      let codes = 0;
      for (let cluster = 0; cluster < count; cluster++) {
        const size = input.varint();
        blockSizes.push(size);
        this.blockOffsets.push(start + codes * coded);
        this.clusterSizes[cluster] += size;
        codes += size;
      }
      if (codes !== held) throw new RangeError(`a slab of ${held} vectors has ${codes} codes`);
    }
    this.clustering = {
      count,
      slabSize: this.slabSize,
      reach,
      blockSizes,
      centroids: input.raw(input.remaining),
    };
  }

  /** Where a document's vector begins. */
  offsetOf(doc: number): number {
    const { docs, ranks } = this;
    if (!docs.has(doc)) throw new RangeError(`document ${doc} has no vector`);
    return this.offsetOfRank(
      ranks ? ranks[doc >>> 5] + popCount(docs.words[doc >>> 5] & ~(-1 << doc)) : doc,
    );
  }

  private offsetOfRank(rank: number): number {
    const slab = Math.floor(rank / this.slabSize);
    return (
      this.offset +
      HEADER_BYTES +
      slab * this.slabBytes +
      (rank % this.slabSize) * vectorBytes(this.shape)
    );
  }
}
