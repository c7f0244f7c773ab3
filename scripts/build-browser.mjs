// Bundles `varve/browser` and the search box into dist/browser. Those files import no package, so
// a page can load them as they are, and `varve publish --search-box` can copy them to a site.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { licencesOf } from "./licences.mjs";

export async function buildBrowser(root) {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: {
      index: "src/browser.ts",
      "search-box": "widget/search-box.ts",
      instantsearch: "src/integrations/instantsearch/index.ts",
    },
    outdir: "dist/browser",
    chunkNames: "search-box/[name]-[hash]",
    loader: { ".css": "text" },
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2022",
    minify: true,
    metafile: true,
    logLevel: "warning",
  });
  const own = `==== varve\n\n${readFileSync(join(root, "LICENSE"), "utf8").trim()}\n\n`;
  const licences = own + licencesOf(root, metafile, "The search box");
  writeFileSync(join(root, "dist/browser/search-box.LICENSES.txt"), licences);
}
