// Every engine is driven through the same four commands as LucenePeer.java:
//
//   index DIR CORPUS      body indexed, everything stored
//   first DIR QUERY       opens the index, and prints the ids of one query's top 10, fetched with their documents
//   answers DIR QUERIES   per query: the count, and the top 10 ids and scores, as JSON Lines
//   time DIR QUERIES      per class: mean microseconds for the top 10 with documents, for ranking alone, and for a count
import { createReadStream, readFileSync } from "node:fs";

/** The documents of a corpus, in batches. */
export async function* readCorpus(path) {
  let rest = "";
  for await (const text of createReadStream(path, { encoding: "utf8", highWaterMark: 1 << 20 })) {
    const lines = (rest + text).split("\n");
    rest = lines.pop();
    yield lines.map((line) => JSON.parse(line));
  }
}

/** The clauses of a query by their sign. A clause is one word, or the words of a phrase with spaces between. */
export function parse(query) {
  const clauses = { must: [], should: [], mustNot: [], hasPhrase: query.includes('"') };
  for (const [, sign, phrase, word] of query.matchAll(/([+-]?)(?:"([^"]+)"|(\S+))/g)) {
    clauses[sign === "+" ? "must" : sign === "-" ? "mustNot" : "should"].push(phrase ?? word);
  }
  return clauses;
}

/** Passes over the queries until the time is up, at least once, and keeps each query's best time. */
async function time(searcher, queries, seconds = 10) {
  const modes = ["top10", "rank", "count"].filter((mode) => searcher[mode]);
  const best = modes.map(() => queries.map(() => Number.POSITIVE_INFINITY));
  const end = performance.now() + 1000 * seconds;
  do {
    for (const [i, { query }] of queries.entries()) {
      for (const [m, mode] of modes.entries()) {
        const began = performance.now();
        await searcher[mode](query);
        best[m][i] = Math.min(best[m][i], performance.now() - began);
      }
    }
  } while (performance.now() < end);
  const means = {};
  for (const [m, mode] of modes.entries()) {
    for (const [i, { cls }] of queries.entries()) {
      const size = queries.filter((other) => other.cls === cls).length;
      means[`${mode} ${cls}`] = (means[`${mode} ${cls}`] ?? 0) + (1000 * best[m][i]) / size;
    }
  }
  return means;
}

/** `engine.open` gives `top10`, which returns hits with `id`, `score` and `doc`, and may give `rank` and `count`. */
export async function drive(engine) {
  const [command, folder, argument] = process.argv.slice(2);
  if (command === "index") return engine.index(folder, readCorpus(argument));
  const searcher = await engine.open(folder, command);
  if (command === "first")
    return console.log((await searcher.top10(argument)).map((hit) => hit.id).join());
  const queries = readFileSync(argument, "utf8").trim().split("\n").map(JSON.parse);
  if (command === "time")
    return console.log(JSON.stringify(await time(searcher, queries, engine.seconds)));
  for (const { query } of queries) {
    const hits = await searcher.top10(query);
    const [ids, scores] = [hits.map((hit) => hit.id), hits.map((hit) => hit.score)];
    console.log(JSON.stringify({ query, total: await searcher.count(query), ids, scores }));
  }
}
