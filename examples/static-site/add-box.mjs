// Puts the search box at the top of every page of a built site. With a site generator, put the
// same two tags in its template instead.
//
//   node examples/static-site/add-box.mjs SITE
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const BOX =
  '<script type="module" src="/search/search-box.js"></script><varve-search></varve-search>';

const [site] = process.argv.slice(2);
if (!site) throw new Error("Give the site's folder");

let changed = 0;
for (const name of readdirSync(site, { recursive: true })) {
  if (!name.endsWith(".html")) continue;
  // Latin-1 gives every byte back unchanged, whether the page is in UTF-8 or a code page.
  const page = readFileSync(join(site, name), "latin1");
  const withBox = page.replace(/<body[^>]*>/i, `$&${BOX}`);
  if (page.includes("<varve-search") || withBox === page) continue;
  writeFileSync(join(site, name), withBox, "latin1");
  changed++;
}
console.log(`Added the box to ${changed} pages`);
