import type { Bits } from "../codec/bits.js";
import { decodeDeletions } from "../codec/deletions.js";
import type { IndexSort, SegmentInfo } from "../commit/manifest.js";
import { DataFile, type ExplainMissing } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import type { LeafHandle } from "./leaf.js";
import { SegmentFile } from "./segment-file.js";
import { SegmentLeaf } from "./segment-leaf.js";

/** A segment's deleted documents. A writer's have `bits` but no `file` until they are committed. */
export interface Deletions {
  readonly generation: number;
  readonly count: number;
  readonly file?: DataFile;
  readonly bits?: Bits;
}

/** What never changes about a segment, besides its file. */
export type SegmentShape = Pick<SegmentInfo, "hotOffset" | "maxDoc" | "bounds" | "sort">;

/** A segment with its deletions, as one commit or one writer sees it. It never changes: a change makes another. */
export class Segment implements LeafHandle {
  private leaf: SegmentLeaf | undefined;

  constructor(
    readonly file: DataFile,
    readonly shape: SegmentShape,
    readonly deletions?: Deletions,
  ) {}

  static of(info: SegmentInfo, store: Store, explainMissing?: ExplainMissing): Segment {
    const { file, deletions, ...shape } = info;
    const stored = deletions && { ...deletions, file: new DataFile(store, deletions.file, explainMissing) };
    return new Segment(new DataFile(store, file, explainMissing), shape, stored);
  }

  /** The same for every state of this segment, in every copy of the index. */
  get id(): string {
    return this.file.ref.id;
  }

  get maxDoc(): number {
    return this.shape.maxDoc;
  }

  get numDocs(): number {
    return this.maxDoc - (this.deletions?.count ?? 0);
  }

  get sort(): IndexSort | undefined {
    return this.shape.sort;
  }

  /** The files that have been made for this state. */
  get files(): DataFile[] {
    return this.deletions?.file ? [this.file, this.deletions.file] : [this.file];
  }

  /** What a manifest states. The deletions must have their file. */
  get info(): SegmentInfo {
    const info = { file: this.file.ref, ...this.shape };
    if (!this.deletions) return info;
    const { generation, count, file } = this.deletions;
    return { ...info, deletions: { generation, count, file: (file as DataFile).ref } };
  }

  bounds(field: string): readonly [number, number] | undefined {
    return Object.hasOwn(this.shape.bounds, field) ? this.shape.bounds[field] : undefined;
  }

  open(io: Io): SegmentLeaf | Promise<SegmentLeaf> {
    const { hotOffset, maxDoc } = this.shape;
    return (
      this.leaf ??
      Promise.all([SegmentFile.open(this.file, hotOffset, maxDoc, io), this.deleted(io)]).then(([main, deleted]) => {
        this.leaf ??= new SegmentLeaf(main, deleted);
        return this.leaf;
      })
    );
  }

  deleted(io: Io): Bits | Promise<Bits> | undefined {
    if (!this.deletions) return undefined;
    const { bits, file, count } = this.deletions;
    const expected = { segmentId: this.id, maxDoc: this.maxDoc, count };
    return bits ?? file?.load(0, file.length, io, (bytes) => decodeDeletions(bytes, expected));
  }

  /** This segment with `docs` deleted too. */
  async without(docs: Bits, io: Io): Promise<Segment> {
    const before = await this.deleted(io);
    const bits = before ? before.clone().or(docs) : docs.clone();
    const count = bits.count();
    if (count === (this.deletions?.count ?? 0)) return this;
    const { generation = 0, file = undefined } = this.deletions ?? {};
    const unsaved = this.deletions !== undefined && file === undefined;
    return new Segment(this.file, this.shape, { generation: unsaved ? generation : generation + 1, count, bits });
  }
}
