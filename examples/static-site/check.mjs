// Searches a deployed site as its search box does, and fails unless the hits lead to pages.
//
//   node examples/static-site/check.mjs URL TEXT
import { openIndex } from "varve";

const [url, text] = process.argv.slice(2);
if (!text) throw new Error("Give the site's URL, and something to search for");
const site = url.endsWith("/") ? url : `${url}/`;

const index = await openIndex(`${site}search/`);
const { hits } = await index.search(text, { typeahead: true, limit: 3, select: ["title"] });
await index.close();

if (hits.length === 0) throw new Error(`Nothing matches "${text}"`);
for (const { id, doc } of hits) {
  const path = id.split("/").map(encodeURIComponent).join("/");
  const { ok, status } = await fetch(site + path, { method: "HEAD" });
  console.log(status, path, JSON.stringify(doc.title));
  if (!ok) process.exitCode = 1;
}
