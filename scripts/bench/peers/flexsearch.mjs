import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { Document } from "flexsearch";
import { drive, parse } from "./drive.mjs";

const create = () =>
  new Document({ encoder: "Exact", document: { id: "id", index: ["body"], store: true } });

await drive({
  async index(folder, batches) {
    const index = create();
    for await (const docs of batches) for (const doc of docs) index.add(doc);
    await index.export((key, data) => writeFileSync(`${folder}/${key}`, data));
  },
  open(folder, command) {
    const index = create();
    for (const key of readdirSync(folder))
      index.import(key, readFileSync(`${folder}/${key}`, "utf8"));
    const search = (query, options) => {
      const { must, should } = parse(query);
      return (
        index.search([...must, ...should].join(" "), { suggest: must.length === 0, ...options })[0]
          ?.result ?? []
      );
    };
    const top10 = (query) => search(query, { limit: 10, enrich: true });
    return command === "time"
      ? { top10 }
      : { top10, count: (query) => search(query, { limit: 10_000_000 }).length };
  },
});
