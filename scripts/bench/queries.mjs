import { readFileSync, writeFileSync } from "node:fs";
import { documents } from "./corpus.mjs";
import { cached } from "./setup.mjs";

export const CLASSES = ["term", "intersection", "union", "phrase", "mixed"];
const PER_CLASS = 100;

function classOf(query) {
  const clauses = query.match(/[+-]?(?:"[^"]+"|\S+)/g);
  if (clauses.length === 1) return query.includes('"') ? "phrase" : "term";
  if (clauses.every((clause) => /^\+[a-z]/.test(clause))) return "intersection";
  return clauses.every((clause) => /^[a-z]/.test(clause)) ? "union" : "mixed";
}

/** Words are drawn from running text, so common ones turn up as often as they do there. */
function draw(seed) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const texts = documents()
    .map((doc) => doc.body.split(" "))
    .filter((words) => new Set(words).size >= 8);
  const text = () => texts[below(texts.length)];
  const some = (count, words = [...new Set(text())]) =>
    Array.from({ length: count }, () => words.splice(below(words.length), 1)[0]);
  const makers = {
    term: () => some(1)[0],
    intersection: () => `+${some(2 + below(3)).join(" +")}`,
    union: () => [...new Set(Array.from({ length: 2 + below(4) }, () => some(1)[0]))].join(" "),
    phrase(words = text(), start = below(words.length - 4)) {
      return `"${words.slice(start, start + 2 + below(3)).join(" ")}"`;
    },
    mixed: () => `+${some(3).join(" ")} -${some(1)[0]}`,
  };
  return CLASSES.flatMap((name) =>
    Array.from({ length: PER_CLASS }, () => ({ query: makers[name]() })),
  );
}

/** The queries of a run, and a file of them for the drivers. Only a-z words are searched alike by all engines. */
export function queriesFor({ queries: file, seed }) {
  const given = file ? readFileSync(file, "utf8").trim().split("\n").map(JSON.parse) : draw(seed);
  const queries = given
    .filter(({ query }) => /^[a-z +"-]+$/.test(query))
    .map((row) => ({ ...row, cls: classOf(row.query) }));
  const path = cached("queries.jsonl");
  writeFileSync(
    path,
    queries.map(({ query, cls }) => `${JSON.stringify({ query, cls })}\n`).join(""),
  );
  return {
    queries,
    path,
    origin: file
      ? `${queries.length} of the ${given.length} in the file`
      : `${queries.length} drawn by seed ${seed}`,
  };
}
