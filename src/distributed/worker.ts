// A worker's side of a search. It runs the ordinary `Ranking`, facets and `HitMaker` on a reader
// that holds only the share's segments, and translates their numbers to and from the commit's.

import type { CommitReader } from "../reader/commit-reader.js";
import { getDocument } from "../reader/documents.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import { SearchFacets } from "../search/collectors/facets/search-facets.js";
import { topDistinct } from "../search/collectors/sort/distinct.js";
import type { Position } from "../search/collectors/sort/order.js";
import { withSelections } from "../search/facet-filter.js";
import { type Hit, HitMaker } from "../search/hits.js";
import { loadMatcher, prepare } from "../search/matcher.js";
import { sizeOf, withMemory } from "../search/memory.js";
import type { QueryScope } from "../search/query/compile.js";
import { positionOf, Ranking } from "../search/rank.js";
import type { Io } from "../store/io.js";
import { ConflictError, hasCode, InvalidInputError, messageOf } from "../util/errors.js";
import { Agreement, untilQuestion } from "./agreement.js";
import { checkTask, isSearch } from "./check-task.js";
import { inCommit, inShare } from "./numbering.js";
import {
  PROTOCOL,
  type Questions,
  type Ranked,
  type Retrieved,
  type ShareAnswer,
  type Task,
} from "./protocol.js";
import { countStatistics, useStatistics } from "./statistics.js";
import { noteRetrieved, textOf, useRetrieved } from "./vectors.js";
import { fromWire, toWire } from "./wire.js";

export { PROTOCOL };

type Share = Reader & QueryScope;

/**
 * Runs one task on the commit that its request names. `visible` gives some of the commit's segments
 * as the request may see them.
 */
export async function runTask(
  reader: CommitReader,
  request: { commit: string; task: unknown; maxMemoryMb?: number },
  visible: (leaves: readonly number[]) => Promise<Reader>,
  io: Io,
): Promise<Pick<ShareAnswer, "commit" | "outcome">> {
  const { id, generation } = reader.manifest.commit;
  if (id !== request.commit)
    throw new ConflictError(`this worker serves another index: generation ${generation} differs`);
  const task = checkTask(fromWire(request.task), reader);
  const { location, fields, analyzers, leaves } = await visible(task.leaves);
  const share: Share = { location, fields, analyzers, leaves };
  await loadMatcher(task.query);
  if (isSearch(task.step)) checkQuery(share, task);
  return withMemory(io, request, async () => {
    const outcome: unknown = await STEPS[task.step](share, task, io);
    return { commit: id, outcome: toWire(outcome) };
  });
}

/**
 * The coordinator has compiled the query already. If that fails here, as it does without a custom
 * analyzer, the fault is this worker's, and another may do better.
 */
function checkQuery(share: Share, { query, options, reach }: Task): void {
  try {
    prepare(share, query, withSelections(options), reach);
  } catch (error) {
    if (!hasCode(error, "invalid_input")) throw error;
    throw new ConflictError(`this worker cannot run the query: ${messageOf(error)}`);
  }
}

/** The share, with all that the coordinator has gathered of the whole commit. */
function informed(share: Share, task: Task, { peers } = new Agreement(task)): Share {
  const { statistics, retrieved } = task;
  return {
    ...share,
    peers,
    statistics: statistics && (() => useStatistics(statistics)),
    retriever: retrieved && useRetrieved(task, retrieved),
  };
}

/** Loads the share's `Ranking` and facets as `search` does, or as far as their first questions. */
async function load(share: Share, { query, options, reach }: Task, io: Io, after?: Position) {
  const facets = options.facets && new SearchFacets(share, query, options, reach, io);
  const use = facets?.needsMatches ? "page and matches" : "page";
  const ranking = new Ranking(share, query, withSelections(options), reach, io, use);
  const wider = Array.from(facets?.wider.values() ?? [], (each) => each.load());
  await Promise.all([ranking.load(after), ...wider].map(untilQuestion));
  return { facets, ranking };
}

