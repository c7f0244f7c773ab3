// Varve behind the commands of peers/drive.mjs. It is indexed by `varve add`.
import { openIndex } from "../../dist/index.js";
import { drive } from "./peers/drive.mjs";

/** The public API always fetches the hits' documents, so ranking alone runs on a bundle of the engine's inside. */
async function ranker(location, options) {
  const { bundleOfRanking } = await import("./ranking-bundle.mjs");
  const { openIndex, Ranking } = await import(await bundleOfRanking());
  const snapshot = await (await openIndex(location, options)).snapshot();
  return async (query) => {
    const ranking = new Ranking(
      snapshot.reader,
      query,
      { exactTotal: false },
      10,
      snapshot.begin(),
    );
    await ranking.load();
    return ranking.best(10);
  };
}

await drive({
  // As long as Lucene gets.
  seconds: 40,
  async open(location, command) {
    const options = { cacheMb: Number(process.env.VARVE_CACHE_MB ?? 256) };
    const index = await openIndex(location, options);
    const source = command === "first" ? index : await index.snapshot();
    return {
      top10: async (query) => (await source.search(query)).hits,
      rank: command === "time" && (await ranker(location, options)),
      count: (query) => source.count(query),
    };
  },
});
