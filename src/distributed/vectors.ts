// The hits of a vector query are the closest few of the whole commit, and a hybrid query scores by
// ranks in two such lists. So the step `retrieve` gets each share's lists, and the coordinator
// merges them. Every share then fuses the same merged lists, and keeps the hits that it holds.

import { compareScored } from "../search/collectors/top-scores.js";
import type { SearchQuery } from "../search/matcher.js";
import type { Peers } from "../search/peers.js";
import type { Query } from "../search/query/query.js";
import { MAX_WINDOW } from "../search/rank-options.js";
import { nearest, type Retriever } from "../search/vectors/nearest.js";
import { isVectorQuery } from "../search/vectors/query.js";
import { byCloseness } from "../search/vectors/shortlist.js";
import { InvalidInputError } from "../util/errors.js";
import { untilQuestion } from "./agreement.js";
import { inCommit, inShare } from "./numbering.js";
import type { Retrieved, Task } from "./protocol.js";
import { toWire } from "./wire.js";

const keyOf = (filter: unknown, k?: number) => JSON.stringify([toWire(filter), k]);

/** The part of a query that is scored as text, if it has one. */
export function textOf(query: SearchQuery): Query | undefined {
  if (!isVectorQuery(query)) return query;
  return "hybrid" in query ? query.hybrid.text : undefined;
}

function lookUp<T>(entries: readonly [string, T][] | undefined, key: string): T {
  const entry = entries?.find(([other]) => other === key);
  if (!entry) throw new InvalidInputError("the task lacks the outcome of an earlier step");
  return entry[1];
}

/** All shares' values for each key. */
function byKey<T>(shares: readonly (readonly [string, T][])[]): [string, T[]][] {
  const keys = new Set(shares.flat().map(([key]) => key));
  return Array.from(keys, (key) => [key, shares.map((entries) => lookUp(entries, key))]);
}

const NOTHING = { neighbours: [], report: { visited: 0, limitReached: false } };

/**
 * A retriever that searches the share, and notes its lists in `found`. A list that stops at a
 * question counts as empty, so that the others get as far as their own questions.
 */
export function noteRetrieved(task: Task, peersOf: (filter: unknown) => Peers) {
  const found: Retrieved = { nearest: [], byText: [] };
  const retriever = (filter: unknown): Retriever => ({
    async nearest(leaves, request, io) {
      const { k } = request;
      const own =
        (await untilQuestion(nearest(leaves, { ...request, peers: peersOf(filter) }, io))) ??
        NOTHING;
      const neighbours = own.neighbours.map((neighbour) => inCommit(task, neighbour));
      found.nearest.push([keyOf(filter, k), { k, neighbours, report: own.report }]);
      return own;
    },
    async byText(rankOwn) {
      const own = (await untilQuestion(rankOwn())) ?? [];
      found.byText.push([keyOf(filter), own.map((hit) => inCommit(task, hit))]);
      return own;
    },
  });
  return { retriever, found };
}

export function mergeRetrieved(shares: readonly Retrieved[]): Retrieved {
  return {
    nearest: byKey(shares.map((share) => share.nearest)).map(([key, lists]) => {
      const [{ k }] = lists;
      const neighbours = lists.flatMap((list) => list.neighbours).sort(byCloseness);
      const visited = lists.reduce((sum, list) => sum + list.report.visited, 0);
      const limitReached = lists.some((list) => list.report.limitReached);
      return [key, { k, neighbours: neighbours.slice(0, k), report: { visited, limitReached } }];
    }),
    // The query cuts this list to its own window, which is never wider than `MAX_WINDOW`.
    byText: byKey(shares.map((share) => share.byText)).map(([key, lists]) => [
      key,
      lists.flat().sort(compareScored).slice(0, MAX_WINDOW),
    ]),
  };
}

/** A retriever that gives the merged lists. */
export function useRetrieved(task: Task, retrieved: Retrieved): (filter: unknown) => Retriever {
  return (filter) => ({
    async nearest(_, { k }) {
      const { neighbours, report } = lookUp(retrieved.nearest, keyOf(filter, k));
      return {
        neighbours: neighbours.map((neighbour) => inShare(task, neighbour)),
        report,
      };
    },
    async byText(rankOwn) {
      // Explanations, and the highlights of typeahead, need the text's plan to be loaded.
      if (task.step === "fetch") await rankOwn();
      return lookUp(retrieved.byText, keyOf(filter)).map((hit) => inShare(task, hit));
    },
  });
}
