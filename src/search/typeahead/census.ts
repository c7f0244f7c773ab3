import type { BitSet } from "../../codec/bit-set.js";
import { type Entry, type Peers, sumOf } from "../peers.js";
import type { LeafSearch } from "./leaf-search.js";
import type { TypedText } from "./words.js";

/** What all leaves together have of the typed words. */
export interface Census {
  /** The most required words that one visible document has. */
  most: number;
  docCount: number;
  readonly docFreqs: number[];
}

/** `counts` are those of `countWords`, for each leaf. `name` tells one census from the next. */
export function takeCensus(
  searches: readonly (LeafSearch | undefined)[],
  counts: readonly BitSet[][],
  { words }: TypedText,
  peers: Peers | undefined,
  name: string,
): Census {
  const sum = (of: (search: LeafSearch) => number) =>
    searches.reduce((total, search) => total + (search ? of(search) : 0), 0);
  const most = Math.max(0, ...counts.map((atLeast) => atLeast.length - 1));
  const docFreqs = words.map((_, word) => sum(({ having }) => having[word].count()));
  const census = { most, docCount: sum(({ leaf }) => leaf.maxDoc), docFreqs };
  // The lowest cost wins, so the cost is the number of words that the best document lacks.
  const settle = ([entry]: readonly Entry[]) => {
    census.most = words.length - (entry?.[1] ?? words.length);
  };
  peers?.agree(name, [
    { entries: [["", words.length - most, 0]], limit: 1, settle },
    sumOf(census.docCount, (all) => {
      census.docCount = all;
    }),
    ...docFreqs.map((own, word) =>
      sumOf(own, (all) => {
        docFreqs[word] = all;
      }),
    ),
  ]);
  return census;
}
