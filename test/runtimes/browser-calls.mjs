// Runs each call on a fresh copy of the built `varve/browser`, so that each finds no code loaded.
// Prints what it gave, and which files it went on to load.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { outcomeOf } from "./outcome.mjs";

const [folder, url, calls] = process.argv.slice(2);
const marked = join(folder, "marked");
cpSync(new URL("../../dist/browser", import.meta.url), marked, { recursive: true });
writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
for (const name of readdirSync(join(marked, "search-box"))) {
  const path = join(marked, "search-box", name);
  writeFileSync(path, `${readFileSync(path)};globalThis.loaded.push(${JSON.stringify(name)});`);
}

const outcomes = [];
for (const [i, [method, ...args]] of JSON.parse(calls).entries()) {
  cpSync(marked, join(folder, String(i)), { recursive: true });
  globalThis.loaded = [];
  const { openIndex } = await import(pathToFileURL(join(folder, String(i), "index.js")));
  globalThis.loaded = [];
  outcomes.push({
    outcome: await outcomeOf(await openIndex(url), method, args),
    loaded: globalThis.loaded,
  });
}
console.log(JSON.stringify(outcomes));
