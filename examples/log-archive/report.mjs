// Says on which days a query matches in a log archive, and shows its newest matches.
//
//   node examples/log-archive/report.mjs LOCATION QUERY [FROM [UNTIL]]
import { openIndex } from "varve";

const [location, query, from = "1970-01-01", until = "9999-01-01"] = process.argv.slice(2);
if (!query) throw new Error("Give the index's location and a query");
const logs = await openIndex(location);

const { hits, total, facets } = await logs.search(query, {
  fields: ["message"],
  filter: { time: { gte: from, lt: until } },
  sort: "-time",
  limit: 3,
  facets: { time: { interval: "day", minCount: 1 } },
});

console.log(`${total} entries match`);
for (const { value, count } of facets.time.buckets) console.log(`${value.slice(0, 10)}: ${count}`);
// Anybody may have written to a log. Quoting keeps its escape sequences away from the terminal.
for (const { doc } of hits) console.log(JSON.stringify(doc.message));

await logs.close();
