import { Bits, NO_MORE_DOCS } from "../codec/bits.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";

const BATCH_IDS = 32 * 1024;

/** The ids of all documents of a segment, deleted ones too, ascending and in batches. */
async function* idsOf(segment: Segment, io: Io): AsyncGenerator<Uint8Array[]> {
  let batch: Uint8Array[] = [];
  for await (const page of (await segment.open(io)).terms(ID_FIELD)?.scan(io) ?? []) {
    while (page.next()) batch.push(page.term.slice(0, page.termLength));
    if (batch.length < BATCH_IDS) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** For each target, its documents that have an id which one of the sources has. */
export async function findIds(sources: readonly Segment[], targets: readonly Segment[], io: Io): Promise<Bits[]> {
  const found = targets.map((target) => new Bits(target.maxDoc));
  if (targets.length === 0 || sources.length === 0) return found;
  const leaves = await Promise.all(targets.map((target) => target.open(io)));
  const cursor = new PostingsCursor();
  const lookUp = (ids: readonly Uint8Array[]) =>
    leaves.map((leaf, i) =>
      leaf.terms(ID_FIELD)?.lookupAll(ids, io, (postings) => {
        cursor.reset(postings);
        for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) found[i].add(doc);
      }),
    );
  const search = async (source: Segment) => {
    for await (const ids of idsOf(source, io)) await Promise.all(lookUp(ids));
  };
  // Two at a time: the puts and the deletes of a small commit share a round, and memory stays bounded.
  for (let i = 0; i < sources.length; i += 2) await Promise.all(sources.slice(i, i + 2).map(search));
  return found;
}
