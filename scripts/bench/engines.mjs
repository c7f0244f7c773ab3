// The engines that the benchmark compares, and how their answers are checked.
import { join } from "node:path";
import { bodySchema } from "./corpus.mjs";
import { CLASSES } from "./queries.mjs";
import { CLI, luceneCommand, peersFolder, ROOT } from "./setup.mjs";

const peer =
  (file, ...flags) =>
  () => [process.execPath, ...flags, join(peersFolder(), file)];
const LARGE_HEAP = "--max-old-space-size=8192";

/**
 * `classes` are the kinds of query that an engine can express, and `every` thins the queries for a slow one.
 * Those that are `inMemory` save their index as JSON strings, and do not run on the large corpus.
 */
export const ENGINES = [
  {
    name: "Varve",
    command: () => [process.execPath, join(ROOT, "scripts/bench/varve-driver.mjs")],
    index: (folder, corpus) => [
      process.execPath,
      CLI,
      "add",
      folder,
      corpus,
      "--schema",
      bodySchema(),
    ],
    note: "counts every match exactly in its top 10 searches too, but not when ranking alone",
  },
  {
    name: "Lucene",
    command: luceneCommand,
    note: "stops counting at 1,000 matches; does not parse documents as JSON",
  },
  {
    name: "SQLite",
    command: peer("sqlite.mjs"),
    every: 2,
    note: "FTS5; does not replace by id; leaves out the optional words of mixed queries",
  },
  {
    name: "LanceDB",
    command: peer("lancedb.mjs"),
    every: 2,
    note: "does not replace by id; has no count",
  },
  {
    name: "MiniSearch",
    command: peer("minisearch.mjs", LARGE_HEAP),
    classes: ["term", "intersection", "union", "mixed"],
    every: 5,
    inMemory: true,
    note: "keeps no positions; leaves out the optional words of mixed queries",
  },
  {
    name: "FlexSearch",
    command: peer("flexsearch.mjs", LARGE_HEAP),
    classes: ["term", "intersection", "union"],
    every: 5,
    inMemory: true,
    note: "keeps no positions; does not rank by BM25",
  },
  {
    name: "Orama",
    command: peer("orama.mjs", LARGE_HEAP),
    classes: ["term", "intersection", "union"],
    every: 20,
    inMemory: true,
    note: "keeps no positions; matches prefixes, so it finds more",
  },
].map((engine) => ({
  classes: CLASSES,
  every: 1,
  index: (folder, corpus) => [...engine.command(), "index", folder, corpus],
  ...engine,
}));

export const parseLines = (text) => text.trim().split("\n").map(JSON.parse);

/** Throws unless the count is Lucene's, the scores are within 1e-4, and the ids are the same where scores differ. */
export function demandLucenesAnswer(answer, expected) {
  const close = (a, b) => Math.abs(a - b) <= 1e-4;
  const { ids, scores, total } = expected;
  const placed = (id, place) =>
    ids.some((other, i) => other === id && close(scores[i], scores[place])) ||
    (total > ids.length && close(scores[place], scores.at(-1)));
  const same =
    answer.total === total &&
    answer.ids.length === ids.length &&
    answer.ids.every(
      (id, place) => close(answer.scores[place], scores[place]) && placed(id, place),
    );
  if (!same)
    throw new Error(
      `Varve answers\n${JSON.stringify(answer)}\nand Lucene\n${JSON.stringify(expected)}`,
    );
}
