import { BooleanQuery, connect, Index, MatchQuery, Occur, PhraseQuery } from "@lancedb/lancedb";
import { drive, parse } from "./drive.mjs";

const ROWS_PER_WRITE = 130_000;

function tree(query) {
  const { must, should, mustNot } = parse(query);
  const leaf = (clause) =>
    clause.includes(" ") ? new PhraseQuery(clause, "body") : new MatchQuery(clause, "body");
  const all = [...must, ...should];
  if (mustNot.length === 0 && all.length === 1) return leaf(all[0]);
  if (mustNot.length === 0 && !query.includes('"') && (must.length === 0 || should.length === 0)) {
    return new MatchQuery(all.join(" "), "body", { operator: must.length > 0 ? "AND" : "OR" });
  }
  const signed = (occur, clauses) => clauses.map((clause) => [occur, leaf(clause)]);
  return new BooleanQuery([
    ...signed(Occur.Must, must),
    ...signed(Occur.Should, should),
    ...signed(Occur.MustNot, mustNot),
  ]);
}

/** For a location on S3, the server's address and keys come as JSON in LANCE_STORAGE. */
const open = (folder) =>
  connect(folder, { storageOptions: JSON.parse(process.env.LANCE_STORAGE ?? "{}") });

await drive({
  async index(folder, batches) {
    const db = await open(folder);
    let table;
    let rows = [];
    const write = async () => {
      if (table) await table.add(rows);
      else table = await db.createTable("docs", rows, { mode: "overwrite" });
      rows = [];
    };
    for await (const docs of batches) if (rows.push(...docs) >= ROWS_PER_WRITE) await write();
    if (rows.length > 0) await write();
    const config = Index.fts({
      withPosition: true,
      stem: false,
      removeStopWords: false,
      asciiFolding: false,
      maxTokenLength: 255,
    });
    await table.createIndex("body", { config });
  },
  async open(folder, command) {
    const table = await (await open(folder)).openTable("docs");
    const search = (query) => table.query().fullTextSearch(tree(query));
    const top10 = async (query) =>
      (await search(query).limit(10).toArray()).map((row) => ({ ...row, score: row._score }));
    // It has no count of a text query but to fetch every match, which serves to check answers and is not timed.
    const count = async (query) =>
      (await search(query).select(["_score"]).limit(10_000_000).toArrow()).numRows;
    return command === "time" ? { top10 } : { top10, count };
  },
});
