// Searches an index through workers, or without any URL by itself.
//
//   node examples/many-machines/search.mjs LOCATION QUERY [URL,URL...]
import { openIndex } from "varve";

const [location, query, urls] = process.argv.slice(2);
if (!query) throw new Error("Give the index's location and a query");

const index = await openIndex(location, { workers: urls?.split(",") });
const { hits, total, facets } = await index.search(query, {
  limit: 3,
  select: ["year"],
  facets: { year: { interval: 100 } },
});

console.log(`${total} addresses match`);
for (const { id, score } of hits) console.log(`  ${id} scores ${score.toFixed(4)}`);
for (const { value, count } of facets.year.buckets) console.log(`  ${count} in the ${value}s`);
await index.close();
