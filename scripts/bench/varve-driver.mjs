// Varve behind the commands of peers/drive.mjs. It is indexed by `varve add`.
import { openIndex } from "../../dist/index.js";
import { drive } from "./peers/drive.mjs";

await drive({
  async open(location, command) {
    const index = await openIndex(location, { cacheMb: Number(process.env.VARVE_CACHE_MB ?? 256) });
    const source = command === "first" ? index : await index.snapshot();
    return {
      top10: async (query) => (await source.search(query)).hits,
      count: (query) => source.count(query),
    };
  },
});
