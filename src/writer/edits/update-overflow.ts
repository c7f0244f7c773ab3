import { BitSet } from "../../codec/bit-set.js";
import { COLUMN_BLOCK_DOCS } from "../../codec/columns.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import { encodeText } from "../../codec/text.js";
import { termRangesOf } from "../../schema/json/names.js";
import { CATCH_ALL } from "../../schema/schema.js";
import { jsonKeysName } from "../../segment/sections.js";
import type { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { type PendingValues, UNCHANGED } from "./pending-values.js";

/**
 * An update file replaces a field's own column and terms. It cannot remove a value that the
 * catch-all holds under the same name, and queries would go on finding that. So such an update is
 * refused.
 */
export async function refuseOverflowed(
  segment: Segment,
  name: string,
  pending: PendingValues,
  io: Io,
): Promise<void> {
  const file = await segment.openFile(io);
  const terms = file.terms(jsonKeysName(CATCH_ALL));
  if (!terms) return;
  const overflowed = new BitSet(segment.maxDoc);
  const cursor = new PostingsCursor();
  for (const range of termRangesOf(name)) {
    const [from, to] = [range.from, range.to].map(encodeText);
    for (const page of await terms.blocks({ from, to, withPostings: true }, io)) {
      while (page.next() && page.compareTo(to) < 0)
        if (page.compareTo(from) >= 0) cursor.reset(page).addTo(overflowed.words);
    }
  }
  let [block, patches]: [number, ArrayLike<number>] = [-1, []];
  for (const doc of overflowed) {
    if (Math.floor(doc / COLUMN_BLOCK_DOCS) !== block) {
      block = Math.floor(doc / COLUMN_BLOCK_DOCS);
      patches = pending.patchesOf(block);
    }
    if (patches[doc % COLUMN_BLOCK_DOCS] === UNCHANGED) continue;
    const [{ id }] = await file.documents().get([doc], io);
    throw new InvalidInputError(
      `update: the catch-all "*" holds a value of field ${quote(name)} in document ${quote(id)}, and only patch can replace that`,
    );
  }
}
