import { readFileSync, writeFileSync } from "node:fs";
import MiniSearch from "minisearch";
import { drive, parse } from "./drive.mjs";

const options = { fields: ["body"], storeFields: ["title", "body"] };

function tree(query) {
  const { must, should, mustNot } = parse(query);
  const wanted =
    must.length > 0
      ? { combineWith: "AND", queries: must }
      : { combineWith: "OR", queries: should };
  return mustNot.length > 0 ? { combineWith: "AND_NOT", queries: [wanted, ...mustNot] } : wanted;
}

await drive({
  async index(folder, batches) {
    const index = new MiniSearch(options);
    for await (const docs of batches) index.addAll(docs);
    writeFileSync(`${folder}/index.json`, JSON.stringify(index));
  },
  open(folder, command) {
    const index = MiniSearch.loadJSON(readFileSync(`${folder}/index.json`, "utf8"), options);
    const top10 = (query) => index.search(tree(query)).slice(0, 10);
    return command === "time"
      ? { top10 }
      : { top10, count: (query) => index.search(tree(query)).length };
  },
});
