import type { IndexSort } from "../commit/segment-info.js";
import type { StoredDocument } from "../schema/record.js";
import { ID_FIELD } from "../schema/schema.js";
import { DelegatingLeaf, fieldOfColumn } from "../segment/delegating-leaf.js";
import type { Leaf, LeafHandle, RecordBatch } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { keysOf, LeafView, opened } from "./leaf-view.js";
import { joinFields } from "./projection.js";
import { rewriteRecords } from "./rewritten-records.js";

/**
 * Which of the parallel readers supplies each indexed field and the stored documents, by its index
 * in the list.
 */
export interface Suppliers {
  readonly ofField: ReadonlyMap<string, number>;
  /** Ascending, and never empty. */
  readonly ofStored: readonly number[];
}

const join = (documents: StoredDocument[]) => documents.reduce(joinFields);

function supplierOf<T>(parts: readonly T[], { ofField }: Suppliers, field: string): T | undefined {
  return parts[field === ID_FIELD ? 0 : (ofField.get(field) ?? -1)];
}

class ParallelLeaf extends DelegatingLeaf {
  private readonly stored: readonly Leaf[];

  constructor(
    private readonly leaves: readonly Leaf[],
    private readonly suppliers: Suppliers,
  ) {
    super(leaves[0]);
    this.stored = suppliers.ofStored.map((index) => leaves[index]);
  }

  protected override sourceOf(field: string): Leaf | undefined {
    return supplierOf(this.leaves, this.suppliers, field);
  }

  override async documents(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    const parts = await Promise.all(this.stored.map((leaf) => leaf.documents(docs, io)));
    return docs.map((_, i) => join(parts.map((documents) => documents[i])));
  }

  override records(io: Io): AsyncIterable<RecordBatch> {
    const { stored: sources } = this;
    return sources.length === 1
      ? sources[0].records(io)
      : rewriteRecords(this, { sources, fields: {}, combine: join }, io);
  }
}

/** Leaves with the same documents and different fields, as one. They must be aligned. */
export class ParallelView extends LeafView {
  readonly contentKey: string;
  readonly cacheKey: string;
  readonly numDocs: number;
  readonly sort: IndexSort | undefined;

  constructor(
    parts: readonly LeafHandle[],
    private readonly suppliers: Suppliers,
  ) {
    super(new ParallelLeaf(parts.map(opened), suppliers), parts);
    const [first, ...others] = parts.map(keysOf);
    const rest = JSON.stringify([
      others.map((keys) => keys.contentKey),
      suppliers.ofStored,
      ...suppliers.ofField,
    ]);
    this.contentKey = `${first.contentKey}|${rest}`;
    this.cacheKey = `${first.cacheKey}|${rest}`;
    this.numDocs = parts[0].numDocs;
    this.sort = parts[0].sort;
  }

  bounds(column: string): readonly [number, number] | undefined {
    return supplierOf(this.parts, this.suppliers, fieldOfColumn(column))?.bounds(column);
  }
}
