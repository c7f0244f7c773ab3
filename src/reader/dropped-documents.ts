import { NO_MORE_DOCS } from "../codec/bit-set.js";
import { compareKeys } from "../codec/bytes.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { encodeText } from "../codec/text.js";
import type { Manifest } from "../commit/manifest.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import { segmentsOf } from "./commit-reader.js";
import type { ReaderManager } from "./reader-manager.js";

/** How many earlier commits are searched for a document that the index no longer holds. */
const HISTORY_DEPTH = 64;

/** An id that `undelete` could not bring back. */
export interface MissingDocument {
  id: string;
  /** The last generation that has the document, if one of the latest 64 does. */
  generation?: number;
}

/** Removes from `ids` those that one of the segments has, and returns them. */
async function takeFound(
  ids: Set<string>,
  segments: readonly Segment[],
  among: "live" | "live or deleted",
  io: Io,
): Promise<string[]> {
  const sought = [...ids]
    .map((id) => ({ id, term: encodeText(id) }))
    .sort((a, b) => compareKeys(a.term, b.term));
  const terms = sought.map(({ term }) => term);
  const found: string[] = [];
  const search = async (segment: Segment) => {
    const [leaf, deleted] = await Promise.all([segment.open(io), segment.deletedDocs(io)]);
    const hidden = among === "live" ? deleted?.all : deleted?.replaced;
    const cursor = new PostingsCursor();
    await leaf.terms(ID_FIELD)?.lookupAll(terms, io, (postings, i) => {
      let doc = cursor.reset(postings).advance(0);
      while (doc !== NO_MORE_DOCS && hidden?.has(doc)) doc = cursor.advance(doc + 1);
      if (doc !== NO_MORE_DOCS && ids.delete(sought[i].id)) found.push(sought[i].id);
    });
  };
  await Promise.all(segments.map(search));
  return found;
}

/**
 * Finds the ids that `head` holds no document for, live or deleted, and looks in recent commits for
 * the last version of each. If the history cannot be read, they are returned without generations.
 */
export async function findMissing(
  ids: readonly string[],
  readers: ReaderManager,
  head: Manifest,
  io: Io,
): Promise<MissingDocument[]> {
  const wanted = new Set(ids);
  let later = segmentsOf(readers.manifestLog, head);
  await takeFound(wanted, later, "live or deleted", io);
  const missing = new Map([...wanted].map((id): [string, MissingDocument] => [id, { id }]));
  if (missing.size === 0) return [];
  try {
    let depth = 0;
    for await (const manifest of readers.history(head, io)) {
      const segments = segmentsOf(readers.manifestLog, manifest, later);
      const changed = segments.filter((segment) => !later.includes(segment));
      for (const id of await takeFound(wanted, changed, "live", io)) {
        missing.set(id, { id, generation: manifest.commit.generation });
      }
      if (wanted.size === 0 || depth++ === HISTORY_DEPTH) break;
      later = segments;
    }
  } catch {
    // The generations are only a hint, and the caller's commit has been made.
  }
  return [...missing.values()];
}
