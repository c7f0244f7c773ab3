import type { IndexSort } from "../commit/segment-info.js";
import type { Leaf, LeafHandle } from "../segment/leaf.js";
import type { Segment } from "../segment/segment.js";
import type { SegmentLeaf } from "../segment/segment-leaf.js";
import { UpdatedLeaf } from "../segment/updated-leaf.js";
import { Io } from "../store/io.js";
import { randomHex, systemRuntime } from "../util/runtime.js";

/** Equal keys mean equal answers. Only `cacheKey` takes deletions into account. */
export interface Keys {
  readonly contentKey: string;
  readonly cacheKey: string;
}

/**
 * The handle of a leaf that shows the documents of others in another way. It is open from the
 * start.
 */
export abstract class LeafView implements LeafHandle, Keys {
  abstract readonly contentKey: string;
  abstract readonly cacheKey: string;
  abstract readonly numDocs: number;
  abstract readonly sort: IndexSort | undefined;
  /** The memory that the view holds besides that of its parts. */
  readonly byteLength: number = 0;
  readonly maxDoc: number;

  /** The first of `parts` numbers the documents. */
  constructor(
    private readonly leaf: Leaf,
    readonly parts: readonly LeafHandle[],
  ) {
    this.maxDoc = leaf.maxDoc;
  }

  abstract bounds(column: string): readonly [number, number] | undefined;

  open(): Leaf {
    return this.leaf;
  }
}

/** The leaf of a handle that has been opened, as all those of a public reader have. */
export function opened(handle: LeafHandle): Leaf {
  return handle.open(new Io()) as Leaf;
}

/** The segment whose document numbers a leaf uses. */
export function segmentOf(handle: LeafHandle): Segment {
  return handle instanceof LeafView ? segmentOf(handle.parts[0]) : (handle as Segment);
}

/** A key that nothing else has, in this process or another. */
export function uniqueKey(): string {
  return randomHex(systemRuntime, 24);
}

const unsavedKeys = new WeakMap<object, string>();

export function keysOf(handle: LeafHandle): Keys {
  if (handle instanceof LeafView) return handle;
  const { files, deletions } = handle as Segment;
  const contentKey = files
    .flatMap((file) => (file === deletions?.file ? [] : file.ref.id))
    .join("+");
  if (!deletions) return { contentKey, cacheKey: contentKey };
  // Two writers can reach the same deletion generation with different deletions, so that names
  // nothing.
  if (!deletions.file && !unsavedKeys.has(deletions)) unsavedKeys.set(deletions, uniqueKey());
  return {
    contentKey,
    cacheKey: `${contentKey}-${deletions.file?.ref.id ?? unsavedKeys.get(deletions)}`,
  };
}

/** The memory that open leaves keep from being freed. What several of them share counts once. */
export function bytesHeld(handles: readonly LeafHandle[], seen = new Set<LeafHandle>()): number {
  let bytes = 0;
  for (const handle of handles) {
    if (seen.has(handle)) continue;
    seen.add(handle);
    if (handle instanceof LeafView) {
      bytes += handle.byteLength + bytesHeld(handle.parts, seen);
      continue;
    }
    const leaf = opened(handle) as SegmentLeaf | UpdatedLeaf;
    const parts = [
      leaf.main,
      leaf.deleted,
      ...(leaf instanceof UpdatedLeaf ? leaf.updates.values() : []),
    ];
    for (const part of parts) bytes += part?.byteLength ?? 0;
    for (const file of (handle as Segment).files) bytes += file.held?.length ?? 0;
  }
  return bytes;
}

/** Every segment that the leaves read from. */
export function segmentsUnder(handles: readonly LeafHandle[]): Segment[] {
  return handles.flatMap((handle) =>
    handle instanceof LeafView ? segmentsUnder(handle.parts) : (handle as Segment),
  );
}
