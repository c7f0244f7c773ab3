import { NO_MORE_DOCS } from "../codec/bits.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { encodeText } from "../codec/text.js";
import { decodeRecord, type StoredDocument } from "../schema/record.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { openLeaves, type Reader } from "./reader.js";

/** A document within a reader: the place of its leaf among the leaves, and its number in that leaf. */
export interface DocAddress {
  readonly leaf: number;
  readonly doc: number;
}

/** Reads documents from any leaves in one round, and returns them in the order asked for. */
export async function fetchDocuments(
  leaves: readonly (Leaf | undefined)[],
  addresses: readonly DocAddress[],
  io: Io,
): Promise<StoredDocument[]> {
  const places = new Map<number, number[]>();
  for (const [place, { leaf }] of addresses.entries()) {
    if (!places.get(leaf)?.push(place)) places.set(leaf, [place]);
  }
  const documents = new Array<StoredDocument>(addresses.length);
  await Promise.all(
    [...places].map(async ([leaf, wanted]) => {
      const docs = wanted.map((place) => addresses[place].doc);
      for (const [i, document] of (await (leaves[leaf] as Leaf).documents(docs, io)).entries()) {
        documents[wanted[i]] = document;
      }
    }),
  );
  return documents;
}

export async function getDocument(reader: Reader, id: string, io: Io): Promise<StoredDocument | undefined> {
  const leaves = await openLeaves(reader, io);
  const term = encodeText(id);
  const found = await Promise.all(leaves.map((leaf) => leaf.terms(ID_FIELD)?.lookup(term, false, io)));
  for (const [i, postings] of found.entries()) {
    if (!postings) continue;
    const cursor = new PostingsCursor().reset(postings);
    for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) {
      if (!leaves[i].deleted?.has(doc)) return (await leaves[i].documents([doc], io))[0];
    }
  }
  return undefined;
}

/** Every live document as it is stored, leaf by leaf, a batch at a time. */
export async function* liveRecords(reader: Reader, io: Io): AsyncGenerator<Uint8Array[]> {
  for (const handle of reader.leaves) {
    const leaf = await handle.open(io);
    for await (const { firstDoc, bytes, starts } of leaf.records(io)) {
      io.signal?.throwIfAborted();
      yield starts
        .slice(1)
        .flatMap((end, i) => (leaf.deleted?.has(firstDoc + i) ? [] : [bytes.subarray(starts[i], end)]));
    }
  }
}

export async function* liveDocuments(reader: Reader, io: Io): AsyncGenerator<StoredDocument> {
  for await (const records of liveRecords(reader, io)) {
    for (const record of records) yield decodeRecord(record);
  }
}
