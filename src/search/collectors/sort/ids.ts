// Ids have no column. They are read from their terms, which lie in order and each name their document.

import { NO_MORE_DOCS } from "../../../codec/bit-set.js";
import { PostingsCursor } from "../../../codec/postings/cursor.js";
import { compareText, encodeText } from "../../../codec/text.js";
import { ID_FIELD } from "../../../schema/schema.js";
import type { Io } from "../../../store/io.js";
import type { MatchSet } from "../../match-sets.js";
import type { SortSource } from "./sources.js";

/** For this many matches or fewer, their stored documents are less to read than the leaf's ids. */
const FEW_MATCHES = 16;

/** When the id is the first key, only the first ids from the cursor's on can be hits. */
export interface IdWindow {
  readonly descending: boolean;
  readonly from: string | undefined;
  readonly count: number;
}

async function readIds(
  { leaf, docs }: MatchSet,
  window: IdWindow | undefined,
  io: Io,
): Promise<Map<number, string>> {
  if (docs.count() <= FEW_MATCHES) {
    const few = [...docs];
    return new Map(
      (await leaf.documents(few, io)).map((document, i) => [few[i], String(document.id)]),
    );
  }
  const { descending = false, from = undefined, count = Number.POSITIVE_INFINITY } = window ?? {};
  const range = from === undefined ? {} : { [descending ? "to" : "from"]: encodeText(from) };
  const pages = (await leaf.terms(ID_FIELD)?.blocks({ ...range, withPostings: true }, io)) ?? [];
  const ids = new Map<number, string>();
  const postings = new PostingsCursor();
  let beyond = 0;
  for (const page of descending ? pages.toReversed() : pages) {
    while (page.next()) {
      postings.reset(page);
      for (let doc = postings.advance(0); doc !== NO_MORE_DOCS; doc = postings.advance(doc + 1)) {
        if (!docs.has(doc)) continue;
        const id = page.text();
        ids.set(doc, id);
        if (from === undefined || (descending ? compareText(from, id) : compareText(id, from)) > 0)
          beyond++;
      }
    }
    if (beyond >= count) break;
  }
  return ids;
}

export function idSource(set: MatchSet, window: IdWindow | undefined): SortSource {
  let reading: Promise<Map<number, string>> | undefined;
  return {
    spread: () => undefined,
    async read(_block, io) {
      reading ??= readIds(set, window, io);
      const ids = await reading;
      return (doc) => ids.get(doc);
    },
  };
}
