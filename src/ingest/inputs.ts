// The command's arguments → the files to read.

import { createReadStream, type Dirent, readFileSync, type Stats, statSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join, resolve, sep } from "node:path";
import { compareText } from "../codec/text.js";
import { InvalidInputError } from "../util/errors.js";
import { yieldToEventLoop } from "../util/platform.js";
import { CHUNK_BYTES } from "./bytes.js";
import { isBucketLocation, listObjects, ObjectReader } from "./inputs/bucket.js";
import {
  fileError,
  formatOf,
  INDEX_MARKER,
  type Input,
  isHidden,
  type StoredFile,
} from "./inputs/input.js";
import { openPipe, pipeInput } from "./inputs/pipes.js";
import { type Format, isPage } from "./options.js";
import type { Bytes, Warn } from "./records.js";

/** A stored file whose id is not known yet, since that depends on the other arguments. */
type Found = Omit<StoredFile, "id">;

const onDisk = (name: string, { size, mtimeMs }: Stats, inFolder: boolean): Found => ({
  name,
  path: resolve(name),
  inFolder,
  size,
  modified: mtimeMs,
});

/** After so many small files, timers, uploads and Ctrl-C get a turn. */
const FILES_PER_TURN = 32;

/** `undefined` for a link that leads nowhere. */
function statsOf(path: string, entry: Dirent): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (entry.isSymbolicLink()) return undefined;
    throw fileError(path, error);
  }
}

/** Passes over hidden names, indexes, and links to folders, which may lead in a circle. */
async function walk(folder: string, into: Found[], signal: AbortSignal): Promise<Found[]> {
  signal.throwIfAborted();
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) =>
    Promise.reject(fileError(folder, error)),
  );
  if (entries.some(({ name }) => INDEX_MARKER.test(name))) return into;
  for (const entry of entries.sort((a, b) => compareText(a.name, b.name))) {
    if (isHidden(entry.name)) continue;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await walk(path, into, signal);
    else {
      if (into.length % FILES_PER_TURN === 0) await yieldToEventLoop();
      const stats = statsOf(path, entry);
      if (stats?.isFile()) into.push(onDisk(path, stats, true));
    }
  }
  return into;
}

/**
 * Only the first of these kinds that a folder holds is read. Beside pages, data files are seldom
 * documents. Beside JSON or CSV, a workbook is often a copy, and a log a by-product.
 */
const PREFERENCE: readonly ((format: Format | undefined) => boolean)[] = [
  isPage,
  (format) => format === "jsonl" || format === "json" || format === "csv" || format === "tsv",
  (format) => format === "parquet" || format === "xlsx",
  (format) => format === "log",
];

function chooseFiles(
  folder: string,
  files: Found[],
  wanted: Format | undefined,
  warn: Warn,
): Found[] {
  const having = (accepts: (format: Format | undefined) => boolean) =>
    files.filter(({ name }) => accepts(formatOf(name)));
  const choices = wanted ? [having((format) => format === wanted), files] : PREFERENCE.map(having);
  const chosen = choices.find((choice) => choice.length > 0);
  if (!chosen)
    throw new InvalidInputError(
      `${folder}: the folder holds no files of a known kind. Give --format`,
    );
  if (chosen.length < files.length) {
    const taken = new Set(chosen);
    const example = files.find((file) => !taken.has(file))?.name;
    warn(
      `${folder}: passed over ${files.length - chosen.length} of ${files.length} files as other kinds, such as ${example}`,
    );
  }
  return chosen;
}

/** The parts of a file's full path. An object's begin with its bucket. */
const partsOf = (name: string) =>
  isBucketLocation(name) ? name.split("/").slice(1) : resolve(name).split(sep);

/** How many parts all the folders begin with. */
function commonLength(folders: readonly string[][]): number {
  const [first = []] = folders;
  const differing = first.findIndex((part, i) => folders.some((folder) => folder[i] !== part));
  return differing < 0 ? first.length : differing;
}

/**
 * A stream takes four trips through Node's thread pool, which for a file of one chunk cost far more
 * than reading it does.
 */
async function* readSmallFile(path: string, position: number): Bytes {
  if (position % FILES_PER_TURN === 0) await yieldToEventLoop();
  const bytes = readFileSync(path);
  if (bytes.length > 0) yield bytes;
}

/** Makes stored files readable. They should be read in this order, since objects are read ahead. */
export function openFiles(files: readonly StoredFile[], signal: AbortSignal): Input[] {
  const objects = new ObjectReader(files, signal);
  return files.map((stored, position) => {
    const { name, id, inFolder, size, remote, path = name } = stored;
    const highWaterMark = Math.min(CHUNK_BYTES, Math.max(4096, size));
    return {
      name,
      id,
      inFolder,
      size,
      stored,
      format: formatOf(name),
      range: (start, end) =>
        remote
          ? objects.range(stored, start, end)
          : createReadStream(path, { start, end: end - 1, highWaterMark }),
      read() {
        if (remote) return objects.whole(position);
        if (size <= CHUNK_BYTES) return readSmallFile(path, position);
        return createReadStream(path, { highWaterMark });
      },
    };
  });
}

/** `-` stands for standard input, and a folder, or a prefix in a bucket, for the files in it. */
export async function findInputs(
  paths: readonly string[],
  format: Format | undefined,
  signal: AbortSignal,
  warn: Warn,
): Promise<Input[]> {
  const found: (Found[] | Input)[] = [];
  const folders: string[][] = [];
  const take = (name: string, files: Found[]) => {
    const isFolder = files[0]?.inFolder ?? true;
    found.push(isFolder ? chooseFiles(name, files, format, warn) : files);
    const parts = partsOf(name);
    folders.push(isFolder && parts.at(-1) !== "" ? parts : parts.slice(0, -1));
  };
  for (const path of paths) {
    if (path === "-" || path === "/dev/stdin") {
      found.push(pipeInput("standard input", undefined, async () => process.stdin, signal));
    } else if (isBucketLocation(path)) {
      const { name, files } = await listObjects(path, signal);
      take(name, files);
    } else {
      const stats = await stat(path).catch((error) => Promise.reject(fileError(path, error)));
      if (stats.isFile()) take(path, [onDisk(path, stats, false)]);
      else if (stats.isDirectory()) take(path, await walk(path, [], signal));
      else found.push(pipeInput(path, formatOf(path), () => openPipe(path, stats), signal));
    }
  }
  const base = commonLength(folders);
  // macOS spells accents in names as separate characters, which `normalize` joins.
  const idOf = (name: string) =>
    partsOf(name).slice(base).join("/").replace(/\.gz$/i, "").normalize();
  const stored = found.flatMap((each) => (Array.isArray(each) ? each : []));
  const opened = openFiles(
    stored.map((file) => ({ ...file, id: idOf(file.name) })),
    signal,
  ).values();
  return found.flatMap((each) =>
    Array.isArray(each) ? each.map(() => opened.next().value as Input) : each,
  );
}
