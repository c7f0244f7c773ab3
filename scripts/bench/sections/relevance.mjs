// Ranking quality on the Cranfield collection: the English analyzer over the body alone, with the
// words ORed.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { mean } from "../measure.mjs";

const DEPTH = 10;

const linesOf = (folder, name) =>
  readFileSync(join(folder, name), "utf8").split("\n").filter(Boolean);
const discounted = (gains) =>
  gains.slice(0, DEPTH).reduce((sum, gain, rank) => sum + gain / Math.log2(rank + 2), 0);

/** For each query, the grade of each document that was judged relevant to it. */
function judgements(folder) {
  const byQuery = new Map();
  for (const [query, doc, grade] of linesOf(folder, "qrels.tsv").map((line) => line.split("\t"))) {
    if (Number(grade) > 0)
      byQuery.set(query, (byQuery.get(query) ?? new Map()).set(doc, Number(grade)));
  }
  return byQuery;
}

export default async function relevance(report, { cranfield: folder }) {
  if (!folder) return report.note("Not run: it needs --cranfield DIR.");
  const { openIndex } = await import("../../../dist/index.js");
  const [docs, queries] = ["docs.jsonl", "queries.jsonl"].map((name) =>
    linesOf(folder, name).map((line) => JSON.parse(line)),
  );
  const relevant = judgements(folder);
  const judged = queries.filter(({ id }) => relevant.has(id));
  const rows = [];
  for (const [analyzer, similarity] of [
    ["english", "bm25"],
    ["english", "tfidf"],
    ["standard", "bm25"],
  ]) {
    const index = await openIndex(`memory://cranfield-${rows.length}`, {
      schema: { body: { type: "text", analyzer } },
    });
    await index.put(docs);
    const scores = [];
    for (const { id, text } of judged) {
      const grades = relevant.get(id);
      const { hits } = await index.search({ match: { text } }, { limit: DEPTH, similarity });
      const ideal = [...grades.values()].sort((a, b) => b - a);
      scores.push(discounted(hits.map((hit) => grades.get(hit.id) ?? 0)) / discounted(ideal));
    }
    await index.close();
    rows.push({ Analyzer: analyzer, Similarity: similarity, "nDCG@10": mean(scores) });
  }
  report.table(`Cranfield: ${docs.length} documents, ${judged.length} queries`, rows);
  report.target("Cranfield nDCG@10, English analyzer", rows[0]["nDCG@10"], { atLeast: 0.375 });
}
