import type { BitSet } from "../../codec/bit-set.js";
import { HEADER_BYTES, type VectorLayout } from "../../codec/vectors/layout.js";
import { vectorBytes } from "../../codec/vectors/workspace.js";
import type { VectorField } from "../../schema/schema.js";
import type { DataFile } from "../../store/data-file.js";
import { concat } from "../../store/file-output.js";
import type { Io } from "../../store/io.js";
import type { Vectors } from "../leaf.js";
import { Clusters } from "./clusters.js";

const asIs = (bytes: Uint8Array) => bytes;

export class SegmentVectors implements Vectors {
  readonly field: Required<VectorField>;
  readonly docs: BitSet;
  readonly count: number;
  readonly clusters: Clusters | undefined;
  private readonly size: number;

  constructor(
    private readonly file: DataFile,
    private readonly layout: VectorLayout,
  ) {
    this.field = { type: "vector", ...layout.shape };
    this.docs = layout.docs;
    this.count = layout.count;
    this.clusters = layout.clustering && new Clusters(file, layout, layout.clustering);
    this.size = vectorBytes(layout.shape);
  }

  get(doc: number, io: Io): Uint8Array | Promise<Uint8Array> {
    return this.file.load(this.layout.offsetOf(doc), this.size, io, asIs);
  }

  all(io: Io): Uint8Array | Promise<Uint8Array> {
    return this.file.load(
      this.layout.offset,
      HEADER_BYTES + this.count * this.size,
      io,
      (bytes) => {
        const stated = new Uint32Array(bytes.buffer, bytes.byteOffset, 1)[0];
        if (stated !== this.count)
          throw new RangeError(`it has ${stated} vectors for ${this.count} documents`);
        return bytes.subarray(HEADER_BYTES);
      },
    );
  }

  async read(docs: ArrayLike<number>, io: Io): Promise<Uint8Array> {
    const runs: { offset: number; length: number }[] = [];
    for (let i = 0; i < docs.length; i++) {
      const offset = this.layout.offsetOf(docs[i]);
      const last = runs.at(-1);
      if (last && last.offset + last.length === offset) last.length += this.size;
      else runs.push({ offset, length: this.size });
    }
    const parts = await Promise.all(
      runs.map(({ offset, length }) => this.file.read(offset, length, io)),
    );
    return parts.length === 1 ? parts[0] : concat(parts);
  }
}
