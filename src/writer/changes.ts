import type { Bits } from "../codec/bits.js";
import type { Segment } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { findIds } from "./id-lookup.js";
import type { Operation } from "./operations.js";

/** What one flush made of the buffer. */
export interface Flushed {
  /** The documents that were put, if any were. */
  readonly segment: Segment | undefined;
  /** The ids that were deleted, as a segment that has nothing else. */
  readonly deletedIds: Segment | undefined;
  /** Each with the number of documents that had been put before it. */
  readonly operations: readonly { readonly operation: Operation; readonly docLimit: number }[];
}

async function applyAll(segment: Segment, operations: Flushed["operations"], io: Io): Promise<Segment> {
  let result = segment;
  for (const { operation, docLimit } of operations) {
    if (result.numDocs > 0 && docLimit > 0)
      result = await operation.apply(result, Math.min(docLimit, result.maxDoc), io);
  }
  return result;
}

const onAll = (operations: readonly Operation[]) =>
  operations.map((operation) => ({ operation, docLimit: Number.POSITIVE_INFINITY }));

/**
 * What a writer has flushed but not committed. It assumes nothing about the index, so it can be laid over whichever
 * commit turns out to be its parent, and losing a race indexes nothing again.
 */
export class Changes {
  /** The writer's own segments, with all its later deletes applied. */
  segments: readonly Segment[] = [];
  /** Every id in these was put or deleted. They are kept as flushed, since a merge drops ids that were deleted. */
  private readonly idSources: Segment[] = [];
  private readonly operations: Operation[] = [];
  /** For segments of the index, by id: the documents with those ids, so that no retry looks them up again. */
  private replaced = new Map<string, Bits>();

  get isEmpty(): boolean {
    return this.idSources.length === 0 && this.operations.length === 0 && this.segments.length === 0;
  }

  get byteLength(): number {
    return this.operations.reduce((sum, operation) => sum + operation.byteLength, 0);
  }

  get files(): DataFile[] {
    return [...this.segments, ...this.idSources].flatMap((segment) => segment.files);
  }

  /** Takes all of a flush, or if it fails, none. */
  async add({ segment, deletedIds, operations }: Flushed, io: Io): Promise<void> {
    const sources = [segment, deletedIds].filter((source) => source !== undefined);
    const plain = operations.map(({ operation }) => operation);
    const replaced = await findIds(sources, this.segments, io);
    const segments = await Promise.all([
      ...this.segments.map(async (earlier, i) => applyAll(await earlier.without(replaced[i], io), onAll(plain), io)),
      ...(segment ? [applyAll(segment, operations, io)] : []),
    ]);
    this.segments = segments.filter((kept) => kept.numDocs > 0);
    this.idSources.push(...sources);
    for (const operation of plain) this.operations.push(operation);
    this.replaced = new Map();
  }

  /** The index's segments as these changes leave them. The writer's own segments go after them. */
  async applyTo(committed: readonly Segment[], io: Io): Promise<Segment[]> {
    const unseen = committed.filter((segment) => !this.replaced.has(segment.id));
    for (const [i, docs] of (await findIds(this.idSources, unseen, io)).entries())
      this.replaced.set(unseen[i].id, docs);
    const operations = onAll(this.operations);
    const segments = await Promise.all(
      committed.map(async (segment) => {
        const docs = this.replaced.get(segment.id) as Bits;
        return applyAll(docs.count() > 0 ? await segment.without(docs, io) : segment, operations, io);
      }),
    );
    return segments.filter((segment) => segment.numDocs > 0);
  }
}