/** Loads a vector query, for the sake of the lists that its retriever notes on the way. */
async function retrieve(own: Share, task: Task, io: Io): Promise<Retrieved | Questions> {
  const agreement = new Agreement(task);
  const { retriever, found } = noteRetrieved(task, agreement.peers);
  await load({ ...informed(own, task, agreement), retriever }, task, io);
  return agreement.questions ?? found;
}

async function rank(own: Share, task: Task, io: Io): Promise<Ranked | Questions> {
  const { wanted = 0 } = task;
  const after = task.after && inShare(task, task.after);
  const agreement = new Agreement(task);
  const { ranking, facets } = await load(informed(own, task, agreement), task, io, after);
  if (agreement.questions) return agreement.questions;

  const page = async (): Promise<Ranked> => {
    if (!ranking.distinct) {
      const best = (await ranking.best(wanted, after)).map(({ leaf, doc, score, values }) =>
        inCommit(task, { leaf, doc, score, ...(values && { values }) }),
      );
      return { best, total: ranking.total, totalExact: ranking.totalExact };
    }
    // Any group may have an earlier match in another share, so all of them have to be returned.
    // Most will be no hits, so their scores are left to `fetch`.
    const unscored = (position: Position) => inCommit(task, { ...position, score: 0 });
    const { groups, leaders, loners } = await topDistinct(
      await ranking.gather(),
      ranking.distinct,
      ranking.sortRequest(wanted, after),
      ranking.yieldBudget,
    );
    return {
      best: loners.map(unscored),
      total: groups - leaders.size,
      totalExact: true,
      groups: Array.from(leaders, ([value, first]) => [value, first ? unscored(first) : null]),
    };
  };

  // Counting begins first, so that the page finds the matches being gathered, and shares them.
  const [counts, found] = await Promise.all([facets?.count(ranking), page()]);
  const states =
    counts &&
    facets?.plans.map(({ name, counters }) => ({
      missing: counts[name].missing,
      counters: counters.map((counter) => counter.state()),
    }));
  io.memory?.charge(sizeOf(states), "facets");
  io.memory?.charge(sizeOf(found.groups), "sort");
  return { ...found, facets: states, vectors: ranking.matcher.report };
}

async function fetchHits(own: Share, task: Task, io: Io): Promise<Hit[]> {
  const options = { ...withSelections(task.options), exactTotal: true };
  let docs = (task.docs ?? []).map((hit) => inShare(task, hit));
  // Only explanations and the scores of groups need the query to be run again. Highlights need no
  // more than a plan that has been loaded from no leaf at all, but for those of typeahead, which
  // marks the terms that it has found.
  const rescores =
    options.explain || options.distinct !== undefined || (options.typeahead && options.highlight);
  const share = rescores ? informed(own, task) : { ...own, leaves: [] };
  const ranking = new Ranking(share, task.query, options, task.reach, io, "page");
  const maker = new HitMaker(share, ranking, options);
  const [leaves] = await Promise.all([openLeaves(own, io), ranking.load()]);
  ranking.leaves = leaves;
  if (rescores) await ranking.matcher.partial?.loadScores(docs);
  for (const { leaf, doc } of docs) {
    const mayMatch = !rescores || ranking.matcher.further || ranking.matcher.scorer(leaf);
    if (leaves[leaf].deleted?.has(doc) || !mayMatch)
      throw new InvalidInputError("the task names a hit that is no match");
  }
  if (ranking.distinct) docs = await ranking.ranked(docs.map(positionOf));
  return maker.hits(docs);
}

const STEPS = {
  statistics: (share: Share, { query, options }: Task, io: Io) =>
    countStatistics(share, textOf(query) ?? { all: {} }, withSelections(options), io),
  retrieve,
  rank,
  fetch: fetchHits,
  get: async (share: Share, { query }: Task, io: Io) => {
    const document = await getDocument(share, query as string, io);
    return document ? [document] : [];
  },
  suggest: async (share: Share, { query, options }: Task, io: Io) =>
    (await import("../search/suggest/suggest.js")).suggest(
      share,
      query as string,
      options as object,
      io,
    ),
};
