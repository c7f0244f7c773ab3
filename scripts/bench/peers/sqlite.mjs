import Database from "better-sqlite3";
import { drive, parse } from "./drive.mjs";

/** FTS5 has no optional clauses beside required ones, so those are left out. */
function expression(query) {
  const { must, should, mustNot } = parse(query);
  const join = (clauses, operator) => `(${clauses.map((clause) => `"${clause}"`).join(operator)})`;
  const wanted = must.length > 0 ? join(must, " AND ") : join(should, " OR ");
  return mustNot.length > 0 ? `${wanted} NOT ${join(mustNot, " OR ")}` : wanted;
}

await drive({
  async index(folder, batches) {
    const db = new Database(`${folder}/index.db`);
    db.exec("CREATE VIRTUAL TABLE docs USING fts5(id UNINDEXED, title UNINDEXED, body); BEGIN");
    const insert = db.prepare("INSERT INTO docs VALUES (?, ?, ?)");
    for await (const docs of batches)
      for (const { id, title, body } of docs) insert.run(id, title, body);
    db.exec("COMMIT").close();
  },
  open(folder) {
    const db = new Database(`${folder}/index.db`, { readonly: true });
    const top = db.prepare(
      "SELECT id, title, body, -rank AS score FROM docs WHERE docs MATCH ? ORDER BY rank LIMIT 10",
    );
    const count = db.prepare("SELECT count(*) FROM docs WHERE docs MATCH ?").pluck();
    return {
      top10: (query) => top.all(expression(query)),
      count: (query) => count.get(expression(query)),
    };
  },
});
