import { BitSet } from "../codec/bit-set.js";
import type { IndexSort } from "../commit/segment-info.js";
import type { StoredDocument } from "../schema/record.js";
import { type Fields, fieldOf } from "../schema/schema.js";
import { DelegatingLeaf, fieldOfColumn } from "../segment/delegating-leaf.js";
import type { Leaf, LeafHandle, RecordBatch, Terms } from "../segment/leaf.js";
import { termsOf } from "../segment/sections.js";
import type { Io } from "../store/io.js";
import { keysOf, LeafView, opened, segmentOf, uniqueKey } from "./leaf-view.js";
import { rewriteRecords } from "./rewritten-records.js";
import { type Visibility, VisibleTerms } from "./visible-terms.js";

/** The part of a FilterReader's options that is the same for every leaf. */
export interface Restriction {
  /** Distinguishes the leaves of this filter from those of any other in caches. */
  readonly key: string;
  /** The indexed fields that show. */
  readonly fields: Fields;
  /**
   * Turns a stored document into the visible one. It is `undefined` if documents are shown
   * unchanged.
   */
  readonly show: ((document: StoredDocument) => StoredDocument) | undefined;
  /** Whether `show` runs a user's code, which must see vectors rather than their placeholders. */
  readonly transforms: boolean;
}

/** A leaf of a FilterReader. Hidden documents appear as deleted, and hidden fields as absent. */
class FilteredLeaf extends DelegatingLeaf {
  constructor(
    inner: Leaf,
    private readonly restriction: Restriction,
    private readonly shown: (Visibility & { text: ReadonlyMap<string, Terms> }) | undefined,
  ) {
    super(inner, shown ? new BitSet(inner.maxDoc).fill().andNot(shown.docs) : inner.deleted);
  }

  protected override sourceOf(field: string): Leaf | undefined {
    return fieldOf(this.restriction.fields, field) && this.inner;
  }

  override terms(name: string): Terms | undefined {
    const { shown } = this;
    if (!shown) return super.terms(name);
    const declared = fieldOfColumn(name);
    const field = fieldOf(this.restriction.fields, declared);
    const part = field && termsOf(declared, field).find((part) => part.name === name);
    return part?.field.type === "keyword"
      ? VisibleTerms.ofKeywords(super.terms(name), name, shown)
      : shown.text.get(name);
  }

  override async documents(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    const { show } = this.restriction;
    const documents = await super.documents(docs, io);
    return show ? documents.map((document) => show(document)) : documents;
  }

  override records(io: Io): AsyncIterable<RecordBatch> {
    const { show, fields, transforms } = this.restriction;
    if (!show) return super.records(io);
    const combine = ([document]: StoredDocument[]) => show(document);
    return rewriteRecords(
      this,
      { sources: [this.inner], fields: transforms ? fields : {}, combine },
      io,
    );
  }
}

export class FilteredView extends LeafView {
  readonly contentKey: string;
  readonly cacheKey: string;
  readonly numDocs: number;
  readonly sort: IndexSort | undefined;
  override readonly byteLength: number;
  private readonly fields: Fields;

  private constructor(
    leaf: Leaf,
    inner: LeafHandle,
    { key, fields }: Restriction,
    docs: BitSet | undefined,
  ) {
    super(leaf, [inner]);
    const keys = keysOf(inner);
    this.cacheKey = `${key}(${keys.cacheKey})`;
    // Terms are those of the visible documents, so where documents are hidden, a deletion changes
    // the content too.
    this.contentKey = docs ? this.cacheKey : `${key}(${keys.contentKey})`;
    this.numDocs = docs?.count() ?? inner.numDocs;
    this.sort = inner.sort?.every(({ field }) => fieldOf(fields, field)) ? inner.sort : undefined;
    this.byteLength = 2 * (docs?.byteLength ?? 0);
    this.fields = fields;
  }

  /** `docs` are the visible live documents, or `undefined` if the filter hides none. */
  static async of(
    inner: LeafHandle,
    restriction: Restriction,
    docs: BitSet | undefined,
    io: Io,
  ): Promise<FilteredView> {
    const leaf = opened(inner);
    const text = new Map<string, Terms>();
    const { cache } = segmentOf(inner).file.store;
    const shown = docs && { docs, count: docs.count(), cache, key: uniqueKey(), text };
    await Promise.all(
      Object.entries(restriction.fields)
        .flatMap(([name, field]) => termsOf(name, field))
        .map(async ({ name, field }) => {
          const terms = field.type === "text" && leaf.terms(name);
          if (shown && terms) text.set(name, await VisibleTerms.ofText(terms, name, shown, io));
        }),
    );
    return new FilteredView(new FilteredLeaf(leaf, restriction, shown), inner, restriction, docs);
  }

  bounds(column: string): readonly [number, number] | undefined {
    return fieldOf(this.fields, fieldOfColumn(column)) && this.parts[0].bounds(column);
  }
}
