import type { BitSet } from "../codec/bit-set.js";
import { DeletedDocs } from "../codec/deletions.js";
import { thresholds } from "../codec/thresholds.js";
import {
  type IndexSort,
  type SegmentInfo,
  type SegmentShape,
  warmBytesOf,
} from "../commit/segment-info.js";
import { DataFile, type ExplainMissing } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import type { LeafHandle } from "./leaf.js";
import { SegmentFile } from "./segment-file.js";
import { SegmentLeaf } from "./segment-leaf.js";
import { UpdatedLeaf } from "./updated-leaf.js";

/** A segment's deleted documents. A writer's have `docs` but no `file` until they are committed. */
export interface Deletions {
  readonly generation: number;
  readonly count: number;
  readonly file?: DataFile;
  readonly docs?: DeletedDocs;
}

/** A file that stands in for one field of a segment: see updated-leaf.ts. */
export interface FieldUpdate {
  readonly generation: number;
  readonly file: DataFile;
  readonly hotOffset: number;
}

export type { SegmentShape };

type OpenSegment = SegmentLeaf | UpdatedLeaf;

const NO_UPDATES: ReadonlyMap<string, FieldUpdate> = new Map();

/**
 * One immutable segment with its deletions and updates, as a commit or a writer sees it. A change
 * makes a new Segment around the same file. It holds what the manifest states and reads nothing
 * until `open`, which fetches the hot area (SegmentFile) and returns the Leaf that searches and
 * merges work with. The decoding itself is done in src/codec.
 */
export class Segment implements LeafHandle {
  /** Whether opening reads the whole warm area, which saves each later lookup a round. */
  readsWarmArea = false;
  private leaf: OpenSegment | undefined;

  constructor(
    readonly file: DataFile,
    readonly shape: SegmentShape,
    readonly deletions?: Deletions,
    readonly updates = NO_UPDATES,
  ) {}

  static of(info: SegmentInfo, store: Store, explainMissing?: ExplainMissing): Segment {
    const { file, deletions, updates, ...shape } = info;
    const opened = <T extends Pick<SegmentInfo, "file">>(part: T) => ({
      ...part,
      file: new DataFile(store, part.file, explainMissing),
    });
    return new Segment(
      new DataFile(store, file, explainMissing),
      shape,
      deletions && opened(deletions),
      updates && new Map(Object.entries(updates).map(([field, update]) => [field, opened(update)])),
    );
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
    const updates = [...this.updates.values()].map((update) => update.file);
    return [this.file, ...(this.deletions?.file ? [this.deletions.file] : []), ...updates];
  }

  /** What a manifest states. The deletions must have their file. */
  get info(): SegmentInfo {
    const { deletions } = this;
    const updates = [...this.updates].map(([field, update]) => [
      field,
      { ...update, file: update.file.ref },
    ]);
    return {
      file: this.file.ref,
      ...this.shape,
      ...(deletions && {
        deletions: {
          generation: deletions.generation,
          count: deletions.count,
          file: (deletions.file as DataFile).ref,
        },
      }),
      ...(updates.length > 0 && { updates: Object.fromEntries(updates) }),
    };
  }

  bounds(field: string): readonly [number, number] | undefined {
    return Object.hasOwn(this.shape.bounds, field) ? this.shape.bounds[field] : undefined;
  }

  open(io: Io): OpenSegment | Promise<OpenSegment> {
    return this.leaf ?? this.openAll(io);
  }

  /** The segment's own file, which knows nothing of deletions and updates. */
  openFile(io: Io): Promise<SegmentFile> {
    const { hotOffset, warmOffset } = this.shape;
    const withWarm = this.readsWarmArea || warmBytesOf(this.shape) <= thresholds.smallWarmBytes;
    const from = withWarm ? warmOffset : undefined;
    return SegmentFile.open(this.file, hotOffset, this.maxDoc, io, from);
  }

  /** The file of one of `updates`. */
  openUpdate(field: string, io: Io): Promise<SegmentFile> {
    const { file, hotOffset } = this.updates.get(field) as FieldUpdate;
    return SegmentFile.open(file, hotOffset, this.maxDoc, io);
  }

  /** The sets are shared: clone them before changing them. */
  deletedDocs(io: Io): DeletedDocs | Promise<DeletedDocs> | undefined {
    if (!this.deletions) return undefined;
    const { docs, file, count } = this.deletions;
    const expected = { segmentId: this.id, maxDoc: this.maxDoc, count };
    return docs ?? file?.load(0, file.length, io, (bytes) => DeletedDocs.decode(bytes, expected));
  }

  async deleted(io: Io): Promise<BitSet | undefined> {
    return (await this.deletedDocs(io))?.all;
  }

  /** This segment with other deletions in the place of its own. */
  withDeletions(docs: DeletedDocs): Segment {
    const count = docs.all.count();
    const { generation = 0, file = undefined } = this.deletions ?? {};
    const unsaved = this.deletions !== undefined && file === undefined;
    const deletions =
      count > 0 ? { generation: unsaved ? generation : generation + 1, count, docs } : undefined;
    return new Segment(this.file, this.shape, deletions, this.updates);
  }

  /** This segment with `docs` deleted for good, as when later versions have taken their ids. */
  async without(docs: BitSet, io: Io): Promise<Segment> {
    if (docs.count() === 0) return this;
    const before = (await this.deletedDocs(io)) ?? DeletedDocs.none(this.maxDoc);
    const after = new DeletedDocs(before.all.clone().or(docs), before.replaced.clone().or(docs));
    return after.equals(before) ? this : this.withDeletions(after);
  }

  /**
   * This segment with the field that `update` holds. It is no longer sorted if it was so by that
   * field.
   */
  withUpdate(field: string, update: Pick<Segment, "file" | "shape">): Segment {
    const { bounds, complete = [], sort, ...unchanged } = this.shape;
    const others = Object.entries(bounds).filter(([name]) => name !== field);
    const shape = {
      ...unchanged,
      bounds: { ...Object.fromEntries(others), ...update.shape.bounds },
      complete: [...complete.filter((name) => name !== field), ...(update.shape.complete ?? [])],
      ...(sort?.every((key) => key.field !== field) && { sort }),
    };
    const generation = (this.updates.get(field)?.generation ?? 0) + 1;
    const stated = { generation, file: update.file, hotOffset: update.shape.hotOffset };
    return new Segment(this.file, shape, this.deletions, new Map(this.updates).set(field, stated));
  }

  private async openAll(io: Io): Promise<OpenSegment> {
    const fields = [...this.updates.keys()];
    const [main, deleted, ...updates] = await Promise.all([
      this.openFile(io),
      this.deleted(io),
      ...fields.map((field) => this.openUpdate(field, io)),
    ]);
    const leaf = new SegmentLeaf(main, deleted);
    this.leaf ??=
      fields.length > 0
        ? new UpdatedLeaf(leaf, new Map(fields.map((name, i) => [name, updates[i]])))
        : leaf;
    return this.leaf;
  }
}

/** Has a commit's segments read their warm areas as they open, if together those are small. */
export function planWarmReads(segments: Segment[]): Segment[] {
  const bytes = segments.reduce((sum, { shape }) => sum + warmBytesOf(shape), 0);
  for (const segment of segments) segment.readsWarmArea = bytes <= thresholds.warmBytes;
  return segments;
}
