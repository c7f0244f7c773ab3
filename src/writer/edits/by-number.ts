import type { BitSet } from "../../codec/bit-set.js";
import { markOf, parseFileName } from "../../commit/layout.js";
import type { ManifestLog } from "../../commit/manifest-log.js";
import type { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import { InvalidInputError } from "../../util/errors.js";

const BATCH_DOCS = 4096;

/**
 * Reads the ids of documents that are given by number. A number means something only in the segment
 * that it came from, and a merge may replace that segment before the commit, so the writer keeps
 * ids instead (LUCENE-140). Deleted documents are skipped, since other documents may have their ids
 * by now.
 */
export async function* idsByNumber(
  targets: readonly { segment: Segment; docs: BitSet }[],
  manifestLog: ManifestLog,
  io: Io,
): AsyncGenerator<string[]> {
  for (const { segment, docs } of targets) {
    if (parseFileName(segment.file.ref.name)?.mark !== markOf(manifestLog.latest.index)) {
      throw new InvalidInputError(
        `${manifestLog.store.location}: a document number comes from another index, at ${segment.file.store.location}`,
      );
    }
    const leaf = await segment.open(io);
    const live = [...docs].filter((doc) => !leaf.deleted?.has(doc));
    for (let first = 0; first < live.length; first += BATCH_DOCS) {
      yield (await leaf.documents(live.slice(first, first + BATCH_DOCS), io)).map(({ id }) => id);
    }
  }
}
