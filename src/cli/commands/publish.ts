import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { InvalidArgumentError } from "commander";
import type { CommitRef } from "../../index.js";
import { loadPublish, openDirectory, type PublishResult } from "../../internal.js";
import { parseDuration } from "../../util/duration.js";
import {
  atOption,
  commaList,
  duration,
  each,
  indexCommand,
  type JsonFlag,
  type Register,
  report,
} from "../command.js";
import { openIndex } from "../open.js";
import { formatBytes, note, plural } from "../output.js";

interface PublishFlags extends JsonFlag {
  at?: CommitRef;
  fields?: string[];
  omit?: string[];
  maxFileSize?: number;
  keep?: string;
  searchBox?: boolean;
}

const DEFAULT_FILE_BYTES = 20_000_000;
const [SMALLEST_FILE_BYTES, LARGEST_FILE_BYTES] = [16_000, 2 ** 30];

function fileSize(text: string): number {
  const parts = /^(\d+(?:\.\d+)?) ?(?:([kmg])(i)?)?b?$/i.exec(text);
  const power = parts?.[2] ? 1 + "kmg".indexOf(parts[2].toLowerCase()) : 0;
  const bytes = parts ? Math.floor(Number(parts[1]) * (parts[3] ? 1024 : 1000) ** power) : 0;
  if (bytes >= SMALLEST_FILE_BYTES && bytes <= LARGEST_FILE_BYTES) return bytes;
  throw new InvalidArgumentError("It must be a size from 16kB to 1GiB, such as 256kB or 20MB.");
}

/** The search box's script and the files that it loads, from this package's dist/browser. */
async function searchBoxFiles(): Promise<Map<string, Uint8Array>> {
  const home = dirname(createRequire(import.meta.url).resolve("varve/package.json"));
  const folder = join(home, "dist/browser");
  const code = (await readdir(join(folder, "search-box"))).map((name) => `search-box/${name}`);
  const files = new Map<string, Uint8Array>();
  for (const name of [...code, "search-box.LICENSES.txt", "search-box.js"])
    files.set(name, await readFile(join(folder, name)));
  return files;
}

function describe({ generation, documents, totalBytes, files, bytes, removed }: PublishResult) {
  return (
    `Published generation ${generation}: ${plural(documents, "document")}, ` +
    `${formatBytes(totalBytes)}. Sent ${plural(files, "file")}, ${formatBytes(bytes)}` +
    (removed > 0 ? `, and removed ${plural(removed, "old file")}` : "")
  );
}

async function run(
  location: string,
  destination: string,
  flags: PublishFlags,
  signal: AbortSignal,
) {
  const { at, fields, omit, keep = "1d" } = flags;
  const index = await openIndex(location, { signal });
  const snapshot = await index.snapshot({ at, signal });
  const scratch = await mkdtemp(join(tmpdir(), "varve-publish-"));
  try {
    const { publish } = await loadPublish();
    const result = await publish(snapshot.reader, await openDirectory(destination), {
      scratch: await openDirectory(scratch),
      maxFileBytes: flags.maxFileSize ?? DEFAULT_FILE_BYTES,
      keepMs: parseDuration(keep),
      fields,
      omit,
      assets: flags.searchBox ? await searchBoxFiles() : undefined,
      signal,
    });
    await report(flags, result, () => describe(result));
    if (result.kept > 0) {
      note(
        `note: ${plural(result.kept, "file")} of earlier publications stay for their visitors, ` +
          "with any documents that were deleted since. --keep 0 removes them now",
      );
    }
  } finally {
    await rm(scratch, { recursive: true, force: true });
    await snapshot.close();
    await index.close();
  }
}

export const publishCommand: Register = (program, signal) => {
  indexCommand(program, "publish", "Write one commit to a folder or bucket, for a static host", [
    "varve publish ./index ./site/search --search-box",
    "varve publish ./books s3://my-site/search --omit price,supplier",
  ])
    .argument("<destination>", "a path, s3://bucket/prefix or az://container/prefix")
    .addOption(atOption())
    .option("--fields <names>", "publish only these fields, and the id", each(commaList))
    .option("--omit <names>", "leave these fields out", each(commaList))
    .option(
      "--max-file-size <size>",
      "the largest data file (default: 20MB); up to 256kB, the host needs no ranges",
      fileSize,
    )
    .option("--keep <duration>", "how long old files stay for visitors (default: 1d)", duration)
    .option("--search-box", "also write search-box.js, which defines <varve-search>")
    .action((location: string, destination: string, flags: PublishFlags) =>
      run(location, destination, flags, signal),
    );
};
