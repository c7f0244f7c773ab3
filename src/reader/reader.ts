import type { FieldAnalyzers } from "../analysis/registry.js";
import type { Fields } from "../schema/schema.js";
import type { Leaf, LeafHandle } from "../segment/leaf.js";
import type { Io } from "../store/io.js";

/**
 * Leaves that are searched as one: those of a commit (commit-reader.ts), or views that filter or
 * combine other readers. ReaderManager chooses the commit, and src/search does the searching.
 * Documents are numbered through all leaves, in their order.
 */
export interface Reader {
  /** Names the reader in error messages. */
  readonly location: string;
  readonly fields: Fields;
  readonly analyzers: FieldAnalyzers;
  readonly leaves: readonly LeafHandle[];
  /** The commits that it shows, in order. It is absent if any part of it is uncommitted. */
  readonly commits?: readonly { readonly generation: number; readonly id: string }[];
}

/** Opens all leaves side by side. */
export function openLeaves(reader: Pick<Reader, "leaves">, io: Io): Promise<Leaf[]> {
  return Promise.all(reader.leaves.map((leaf) => leaf.open(io)));
}

export function numDocsOf(reader: Pick<Reader, "leaves">): number {
  return reader.leaves.reduce((sum, leaf) => sum + leaf.numDocs, 0);
}
