import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { ROOT } from "./setup.mjs";

/** Bundles `openIndex` with the class that ranks, which the package does not export, and returns the bundle's URL. */
export async function bundleOfRanking() {
  const outfile = `${ROOT}.cache/ranking.mjs`;
  const contents =
    'export { openIndex } from "./src/index.ts"; export { Ranking } from "./src/search/rank.ts";';
  await build({
    stdin: { contents, resolveDir: ROOT },
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
  });
  return pathToFileURL(outfile);
}
