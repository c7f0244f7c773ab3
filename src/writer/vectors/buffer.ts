import { elementsOf, type VectorShape, vectorBytes } from "../../codec/vectors/workspace.js";
import type { IndexedValue } from "../../schema/values.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import type { FieldBuffer } from "../buffer/field-buffer.js";
import { IntList } from "../buffer/int-list.js";
import { memoryPerVector, writeVectors } from "./write.js";

const PAGE_BYTES = 32 * 1024;
/**
 * Vectors do not shrink as they are written, so the part of the file that is on its way to the
 * store counts too.
 */
const MAX_OUTPUT_BYTES = 8 * 1024 * 1024;

/** Holds vectors as they will be stored, in pages, so that growing copies nothing. */
export class VectorBuffer implements FieldBuffer {
  private readonly pages: Uint8Array[] = [];
  /** For each document, the place of its vector, or -1. */
  private readonly places = new IntList();
  private readonly size: number;
  private readonly perPage: number;
  private count = 0;

  constructor(
    private readonly name: string,
    private readonly shape: VectorShape,
  ) {
    this.size = vectorBytes(shape);
    this.perPage = Math.ceil(PAGE_BYTES / this.size);
  }

  get byteLength(): number {
    return this.pages.length * this.perPage * this.size + this.places.byteLength;
  }

  get flushBytes(): number {
    return this.workBytes + Math.min(MAX_OUTPUT_BYTES, this.byteLength / 3);
  }

  /** Just enough for all codes to make one slab. */
  private get workBytes(): number {
    return this.count * memoryPerVector(this.shape);
  }

  add([vector]: readonly IndexedValue[]): void {
    this.places.push(vector ? this.count : -1);
    if (!vector) return;
    if (this.count % this.perPage === 0) this.pages.push(new Uint8Array(this.perPage * this.size));
    elementsOf(this.shape, this.row(this.count++)).set(vector as Float32Array);
  }

  write(out: SegmentOutput): Promise<void> {
    const { shape, places, size } = this;
    const docs = new Int32Array(this.count);
    for (let doc = 0; doc < places.length; doc++)
      if (places.get(doc) >= 0) docs[places.get(doc)] = doc;
    const read = (wanted: Int32Array) => {
      const rows = new Uint8Array(wanted.length * size);
      for (const [i, doc] of wanted.entries()) rows.set(this.row(places.get(doc)), i * size);
      return rows;
    };
    return writeVectors(out, this.name, { shape, docs, read, memoryBytes: this.workBytes });
  }

  private row(place: number): Uint8Array {
    const start = (place % this.perPage) * this.size;
    return this.pages[Math.floor(place / this.perPage)].subarray(start, start + this.size);
  }
}
