import { fetchDocuments } from "../reader/documents.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import type { Document } from "../schema/document-types.js";
import type { Schema } from "../schema/schema.js";
import type { Abortable } from "../store/directory.js";
import type { Io, IoStats, RequestTrace } from "../store/io.js";
import { ABORTABLE, is, type Rules } from "../store/options.js";
import { countMatches } from "./matches.js";
import { compile } from "./query/compile.js";
import type { Query } from "./query/query.js";
import { TopScores } from "./top-scores.js";

/** Up to here, counting while ranking is cheaper than a second pass that only counts. */
const COUNT_WHILE_RANKING = 200;

export interface SearchOptions extends Abortable {
  /** How many hits to return. The default is 10. */
  limit?: number;
  /** Set it to false to save the time of counting matches that cannot rank. `total` may then be a lower bound. */
  exactTotal?: boolean;
  /** Lists each request to the store in `stats.trace`. */
  trace?: boolean;
}

export const SEARCH_RULES: Rules<SearchOptions> = {
  ...ABORTABLE,
  limit: is.integer(0, 10_000),
  exactTotal: is.boolean,
  trace: is.boolean,
};

export interface Hit<S extends Schema = Schema> {
  id: string;
  score: number;
  doc: Document<S>;
}

export interface SearchResult<S extends Schema = Schema> {
  hits: Hit<S>[];
  /** How many documents match: exactly if `totalExact` is true, and otherwise at least. */
  total: number;
  totalExact: boolean;
  stats: IoStats & { trace?: RequestTrace[] };
}

export async function search<S extends Schema>(
  reader: Reader,
  query: Query,
  options: SearchOptions,
  io: Io,
): Promise<Omit<SearchResult<S>, "stats">> {
  const { limit = 10, exactTotal = true } = options;
  const plan = compile(reader, query);
  const leaves = await openLeaves(reader, io);
  await plan.load(leaves, limit > 0, io);
  if (limit === 0) return { hits: [], total: countMatches(plan, leaves), totalExact: true };

  const top = new TopScores(limit, exactTotal ? COUNT_WHILE_RANKING : 0);
  for (const [i, leaf] of leaves.entries()) {
    top.enter(i, leaf.deleted);
    plan.scorer(i)?.collect(top, 0, leaf.maxDoc);
  }
  const sawAll = top.threshold < 0;
  const total = sawAll || !exactTotal ? top.seen : countMatches(plan, leaves);
  const best = top.results();
  const documents = await fetchDocuments(leaves, best, io);
  const hits = best.map(({ score }, i) => ({ id: String(documents[i].id), score, doc: documents[i] as Document<S> }));
  return { hits, total, totalExact: sawAll || exactTotal };
}
