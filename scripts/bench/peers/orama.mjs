import { readFileSync, writeFileSync } from "node:fs";
import { create, insert, load, save, search } from "@orama/orama";
import { drive, parse } from "./drive.mjs";

const fresh = () => create({ schema: { body: "string" }, sort: { enabled: false } });

await drive({
  async index(folder, batches) {
    const db = fresh();
    for await (const docs of batches) for (const doc of docs) insert(db, doc);
    writeFileSync(`${folder}/index.json`, JSON.stringify(save(db)));
  },
  open(folder, command) {
    const db = fresh();
    load(db, JSON.parse(readFileSync(`${folder}/index.json`, "utf8")));
    const run = (query) => {
      const { must, should } = parse(query);
      return search(db, {
        term: [...must, ...should].join(" "),
        threshold: must.length > 0 ? 0 : 1,
        limit: 10,
      });
    };
    const top10 = (query) => run(query).hits;
    return command === "time" ? { top10 } : { top10, count: (query) => run(query).count };
  },
});
