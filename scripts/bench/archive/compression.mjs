import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { varve } from "../measure.mjs";
import { ROOT, scratch } from "../setup.mjs";

/** No public call tells how much of a segment its stored documents take. */
async function engine() {
  const outfile = `${ROOT}.cache/stored-bytes.mjs`;
  const contents = `
    export { openIndex } from "./src/index.ts";
    export { Io } from "./src/store/io.ts";`;
  const stdin = { contents, resolveDir: ROOT };
  await build({
    stdin,
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
  });
  return import(pathToFileURL(outfile));
}

/** A log as JSON Lines, with the line's number as its id. */
export function logAsJsonLines(path) {
  const file = join(scratch("log-lines"), `${basename(path)}.jsonl`);
  const lines = readFileSync(path, "utf8").split("\n").filter(Boolean);
  writeFileSync(
    file,
    lines.map((line, id) => `${JSON.stringify({ id: `${id}`, line })}\n`).join(""),
  );
  return file;
}

/** The size of a file's stored documents and of its whole index, as shares of its gzip. */
export async function storedShare(file, compression, flags = []) {
  const { openIndex, Io } = await engine();
  const folder = scratch("compression");
  await varve(["add", folder, file, "--compression", compression, ...flags]);
  const index = await openIndex(folder);
  let stored = 0;
  for (const segment of (await index.snapshot()).reader.leaves)
    stored += (await segment.openFile(new Io())).documents().storedBytes;
  const gzip = gzipSync(readFileSync(file)).length;
  return { gzip, stored: stored / gzip, whole: (await index.info()).bytes / gzip };
}
