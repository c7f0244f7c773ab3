// What only a search with `sort`, `boostBy` or `distinct` needs. `Ranking` loads it on first use.

export { topDistinct } from "./distinct.js";
export { blocksInOrder, LeadingMatches, type OrderedBlock } from "./leading-matches.js";
export { type SortRequest, topSorted } from "./top-sorted.js";
