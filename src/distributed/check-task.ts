// A task comes from anybody who may read, so a worker checks it as it would a search.

import type { Reader } from "../reader/reader.js";
import { sortKeys } from "../search/collectors/sort/order.js";
import { MAX_WINDOW } from "../search/rank-options.js";
import { SEARCH_RULES } from "../search/search.js";
import { SUGGEST_RULES } from "../search/suggest/options.js";
import { InvalidInputError } from "../util/errors.js";
import { checkOptions, is, isRecord, type Rules, rule } from "../util/options.js";
import type { Step, Task } from "./protocol.js";

const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0;

const isListOfPairs = (value: unknown, accepts: (second: unknown) => boolean) =>
  Array.isArray(value) &&
  value.every((pair) => Array.isArray(pair) && typeof pair[0] === "string" && accepts(pair[1]));

const isListOfHits = (hits: unknown) =>
  Array.isArray(hits) && hits.length <= MAX_WINDOW && hits.every(isRecord);

const isListOfEntries = (entries: unknown) =>
  isListOfPairs(entries, (cost) => typeof cost === "number") &&
  (entries as unknown[][]).every(([, , count]) => isCount(count));

const WINDOW = is.integer(0, MAX_WINDOW);

const RULES: Rules<Task> = {
  step: is.oneOf("statistics", "retrieve", "rank", "fetch", "get", "suggest"),
  leaves: rule(
    "ascending numbers of segments",
    (list) => Array.isArray(list) && list.every((n, i) => isCount(n) && !(n <= list[i - 1])),
  ),
  query: is.checkedLater,
  options: is.object,
  reach: rule(
    "{ skipped, limit }",
    (reach) => isRecord(reach) && isCount(reach.skipped) && WINDOW.accepts(reach.limit),
  ),
  retrieved: rule(
    "lists of hits by key",
    (lists) =>
      isRecord(lists) &&
      isListOfPairs(lists.byText, isListOfHits) &&
      isListOfPairs(lists.nearest, (found) => isRecord(found) && isListOfHits(found.neighbours)),
  ),
  statistics: rule("counts by name", (rows) =>
    isListOfPairs(rows, (row) => isListOfPairs(row, isCount)),
  ),
  agreed: rule("lists of entries by key", (answers) =>
    isListOfPairs(answers, (lists) => Array.isArray(lists) && lists.every(isListOfEntries)),
  ),
  wanted: is.integer(0, MAX_WINDOW + 1),
  after: is.object,
  docs: rule(`a list of at most ${MAX_WINDOW} hits`, isListOfHits),
};

export const isSearch = (step: Step) => step !== "get" && step !== "suggest";

function demand(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new InvalidInputError(`the task ${problem}`);
}

export function checkTask(given: unknown, reader: Reader): Task {
  demand(isRecord(given), "is no object");
  checkOptions("task", given, RULES);
  const task = given as unknown as Task;
  const { step, leaves, options, reach, retrieved, after, docs = [] } = task;
  demand(step && leaves && options && reach, 'needs "step", "leaves", "options" and "reach"');
  if (step === "suggest") checkOptions("suggest", options, SUGGEST_RULES);
  else checkOptions("search", options, SEARCH_RULES);
  demand(isSearch(step) || typeof task.query === "string", 'needs text as its "query"');
  demand(leaves.length > 0, "names no segment");
  demand(docs.length <= reach.limit, "names more hits than its page holds");
  demand(
    leaves.every((leaf) => leaf < reader.leaves.length),
    "names a segment that the commit lacks",
  );

  const keys = sortKeys(options.sort, reader.fields);
  const exists = ({ leaf, doc }: { leaf: number; doc: number }) =>
    isCount(leaf) && isCount(doc) && doc < reader.leaves[leaf]?.maxDoc;
  const fit = (values: unknown) =>
    Array.isArray(values) &&
    keys.every(
      ({ type }, i) =>
        values[i] === null ||
        typeof values[i] === (type === "keyword" || type === "json" ? "string" : "number"),
    );
  demand(!after || (exists(after) && fit(after.values)), "follows a position that cannot be");
  const neighbours = retrieved?.nearest.flatMap(([, found]) => found.neighbours) ?? [];
  const byText = retrieved?.byText.flatMap(([, hits]) => hits) ?? [];
  demand([...neighbours, ...byText].every(exists), "names a document that the commit lacks");
  for (const hit of docs) {
    const isValid = exists(hit) && leaves.includes(hit.leaf) && fit(hit.values ?? [hit.score]);
    demand(isValid, "names a hit that is not in its share");
  }
  return task;
}
