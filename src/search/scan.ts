import { NO_MORE_DOCS } from "../codec/bit-set.js";
import type { Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { ABORTABLE, type Rules } from "../util/options.js";
import { HIT_RULES, type Hit, HitMaker, type HitOptions } from "./hits.js";
import type { Query } from "./query/query.js";
import { positionOf, type RankedDoc, Ranking } from "./rank.js";
import { MAX_WINDOW, ORDER_RULES, type OrderOptions } from "./rank-options.js";

/** How many documents are fetched in one round. */
const BATCH = 256;

/**
 * Without `sort` or `boostBy`, matches come in the order in which they are stored, which is the
 * fastest.
 */
export interface ScanOptions<S extends Schema = Schema>
  extends OrderOptions<S>,
    HitOptions,
    Abortable {}

export const SCAN_RULES: Rules<ScanOptions> = { ...ABORTABLE, ...ORDER_RULES, ...HIT_RULES };

function* asStored({ leaves, matcher }: Ranking): Generator<RankedDoc[]> {
  let batch: RankedDoc[] = [];
  for (const [leafOrd, leaf] of leaves.entries()) {
    const scorer = leaf && matcher.scorer(leafOrd);
    if (!scorer) continue;
    for (let doc = scorer.advance(0); doc !== NO_MORE_DOCS; doc = scorer.advance(doc + 1)) {
      if (leaf.deleted?.has(doc)) continue;
      if (batch.push({ leaf: leafOrd, doc, score: Math.fround(scorer.score()) }) < BATCH) continue;
      yield batch;
      batch = [];
    }
  }
  yield batch;
}

async function* inOrder(ranking: Ranking): AsyncGenerator<RankedDoc[]> {
  await ranking.gather();
  for (
    let page = await ranking.best(MAX_WINDOW);
    ;
    page = await ranking.best(MAX_WINDOW, positionOf(page[MAX_WINDOW - 1]))
  ) {
    for (let first = 0; first < page.length; first += BATCH) yield page.slice(first, first + BATCH);
    if (page.length < MAX_WINDOW) return;
  }
}

/** Finds the matches, and returns them as a stream that fetches a batch of documents at a time. */
export async function scan<S extends Schema>(
  reader: Reader,
  query: Query,
  options: ScanOptions,
  io: Io,
): Promise<AsyncIterable<Hit<S>>> {
  const ranking = new Ranking(
    reader,
    query,
    options,
    { skipped: 0, limit: MAX_WINDOW },
    io,
    "everything",
  );
  const maker = new HitMaker<S>(reader, ranking, options);
  await ranking.load();
  const batches =
    (options.sort ?? options.boostBy ?? options.distinct) === undefined
      ? asStored(ranking)
      : inOrder(ranking);
  return (async function* () {
    for await (const batch of batches) {
      if (ranking.yieldBudget.due) await ranking.yieldBudget.pause();
      for (const hit of await maker.hits(batch)) {
        io.signal?.throwIfAborted();
        yield hit;
      }
    }
  })();
}
