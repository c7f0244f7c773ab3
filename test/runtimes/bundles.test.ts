import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { project } from "./support.js";

const bundle = (source, options = {}) =>
  build({
    entryPoints: [join(project(source), "main.js")],
    bundle: true,
    preserveSymlinks: true,
    write: false,
    metafile: true,
    logLevel: "silent",
    ...options,
  });

test("varve bundles for a browser with no flags, and without an SDK", async () => {
  const { warnings, metafile } = await bundle(
    'import { openIndex } from "varve"; console.log(openIndex);',
  );
  expect(warnings).toEqual([]);
  expect(Object.keys(metafile.inputs).filter((path) => /@aws-sdk|@azure/.test(path))).toEqual([]);
});

test("varve/browser starts with at most 70 kB, and holds no writer", async () => {
  const options = { format: "esm", splitting: true, minify: true, outdir: "/out" };
  const { metafile, outputFiles } = await bundle('export * from "varve/browser";', options);
  const eager = new Set(Object.keys(metafile.outputs).filter((path) => path.endsWith("/main.js")));
  for (const path of eager) {
    for (const { path: next, kind } of metafile.outputs[path].imports)
      if (kind === "import-statement") eager.add(next);
  }
  const isEager = ({ path }) => [...eager].some((name) => name.endsWith(path));
  const files = outputFiles.filter(isEager);
  expect(files).toHaveLength(eager.size);
  expect(
    files.reduce((sum, { contents }) => sum + gzipSync(contents).length, 0),
  ).toBeLessThanOrEqual(70_000);
  expect(outputFiles.some(({ text }) => text.includes("ramBudgetMb"))).toBe(false);
});
