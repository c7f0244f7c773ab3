import { BitSet, NO_MORE_DOCS } from "../codec/bit-set.js";
import { PostingsCursor, type TermPostings } from "../codec/postings/cursor.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";

/** So many ids are looked up at a time. */
export const BATCH_IDS = 32 * 1024;

/** The ids that a segment's documents claim, ascending and in batches. A deleted one does too, unless it was replaced. */
async function* idsOf(segment: Segment, io: Io): AsyncGenerator<Uint8Array[]> {
  const [file, deleted] = await Promise.all([segment.openFile(io), segment.deletedDocs(io)]);
  const cursor = new PostingsCursor();
  const isClaimed = (id: TermPostings) => {
    if (!deleted) return true;
    let doc = cursor.reset(id).advance(0);
    while (doc !== NO_MORE_DOCS && deleted.replaced.has(doc)) doc = cursor.advance(doc + 1);
    return doc !== NO_MORE_DOCS;
  };
  let batch: Uint8Array[] = [];
  for await (const page of file.terms(ID_FIELD)?.scan(io) ?? []) {
    while (page.next()) if (isClaimed(page)) batch.push(page.term.slice(0, page.termLength));
    if (batch.length < BATCH_IDS) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** For each target, its documents that have an id which one of the sources has. */
export async function findIds(
  sources: readonly Segment[],
  targets: readonly Segment[],
  io: Io,
): Promise<BitSet[]> {
  const found = targets.map((target) => new BitSet(target.maxDoc));
  if (targets.length === 0 || sources.length === 0) return found;
  const leaves = await Promise.all(targets.map((target) => target.open(io)));
  const cursor = new PostingsCursor();
  const lookUp = (ids: readonly Uint8Array[]) =>
    leaves.map((leaf, i) =>
      leaf.terms(ID_FIELD)?.lookupAll(ids, io, (postings) => {
        cursor.reset(postings);
        for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1))
          found[i].add(doc);
      }),
    );
  const search = async (source: Segment) => {
    for await (const ids of idsOf(source, io)) await Promise.all(lookUp(ids));
  };
  // Two at a time: small flushes share their rounds, and memory stays bounded.
  for (let i = 0; i < sources.length; i += 2)
    await Promise.all(sources.slice(i, i + 2).map(search));
  return found;
}
