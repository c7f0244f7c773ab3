// Finds the documents that later puts have replaced. Looking up each flush's ids in all earlier
// segments would take time in the square of their number, since a large flush touches every page of
// ids. So the ids of many segments are merged in one sorted pass instead, in bounded memory.

import { BitSet, NO_MORE_DOCS } from "../codec/bit-set.js";
import { compareBytes } from "../codec/bytes.js";
import { PostingsCursor, type TermPostings } from "../codec/postings/cursor.js";
import type { TermBlockCursor } from "../codec/terms/block.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import { allEnded } from "../util/promises.js";

/** At most this many ids are looked up at a time. */
export const BATCH_IDS = 32 * 1024;
/** About the most that one batch may read. */
const BATCH_BYTES = 16 * 2 ** 20;
/** About what it takes to read one page of ids, and what one id takes of a page. */
const PAGE_READ_BYTES = 8 * 1024;
const ID_BYTES = 24;
/** One pass merges this many segments, and holds a run of pages from each. */
const MAX_SOURCES = 32;

/**
 * One segment's ids in ascending order, and those of its documents that turn out to be replaced.
 */
interface IdSource {
  /** Its place among the sources. A higher one was put later. */
  readonly order: number;
  readonly pages: AsyncIterator<TermBlockCursor> | undefined;
  /** The documents that were replaced before, and so claim their ids no longer. */
  readonly replacedBefore: BitSet | undefined;
  readonly replaced: BitSet;
  id: TermBlockCursor;
}

const postings = new PostingsCursor();

function addDocs(id: TermPostings, into: BitSet): void {
  postings.reset(id).addTo(into.words);
}

/** A deleted document still claims its id, unless a later put has taken it. */
function claims({ id, replacedBefore }: IdSource): boolean {
  if (!replacedBefore) return true;
  let doc = postings.reset(id).advance(0);
  while (doc !== NO_MORE_DOCS && replacedBefore.has(doc)) doc = postings.advance(doc + 1);
  return doc !== NO_MORE_DOCS;
}

/** Moves to the first id of the next page. Returns false after the last. */
async function turnPage(source: IdSource): Promise<boolean> {
  for (
    let page = await source.pages?.next();
    page && !page.done;
    page = await source.pages?.next()
  ) {
    source.id = page.value;
    if (source.id.next()) return true;
  }
  return false;
}

/** By id, and for one id the latest source first. */
function compareSources({ id: a, order }: IdSource, { id: b, order: other }: IdSource): number {
  return compareBytes(a.term, 0, a.termLength, b.term, 0, b.termLength) || other - order;
}

function siftDown(heap: IdSource[]): void {
  const moved = heap[0];
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && compareSources(heap[child + 1], heap[child]) < 0) child++;
    if (compareSources(heap[child], moved) >= 0) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = moved;
}

/**
 * Marks in `replaced` the documents of each segment whose id a later one claims. It also gives each
 * claimed id to `lookUp`, in ascending batches.
 */
async function mergeIds(
  segments: readonly Segment[],
  replaced: readonly BitSet[],
  batches: { size: number; lookUp(ids: Uint8Array[]): Promise<unknown> } | undefined,
  io: Io,
): Promise<void> {
  const opened = await allEnded(
    segments.map(async (segment, order) => {
      const [file, deleted] = await Promise.all([segment.openFile(io), segment.deletedDocs(io)]);
      const pages = file.terms(ID_FIELD)?.scan(io);
      const source = { order, pages, replacedBefore: deleted?.replaced, replaced: replaced[order] };
      return (await turnPage(source as IdSource)) ? [source as IdSource] : [];
    }),
  );
  const heap = opened.flat().sort(compareSources);
  let batch: Uint8Array[] = [];
  let claimed = new Uint8Array(64);
  let claimedLength = -1;
  while (heap.length > 0) {
    const source = heap[0];
    const { term, termLength } = source.id;
    if (
      termLength === claimedLength &&
      compareBytes(term, 0, termLength, claimed, 0, termLength) === 0
    ) {
      addDocs(source.id, source.replaced);
    } else if (claims(source)) {
      if (termLength > claimed.length) claimed = new Uint8Array(2 * termLength);
      for (let i = 0; i < termLength; i++) claimed[i] = term[i];
      claimedLength = termLength;
      if (batches && batch.push(term.slice(0, termLength)) >= batches.size) {
        await batches.lookUp(batch);
        batch = [];
      }
    }
    if (!source.id.next() && !(await turnPage(source))) {
      heap[0] = heap[heap.length - 1];
      heap.pop();
    }
    if (heap.length > 1) siftDown(heap);
  }
  if (batch.length > 0) await batches?.lookUp(batch);
}

/** How many ids to look up at a time. The fewer the sources have, the further apart those lie. */
function batchSize(sources: readonly Segment[], targets: readonly Segment[]): number {
  const docsOf = (segments: readonly Segment[]) =>
    segments.reduce((sum, segment) => sum + segment.maxDoc, 0);
  const bytesPerId = Math.min(
    targets.length * PAGE_READ_BYTES,
    (ID_BYTES * docsOf(targets)) / docsOf(sources),
  );
  return Math.min(BATCH_IDS, Math.ceil(BATCH_BYTES / bytesPerId));
}

/**
 * For each of the `earlier` segments and then each of the `later`, the documents with an id that a
 * `later` segment after it claims. The `earlier` are not compared with one another. With
 * `amongLater` false, neither are the `later`, and only the `earlier` have a result.
 */
async function findReplaced(
  earlier: readonly Segment[],
  later: readonly Segment[],
  amongLater: boolean,
  io: Io,
): Promise<BitSet[]> {
  const all = [...earlier, ...later];
  const replaced = all.map((segment) => new BitSet(segment.maxDoc));
  for (let first = earlier.length; first < all.length; first += MAX_SOURCES) {
    const sources = all.slice(first, first + MAX_SOURCES);
    const targets = amongLater ? all.slice(0, first) : earlier;
    if (targets.length === 0 && !(amongLater && sources.length > 1)) continue;
    const leaves = await Promise.all(targets.map((target) => target.open(io)));
    const lookUp = (ids: readonly Uint8Array[]) =>
      Promise.all(
        leaves.map((leaf, i) =>
          leaf.terms(ID_FIELD)?.lookupAll(ids, io, (id) => addDocs(id, replaced[i])),
        ),
      );
    const batches = targets.length > 0 ? { size: batchSize(sources, targets), lookUp } : undefined;
    await mergeIds(sources, replaced.slice(first), batches, io);
  }
  return amongLater ? replaced : replaced.slice(0, earlier.length);
}

/** For each target, its documents that have an id which one of the sources claims. */
export function findIds(
  sources: readonly Segment[],
  targets: readonly Segment[],
  io: Io,
): Promise<BitSet[]> {
  return findReplaced(targets, sources, false, io);
}

/**
 * Deletes each document whose id a later one has taken, in a list of segments that is in the order
 * of their puts. The segments that are not `unchecked` must be known to share no id.
 */
export async function withoutReplaced(
  segments: readonly Segment[],
  unchecked: (segment: Segment) => boolean,
  io: Io,
): Promise<Segment[]> {
  const earlier = segments.filter((segment) => !unchecked(segment));
  const later = segments.filter(unchecked);
  const order = [...earlier, ...later];
  const replaced = await findReplaced(earlier, later, true, io);
  return allEnded(segments.map((segment) => segment.without(replaced[order.indexOf(segment)], io)));
}
