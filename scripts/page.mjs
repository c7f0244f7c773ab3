// Makes one HTML document of the folder `page`, and the Content-Security-Policy under which it is
// served.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const source = (name) => fileURLToPath(new URL(`../page/${name}`, import.meta.url));
const hashOf = (text) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

async function bundle(name) {
  const options = {
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    write: false,
    logLevel: "warning",
  };
  return (await build({ entryPoints: [source(name)], ...options })).outputFiles[0].text;
}

/** Returns the constants that src/server/routes.ts declares, in the form of esbuild's `define`. */
export async function buildPage() {
  const [script, style] = await Promise.all([bundle("main.ts"), bundle("style.css")]);
  const html = readFileSync(source("index.html"), "utf8")
    .replace('<link rel="stylesheet" href="style.css">', () => `<style>${style}</style>`)
    .replace(
      '<script type="module" src="main.ts"></script>',
      () => `<script type="module">${script}</script>`,
    );
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ];
  return { PAGE_HTML: JSON.stringify(html), PAGE_POLICY: JSON.stringify(policy.join("; ")) };
}
