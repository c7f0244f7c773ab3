import { type BitSet, NO_MORE_DOCS } from "../codec/bit-set.js";
import { compareKeys } from "../codec/bytes.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { decodeText } from "../codec/text.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";

export interface IdEntry {
  readonly id: Uint8Array;
  readonly doc: number;
}

/**
 * Walks a leaf's documents in the order of their ids, in bounded memory. It waits only between
 * pages.
 */
class IdCursor {
  private readonly pages: AsyncGenerator<IdEntry[], void>;
  private page: IdEntry[] = [];
  private at = -1;

  constructor(leaf: Leaf, skipped: BitSet | undefined, io: Io) {
    this.pages = idPages(leaf, skipped, io);
  }

  /** It is `undefined` before the first call of `next`, and after the last document. */
  get entry(): IdEntry | undefined {
    return this.page[this.at];
  }

  next(): Promise<void> | undefined {
    if (++this.at < this.page.length) return undefined;
    return this.pages.next().then(({ value }) => {
      this.page = value ?? [];
      this.at = 0;
    });
  }
}

/** The ids of the documents that are not `skipped`, ascending. No page is empty. */
export async function* idPages(
  leaf: Leaf,
  skipped: BitSet | undefined,
  io: Io,
): AsyncGenerator<IdEntry[], void> {
  const cursor = new PostingsCursor();
  for await (const page of leaf.terms(ID_FIELD)?.scan(io) ?? []) {
    const entries: IdEntry[] = [];
    while (page.next()) {
      cursor.reset(page);
      for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) {
        if (!skipped?.has(doc)) entries.push({ id: page.term.slice(0, page.termLength), doc });
      }
    }
    if (entries.length > 0) yield entries;
  }
}

/** How many ids belong to several live documents, and the first of them. */
export async function repeatedIds(
  leaves: readonly Leaf[],
  io: Io,
): Promise<{ count: number; first?: string }> {
  const cursors = leaves.map((leaf) => new IdCursor(leaf, leaf.deleted, io));
  await Promise.all(cursors.map((cursor) => cursor.next()));
  const found: { count: number; first?: string } = { count: 0 };
  for (let previous: Uint8Array | undefined, run = 0; ; ) {
    let lowest: IdCursor | undefined;
    for (const cursor of cursors) {
      if (cursor.entry && (!lowest?.entry || compareKeys(cursor.entry.id, lowest.entry.id) < 0))
        lowest = cursor;
    }
    if (!lowest?.entry) return found;
    const { id } = lowest.entry;
    run = previous && compareKeys(previous, id) === 0 ? run + 1 : 1;
    if (run === 2 && found.count++ === 0) found.first = decodeText(id);
    previous = id;
    const turning = lowest.next();
    if (turning) await turning;
  }
}

/** A live document of `first` whose number has another id in `other`, if there is one. */
export async function misalignedDoc(
  first: Leaf,
  other: Leaf,
  io: Io,
): Promise<IdEntry | undefined> {
  const [ours, theirs] = [first, other].map((leaf) => new IdCursor(leaf, first.deleted, io));
  for (await Promise.all([ours.next(), theirs.next()]); ours.entry; ) {
    const order = theirs.entry ? compareKeys(ours.entry.id, theirs.entry.id) : -1;
    if (order > 0) {
      await theirs.next();
      continue;
    }
    if (order < 0 || ours.entry.doc !== theirs.entry?.doc) return ours.entry;
    const turning = [ours.next(), theirs.next()];
    if (turning[0] || turning[1]) await Promise.all(turning);
  }
  return undefined;
}
