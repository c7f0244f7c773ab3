import type { BitSet } from "../codec/bit-set.js";
import type { StoredDocument } from "../schema/record.js";
import type { Io } from "../store/io.js";
import type { Column, Leaf, RecordBatch, Terms, Vectors } from "./leaf.js";

/** The field that a column, or a set of terms, belongs to. */
export const fieldOfColumn = (name: string): string => name.split("\0", 1)[0];

/**
 * The leaf whose stored documents a field was indexed from, beneath any view that changes or hides
 * them.
 */
export function indexedFrom(leaf: Leaf, field: string): Leaf {
  return leaf instanceof DelegatingLeaf ? leaf.indexedFrom(field) : leaf;
}

/**
 * A view of other leaves with the same documents. Whatever a subclass does not override is passed
 * on to them.
 */
export class DelegatingLeaf implements Leaf {
  readonly maxDoc: number;

  constructor(
    protected readonly inner: Leaf,
    readonly deleted: BitSet | undefined = inner.deleted,
  ) {
    this.maxDoc = inner.maxDoc;
  }

  /** The leaf that holds a field's structures, or `undefined` to hide the field. */
  protected sourceOf(_field: string): Leaf | undefined {
    return this.inner;
  }

  indexedFrom(field: string): Leaf {
    const source = this.sourceOf(field);
    return source ? indexedFrom(source, field) : this;
  }

  terms(field: string): Terms | undefined {
    return this.sourceOf(fieldOfColumn(field))?.terms(field);
  }

  column(name: string): Column | undefined {
    return this.sourceOf(fieldOfColumn(name))?.column(name);
  }

  vectors(field: string): Vectors | undefined {
    return this.sourceOf(field)?.vectors(field);
  }

  documents(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    return this.inner.documents(docs, io);
  }

  records(io: Io): AsyncIterable<RecordBatch> {
    return this.inner.records(io);
  }
}
