import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import { ID_FIELD } from "../../schema/schema.js";
import type { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import { BATCH_IDS } from "../id-lookup.js";
import type { EditLog } from "./edit-log.js";

/** Finds the document of one segment that each of a log's edits by id is for. */
export class IdResolver {
  /** For each id of the log, its earliest document that no later put has replaced, or -1. */
  private readonly docs: Int32Array;
  /** For an id that was put several times in one buffer: its later documents, the last first. */
  private readonly later = new Map<number, number[]>();

  /** `putBefore` is given for the segment that was flushed with the log. */
  constructor(
    private readonly log: EditLog,
    private readonly putBefore: ((doc: number) => number) | undefined,
  ) {
    this.docs = new Int32Array(log.idCount).fill(-1);
  }

  /** Looks all the ids up, and passes over the documents in `replaced`. */
  async load(segment: Segment, replaced: BitSet, io: Io): Promise<void> {
    const { log, docs, later, putBefore } = this;
    if (log.idCount === 0) return;
    const terms = (await segment.open(io)).terms(ID_FIELD);
    const cursor = new PostingsCursor();
    for (let first = 0; first < log.idCount; first += BATCH_IDS) {
      await terms?.lookupAll(log.idsBetween(first, first + BATCH_IDS), io, (postings, i) => {
        const found: number[] = [];
        cursor.reset(postings);
        for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) {
          if (!replaced.has(doc)) found.push(doc);
        }
        if (putBefore) found.sort((a, b) => putBefore(b) - putBefore(a));
        docs[first + i] = found.pop() ?? -1;
        if (putBefore && found.length > 0) later.set(first + i, found);
      });
    }
  }

  /** The document that had the entry's id when the edit was made, or -1. Ask in the log's order. */
  docOf(entry: number): number {
    const { log, docs, putBefore } = this;
    const id = log.idOf(entry);
    if (!putBefore || docs[id] < 0) return docs[id];
    const limit = log.docLimitOf(entry);
    const later = this.later.get(id);
    while (later?.length && putBefore(later[later.length - 1]) < limit) {
      docs[id] = later.pop() as number;
    }
    return putBefore(docs[id]) < limit ? docs[id] : -1;
  }
}
