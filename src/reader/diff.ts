import { BitSet } from "../codec/bit-set.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { compareText, decodeText, encodeText } from "../codec/text.js";
import { encodeRecord, type StoredDocument } from "../schema/record.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Leaf, Vectors } from "../segment/leaf.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import { crc32 } from "../util/platform.js";
import { leafDocuments } from "./documents.js";
import { textDigests } from "./text-digests.js";

/** A document that one commit has and the other has not, or has otherwise. */
export interface Difference {
  id: string;
  change: "added" | "changed" | "deleted";
}

/**
 * Up to this many of a segment's documents are read one by one. For more, the segment is scanned.
 */
const FEW_DOCUMENTS = 256;
const SEGMENTS_AT_ONCE = 4;

interface Entry {
  readonly id: string;
  readonly digest: number;
  readonly leaf: Leaf;
  readonly doc: number;
}

/** Entries in the order of their ids, a batch at a time. */
type Batches = Iterator<Entry[]> | AsyncIterator<Entry[]>;

/**
 * A 53-bit hash of a document as `get` returns it, so that a diff holds only eight bytes for each.
 */
function digestOf(doc: StoredDocument): number {
  const record = encodeRecord(doc, doc.id);
  const bytes = typeof record === "string" ? encodeText(record) : record;
  let mixed = bytes.length;
  for (let i = 0; i < bytes.length; i++) {
    mixed = Math.imul(mixed ^ bytes[i], 0x9e3779b1);
    mixed ^= mixed >>> 15;
  }
  return (mixed >>> 11) * 2 ** 32 + crc32(bytes);
}

async function* byId(
  leaf: Leaf,
  docs: BitSet,
  digests: Float64Array,
  io: Io,
): AsyncGenerator<Entry[]> {
  const cursor = new PostingsCursor();
  for await (const page of leaf.terms(ID_FIELD)?.scan(io) ?? []) {
    const batch: Entry[] = [];
    while (page.next()) {
      cursor.reset(page);
      for (let doc = cursor.advance(0); doc < leaf.maxDoc; doc = cursor.advance(doc + 1)) {
        if (docs.has(doc))
          batch.push({
            id: decodeText(page.term, 0, page.termLength),
            digest: digests[doc],
            leaf,
            doc,
          });
      }
    }
    yield batch;
  }
}

async function liveDocs(segment: Segment, io: Io): Promise<BitSet> {
  const deleted = await segment.deleted(io);
  const all = new BitSet(segment.maxDoc).fill();
  return deleted ? all.andNot(deleted) : all;
}

/** Equal for two states of a segment that differ in their deletions at most. */
function contentsOf(segment: Segment): string {
  const updates = Object.entries(segment.info.updates ?? {}).map(([field, { file }]) => [
    field,
    file.id,
  ]);
  return JSON.stringify([segment.id, updates.sort()]);
}

/**
 * The live documents of a segment, except those that are also in `twin`, which is the same segment
 * as the other commit has it.
 */
async function candidates(segment: Segment, twin: Segment | undefined, io: Io): Promise<Batches> {
  if (twin && twin.deletions?.file?.ref.id === segment.deletions?.file?.ref.id) return [].values();
  const [docs, shared] = await Promise.all([liveDocs(segment, io), twin && liveDocs(twin, io)]);
  const count = (shared ? docs.andNot(shared) : docs).count();
  if (count === 0) return [].values();
  const leaf = await segment.open(io);
  if (count <= FEW_DOCUMENTS) {
    const numbers = [...docs];
    const entries = (await leaf.documents(numbers, io)).map((document, i) => ({
      id: String(document.id),
      digest: digestOf(document),
      leaf,
      doc: numbers[i],
    }));
    return [entries.sort((a, b) => compareText(a.id, b.id))].values();
  }
  const digests = new Float64Array(leaf.maxDoc);
  // Stored records lack their vectors, which are part of what may have changed.
  const fields = Object.fromEntries(
    leaf.main.vectorFields.map((name) => [name, (leaf.vectors(name) as Vectors).field]),
  );
  for await (const [doc, document] of leafDocuments(leaf, fields, io))
    if (docs.has(doc)) digests[doc] = digestOf(document);
  return byId(leaf, docs, digests, io);
}

/** Walks the candidates of one segment. */
class Run {
  private batch: Entry[] = [];
  private at = 0;

  constructor(
    readonly isBefore: boolean,
    private readonly batches: Batches,
  ) {}

  /** `undefined` when a batch has been used up. */
  get entry(): Entry | undefined {
    return this.batch[this.at];
  }

  step(): void {
    this.at++;
  }

  /** Returns false at the end. */
  async refill(): Promise<boolean> {
    while (!this.entry) {
      const next = await this.batches.next();
      if (next.done) return false;
      [this.batch, this.at] = [next.value, 0];
    }
    return true;
  }
}

async function runsOf(
  isBefore: boolean,
  own: readonly Segment[],
  others: readonly Segment[],
  io: Io,
): Promise<Run[]> {
  const twins = new Map(others.map((segment) => [contentsOf(segment), segment]));
  const open = async (segment: Segment) => {
    const run = new Run(isBefore, await candidates(segment, twins.get(contentsOf(segment)), io));
    return (await run.refill()) ? [run] : [];
  };
  const runs: Run[] = [];
  for (let i = 0; i < own.length; i += SEGMENTS_AT_ONCE) {
    runs.push(...(await Promise.all(own.slice(i, i + SEGMENTS_AT_ONCE).map(open))).flat());
  }
  return runs;
}

/**
 * What differs between the segments of two commits, in the order of the ids. Segments that both
 * have are not read. A document that was merged, or put again as it was, has not changed.
 */
export async function* diff(
  before: readonly Segment[],
  after: readonly Segment[],
  io: Io,
  unstored: readonly string[] = [],
): AsyncGenerator<Difference> {
  // Text that is not stored is compared by its postings, and only where all else is equal.
  const texts = new Map<Leaf, Int32Array>();
  const textOf = async ({ leaf, doc }: Entry) => {
    if (!texts.has(leaf)) texts.set(leaf, await textDigests(leaf, unstored, io));
    return texts.get(leaf)?.[doc];
  };
  const runs = new Set(
    (await Promise.all([runsOf(true, before, after, io), runsOf(false, after, before, io)])).flat(),
  );
  while (runs.size > 0) {
    io.signal?.throwIfAborted();
    let id: string | undefined;
    for (const { entry } of runs)
      if (entry && (id === undefined || compareText(entry.id, id) < 0)) id = entry.id;
    let was: Entry | undefined;
    let is: Entry | undefined;
    for (const run of runs) {
      while (run.entry && run.entry.id === id) {
        if (run.isBefore) was = run.entry;
        else is = run.entry;
        run.step();
        if (!run.entry && !(await run.refill())) runs.delete(run);
      }
    }
    if (id === undefined) continue;
    if (was && is && was.digest === is.digest) {
      if (unstored.length === 0 || (await textOf(was)) === (await textOf(is))) continue;
    }
    yield { id, change: was === undefined ? "added" : is === undefined ? "deleted" : "changed" };
  }
}
