import { NO_MORE_DOCS } from "../codec/bits.js";
import { compareKeys } from "../codec/bytes.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { decodeText } from "../codec/text.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";

/** The id of each live document, ascending, a page at a time. */
export async function* liveIds(leaf: Leaf, io: Io): AsyncGenerator<Uint8Array[]> {
  const cursor = new PostingsCursor();
  for await (const page of leaf.terms(ID_FIELD)?.scan(io) ?? []) {
    const ids: Uint8Array[] = [];
    while (page.next()) {
      cursor.reset(page);
      for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) {
        if (!leaf.deleted?.has(doc)) ids.push(page.term.slice(0, page.termLength));
      }
    }
    if (ids.length > 0) yield ids;
  }
}

/** Merges the leaves' ids in bounded memory, and finds those that several live documents have. */
export async function repeatedIds(leaves: readonly Leaf[], io: Io): Promise<{ count: number; first?: string }> {
  const sources = leaves.map((leaf) => ({ pages: liveIds(leaf, io), ids: [] as Uint8Array[], at: 0 }));
  const refill = async (source: (typeof sources)[number]) => {
    source.ids = (await source.pages.next()).value ?? [];
    source.at = 0;
  };
  await Promise.all(sources.map(refill));
  const found: { count: number; first?: string } = { count: 0 };
  for (let previous: Uint8Array | undefined, run = 0; ; ) {
    let lowest: (typeof sources)[number] | undefined;
    for (const source of sources) {
      const id = source.ids[source.at];
      if (id && (!lowest || compareKeys(id, lowest.ids[lowest.at]) < 0)) lowest = source;
    }
    if (!lowest) return found;
    const id = lowest.ids[lowest.at++];
    run = previous && compareKeys(previous, id) === 0 ? run + 1 : 1;
    if (run === 2 && found.count++ === 0) found.first = decodeText(id);
    previous = id;
    if (lowest.at === lowest.ids.length) await refill(lowest);
  }
}
