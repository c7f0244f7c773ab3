// Queries of words and phrases with signs, as the naive model answers them.
import { NaiveIndex, remembered } from "../search/naive.js";

export function randomClauses(random) {
  return random.times(random.int(1, 4), () => ({
    sign: random.pick(["", "", "", "+", "+", "-"]),
    words: random.chance(0.25)
      ? random.times(random.int(2, 3), () => random.word(8))
      : [random.word()],
  }));
}

export const queryText = (clauses) =>
  clauses
    .map(({ sign, words }) => sign + (words.length > 1 ? `"${words.join(" ")}"` : words[0]))
    .join(" ");

function treeOf(clauses) {
  const signed = (wanted) =>
    clauses
      .filter(({ sign }) => sign === wanted)
      .map(({ words }) => ({ phrase: { text: words.join(" ") } }));
  if (clauses.every(({ sign }) => sign === "-")) return { terms: { field: "body", values: [] } };
  return { bool: { must: signed("+"), should: signed(""), mustNot: signed("-") } };
}

const modelOf = remembered((docs) => new NaiveIndex({ body: "text" }, docs));
const NO_STATISTICS = [];
const matcherOf = remembered((clauses) => modelOf(NO_STATISTICS).scorer(treeOf(clauses)));

/** Every match with its BM25 score, best first. */
export function rank(docs, clauses) {
  const score = modelOf(docs).scorer(treeOf(clauses));
  return docs
    .map((doc) => ({ id: doc.id, score: score(doc) }))
    .filter((hit) => hit.score !== undefined)
    .sort((a, b) => b.score - a.score);
}

export const matches = (doc, clauses) => matcherOf(clauses)(doc) !== undefined;
