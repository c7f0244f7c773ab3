// Sorting by id. Ids have no column, so they are read from the term dictionary of the id field,
// where they lie in order and each has its document as its only posting.

import { NO_MORE_DOCS } from "../../../codec/bit-set.js";
import { PostingsCursor } from "../../../codec/postings/cursor.js";
import { compareText, encodeText } from "../../../codec/text.js";
import { ID_FIELD } from "../../../schema/schema.js";
import type { YieldBudget } from "../../../store/yield-budget.js";
import type { MatchSet } from "../../match-sets.js";
import { ENTRY_BYTES } from "../../memory.js";
import type { SortSource } from "./sources.js";

/**
 * With this many matches or fewer, reading their stored documents is cheaper than reading all ids.
 */
const FEW_MATCHES = 16;

/**
 * If the id is the first sort key, only the `count` ids after `from` can be hits, so reading stops
 * there.
 */
export interface IdWindow {
  readonly descending: boolean;
  readonly from: string | undefined;
  readonly count: number;
}

async function readIds(
  { leaf, docs }: MatchSet,
  window: IdWindow | undefined,
  yieldBudget: YieldBudget,
): Promise<Map<number, string>> {
  const { io } = yieldBudget;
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
    while (yieldBudget.due) await yieldBudget.pause();
    while (page.next()) {
      postings.reset(page);
      for (let doc = postings.advance(0); doc !== NO_MORE_DOCS; doc = postings.advance(doc + 1)) {
        if (!docs.has(doc)) continue;
        const id = page.text();
        io.memory?.charge(ENTRY_BYTES + id.length, "sort");
        ids.set(doc, id);
        if (from === undefined || (descending ? compareText(from, id) : compareText(id, from)) > 0)
          beyond++;
      }
    }
    if (beyond >= count) break;
  }
  return ids;
}

export function idSource(
  set: MatchSet,
  window: IdWindow | undefined,
  yieldBudget: YieldBudget,
): SortSource {
  let reading: Promise<Map<number, string>> | undefined;
  return {
    spread: () => undefined,
    async read() {
      reading ??= readIds(set, window, yieldBudget);
      const ids = await reading;
      return (doc) => ids.get(doc);
    },
  };
}
