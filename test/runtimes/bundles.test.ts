import { join } from "node:path";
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
