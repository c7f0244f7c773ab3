import { type BitSet, NO_MORE_DOCS } from "../codec/bit-set.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { encodeText } from "../codec/text.js";
import { elementsOf, vectorBytes } from "../codec/vectors/shape.js";
import { decodeRecord, type StoredDocument } from "../schema/record.js";
import { type Fields, ID_FIELD } from "../schema/schema.js";
import { restoreVectors, restoreVectorsInRecord } from "../schema/vectors/placeholders.js";
import type { Leaf } from "../segment/leaf.js";
import { SegmentTerms } from "../segment/terms.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { openLeaves, type Reader } from "./reader.js";

/** A document within a reader: the index of its leaf, and its number in that leaf. */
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
  const byLeaf = new Map<number, number[]>();
  for (const [at, { leaf }] of addresses.entries()) {
    if (!byLeaf.get(leaf)?.push(at)) byLeaf.set(leaf, [at]);
  }
  const documents = new Array<StoredDocument>(addresses.length);
  await Promise.all(
    [...byLeaf].map(async ([leaf, wanted]) => {
      const docs = wanted.map((at) => addresses[at].doc);
      for (const [i, document] of (await (leaves[leaf] as Leaf).documents(docs, io)).entries()) {
        documents[wanted[i]] = document;
      }
    }),
  );
  return documents;
}

export async function getDocument(
  reader: Reader,
  id: string,
  io: Io,
): Promise<StoredDocument | undefined> {
  const found = await findDocument(reader, id, io);
  return found && (await found.leaf.documents([found.doc], io))[0];
}

/** Where the live document with an id lies. */
export async function findDocument(
  reader: Pick<Reader, "leaves">,
  id: string,
  io: Io,
): Promise<{ leaf: Leaf; doc: number } | undefined> {
  const leaves = await openLeaves(reader, io);
  const term = encodeText(id);
  const ids = leaves.map((leaf) => leaf.terms(ID_FIELD));
  // All large segments read their indexes in one round, and then all pages are read in the next.
  const locating = ids.map((terms) => terms instanceof SegmentTerms && terms.locate(term, io));
  if (locating.some((page) => page instanceof Promise)) await Promise.all(locating);
  const found = await Promise.all(ids.map((terms) => terms?.lookup(term, false, io)));
  for (const [i, postings] of found.entries()) {
    if (!postings) continue;
    const cursor = new PostingsCursor().reset(postings);
    for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) {
      if (!leaves[i].deleted?.has(doc)) return { leaf: leaves[i], doc };
    }
  }
  return undefined;
}

/** A document as it is stored, with the vectors that its placeholders stand for. */
interface Whole {
  readonly doc: number;
  readonly record: Uint8Array;
  readonly file: DataFile | undefined;
  readonly vectors: [string, Float32Array | Int8Array][];
}

/**
 * Small records may stand for large vectors, so a batch is cut where its vectors reach this size.
 */
const VECTOR_BATCH_BYTES = 2 * 1024 * 1024;

/** A leaf's documents but for those in `skipped`, a batch at a time. */
async function* wholeRecords(
  leaf: Leaf,
  fields: Fields,
  skipped: BitSet | undefined,
  io: Io,
): AsyncGenerator<Whole[]> {
  const sources = Object.keys(fields).flatMap((name) => {
    const vectors = fields[name].type === "vector" && leaf.vectors(name);
    return vectors ? [{ name, vectors, size: vectorBytes(vectors.field) }] : [];
  });
  const perBatch = Math.ceil(VECTOR_BATCH_BYTES / sources.reduce((sum, { size }) => sum + size, 1));
  for await (const { firstDoc, bytes, starts, file } of leaf.records(io)) {
    io.signal?.throwIfAborted();
    const all: Whole[] = [];
    for (let i = 0, doc = firstDoc; i + 1 < starts.length; i++, doc++) {
      if (!skipped?.has(doc))
        all.push({ doc, record: bytes.subarray(starts[i], starts[i + 1]), file, vectors: [] });
    }
    while (all.length > 0) {
      const batch = all.splice(0, perBatch);
      await Promise.all(
        sources.map(async ({ name, vectors, size }) => {
          const having = batch.filter(({ doc }) => vectors.docs.has(doc));
          const docs = having.map(({ doc }) => doc);
          const rows = await vectors.read(docs, io);
          for (const [i, whole] of having.entries()) {
            whole.vectors.push([
              name,
              elementsOf(vectors.field, rows.subarray(i * size, (i + 1) * size)),
            ]);
          }
        }),
      );
      yield batch;
    }
  }
}

function decoding<T>({ file }: Whole, decode: () => T): T {
  return file ? file.decoding(decode) : decode();
}

function documentOf(whole: Whole): StoredDocument {
  return decoding(whole, () => {
    const document = decodeRecord(whole.record);
    restoreVectors(document, whole.vectors);
    return document;
  });
}

async function* liveBatches(reader: Reader, io: Io): AsyncGenerator<Whole[]> {
  for (const handle of reader.leaves) {
    const leaf = await handle.open(io);
    yield* wholeRecords(leaf, reader.fields, leaf.deleted, io);
  }
}

/** Every document of a leaf with its number, deleted ones too, in order and past the cache. */
export async function* leafDocuments(
  leaf: Leaf,
  fields: Fields,
  io: Io,
): AsyncGenerator<[number, StoredDocument]> {
  for await (const batch of wholeRecords(leaf, fields, undefined, io)) {
    for (const whole of batch) yield [whole.doc, documentOf(whole)];
  }
}

/**
 * Every live document as it is stored, but with its vectors as JSON arrays, leaf by leaf, a batch
 * at a time.
 */
export async function* liveRecords(reader: Reader, io: Io): AsyncGenerator<Uint8Array[]> {
  for await (const batch of liveBatches(reader, io)) {
    yield batch.map((whole) =>
      decoding(whole, () => restoreVectorsInRecord(whole.record, whole.vectors)),
    );
  }
}

export async function* liveDocuments(reader: Reader, io: Io): AsyncGenerator<StoredDocument> {
  for await (const batch of liveBatches(reader, io)) {
    for (const whole of batch) yield documentOf(whole);
  }
}

/** Every live document together with its record, for putting it again. */
export async function* liveOriginals(
  reader: Reader,
  io: Io,
): AsyncGenerator<[StoredDocument, Uint8Array]> {
  for await (const batch of liveBatches(reader, io)) {
    for (const whole of batch) yield [documentOf(whole), whole.record];
  }
}
