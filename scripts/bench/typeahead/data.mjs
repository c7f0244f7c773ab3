// The records that are searched, and the packages that they and the peers come from.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { cached, debian } from "../setup.mjs";

const SUBDIVISIONS = "/usr/share/iso-codes/json/iso_3166-2.json";

/** Installs this folder's package.json apart from the project's dependencies, once. */
function installed() {
  const folder = cached("typeahead");
  const wanted = readFileSync(new URL("package.json", import.meta.url), "utf8");
  const stamp = join(folder, "installed.json");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return folder;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), wanted);
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund"];
  execFileSync("npm", ["install", ...flags], { cwd: folder, stdio: ["ignore", 2, 2] });
  writeFileSync(stamp, wanted);
  return folder;
}

export const requirePackage = (name) => createRequire(join(installed(), "package.json"))(name);

const vega = (file) => readFileSync(join(installed(), "node_modules/vega-datasets/data", file));

const SETS = {
  "Film titles": () => JSON.parse(vega("movies.json")).map((film) => film.Title),
  "Airport names": () => parse(vega("airports.csv"), { columns: true }).map(({ name }) => name),
  "Names of regions": () => {
    debian("iso-codes", SUBDIVISIONS);
    return JSON.parse(readFileSync(SUBDIVISIONS, "utf8"))["3166-2"].map(({ name }) => name);
  },
};

/** Each set's name, with its records as { id, title }. */
export function* recordSets() {
  for (const [name, read] of Object.entries(SETS)) {
    const titles = read().filter((title) => title !== null);
    yield [name, titles.map((title, id) => ({ id: String(id), title: String(title) }))];
  }
}
