import { Centroids } from "../../codec/vectors/centroids.js";
import { CodeBlock, codedBytes } from "../../codec/vectors/codes.js";
import type { Clustering, VectorLayout } from "../../codec/vectors/layout.js";
import { widthOf } from "../../codec/vectors/rotation.js";
import type { DataFile } from "../../store/data-file.js";
import type { Io } from "../../store/io.js";

/** The clusters of one field in one segment. */
export class Clusters {
  readonly reach: number;
  /** The number of vectors in each cluster. */
  readonly sizes: Int32Array;
  /** The bytes of all blocks together. */
  readonly codeBytes: number;
  private readonly width: number;

  constructor(
    private readonly file: DataFile,
    private readonly layout: VectorLayout,
    private readonly clustering: Clustering,
  ) {
    this.reach = clustering.reach;
    this.sizes = layout.clusterSizes;
    this.width = widthOf(layout.shape.dimensions);
    this.codeBytes = layout.count * codedBytes(this.width);
  }

  /**
   * Needs no I/O. Decoded, they take many times their room in the hot area, so the cache accounts
   * for them.
   */
  centroids(): Centroids {
    const { file, clustering } = this;
    const key = `${file.ref.id}${file.ref.checksum}:centroids:${this.layout.offset}`;
    const centroids =
      file.store.cache.get<Centroids>(key) ??
      file.decoding(() => Centroids.decode(clustering.centroids, clustering.count, this.width));
    file.store.cache.set(key, centroids);
    return centroids;
  }

  /**
   * A cluster's blocks, through the cache. Those that are asked for in the same turn share
   * requests.
   */
  blocks(cluster: number, io: Io): (CodeBlock | Promise<CodeBlock>)[] {
    const { blockSizes, count } = this.clustering;
    const blocks = [];
    for (let i = cluster; i < blockSizes.length; i += count) {
      const length = blockSizes[i] * codedBytes(this.width);
      if (length > 0)
        blocks.push(this.file.load(this.layout.blockOffsets[i], length, io, this.decodeBlock));
    }
    return blocks;
  }

  /** Every block in the order in which they lie, past the cache. */
  async *scan(io: Io): AsyncGenerator<{ cluster: number; block: CodeBlock }> {
    const { blockSizes, count } = this.clustering;
    for (let first = 0; first < blockSizes.length; first += count) {
      const slab = blockSizes
        .slice(first, first + count)
        .map((size, i) =>
          this.file.read(this.layout.blockOffsets[first + i], size * codedBytes(this.width), io),
        );
      for (const [cluster, bytes] of (await Promise.all(slab)).entries()) {
        yield { cluster, block: this.file.decoding(() => this.decodeBlock(bytes)) };
      }
    }
  }

  private readonly decodeBlock = (bytes: Uint8Array): CodeBlock => {
    const block = new CodeBlock(bytes, this.width);
    const { docs } = this.layout;
    for (let i = 0; i < block.count; i++) {
      if (!docs.has(block.docs[i]))
        throw new RangeError(`document ${block.docs[i]} has a code but no vector`);
    }
    return block;
  };
}
