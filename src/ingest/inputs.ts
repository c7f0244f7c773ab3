// The command's arguments → the files to read.

import { constants, createReadStream, openSync, type Stats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { dirname, join, relative, resolve, sep } from "node:path";
import type { Readable } from "node:stream";
import { compareText } from "../codec/text.js";
import { untilAborted } from "../util/chunks.js";
import {
  DeniedError,
  hasCode,
  InvalidInputError,
  messageOf,
  NotFoundError,
} from "../util/errors.js";
import { CHUNK_BYTES } from "./bytes.js";
import type { Format } from "./options.js";
import type { Bytes } from "./records.js";
import { Spool } from "./spool.js";

export interface Input {
  /** What messages call it. */
  readonly name: string;
  /** Its id, should it be one document: its path below the folder that holds all the arguments. */
  readonly id: string | undefined;
  /** What its extension says. */
  readonly format: Format | undefined;
  readonly inFolder: boolean;
  /** NaN for a pipe. */
  readonly size: number;
  /** Its bytes from the start. `again` says whether it will be read once more. */
  read(again: boolean): Bytes;
  close?(): Promise<void>;
}

const EXTENSIONS: readonly (readonly [Format, RegExp])[] = [
  ["jsonl", /\.(jsonl|ndjson|jsonlines)$/],
  ["json", /\.json$/],
  ["csv", /\.csv$/],
  ["tsv", /\.(tsv|tab)$/],
  ["text", /\.(txt|text)$/],
  ["markdown", /\.(md|markdown|mdx)$/],
  ["html", /\.(html?|xhtml)$/],
];

function formatOf(path: string): Format | undefined {
  const name = path
    .toLowerCase()
    .replace(/ /g, "")
    .replace(/\.(gz|gzip)$/, "");
  return EXTENSIONS.find(([, extension]) => extension.test(name))?.[0];
}

/** Whether a file of this format is one document. */
export function isPage(format: Format | undefined): boolean {
  return format === "text" || format === "markdown" || format === "html";
}

/** Says plainly why a file cannot be read. */
export function fileError(path: string, error: unknown): unknown {
  if (hasCode(error, "ENOENT", "ENOTDIR"))
    return new NotFoundError(`${path}: there is no such file or folder`);
  if (hasCode(error, "EACCES", "EPERM"))
    return new DeniedError(`${path}: there is no permission to read it`);
  return hasCode(error, "EISDIR", "EIO", "ELOOP")
    ? new InvalidInputError(`${path}: ${messageOf(error)}`)
    : error;
}

/** Passes over hidden names, node_modules, indexes, and links to folders, which may lead in a circle. */
async function walk(
  folder: string,
  into: [string, Stats][],
  signal: AbortSignal,
): Promise<[string, Stats][]> {
  signal.throwIfAborted();
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) =>
    Promise.reject(fileError(folder, error)),
  );
  if (entries.some(({ name }) => name === "varve.json")) return into;
  for (const entry of entries.sort((a, b) => compareText(a.name, b.name))) {
    if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await walk(path, into, signal);
    else {
      const stats = await stat(path).catch((error) =>
        entry.isSymbolicLink() ? undefined : Promise.reject(fileError(path, error)),
      );
      if (stats?.isFile()) into.push([path, stats]);
    }
  }
  return into;
}

/** A folder with any text, Markdown or HTML is taken for those alone: its data files are seldom documents. */
async function filesIn(
  folder: string,
  wanted: Format | undefined,
  signal: AbortSignal,
  warn: (text: string) => void,
) {
  const files = await walk(folder, [], signal);
  const having = (accepts: (format: Format | undefined) => boolean) =>
    files.filter(([path]) => accepts(formatOf(path)));
  const choices = wanted
    ? [having((format) => format === wanted), files]
    : [having(isPage), having(Boolean)];
  const chosen = choices.find((choice) => choice.length > 0);
  if (!chosen)
    throw new InvalidInputError(
      `${folder}: the folder holds no files of a known kind. Give --format`,
    );
  if (chosen.length < files.length) {
    const taken = new Set(chosen);
    const [example] = files.find((file) => !taken.has(file)) as [string, Stats];
    warn(
      `${folder}: passed over ${files.length - chosen.length} of ${files.length} files as other kinds, such as ${example}`,
    );
  }
  return chosen;
}

function commonFolder(folders: readonly string[]): string {
  return folders.reduce((common, folder) => {
    let shared = common;
    while (relative(shared, folder).split(sep)[0] === "..") shared = dirname(shared);
    return shared;
  }, folders[0]);
}

function pipeInput(
  name: string,
  format: Format | undefined,
  open: () => Promise<Readable>,
  signal: AbortSignal,
): Input {
  let stream: Readable | undefined;
  const spool = new Spool(
    untilAborted(
      (async function* () {
        stream = await open();
        yield* stream;
      })(),
      signal,
    ),
  );
  const close = () => {
    stream?.destroy();
    return spool.close();
  };
  return {
    name,
    id: undefined,
    format,
    inFolder: false,
    size: Number.NaN,
    read: (again) => spool.read(again),
    close,
  };
}

/** A named pipe is read as a socket: a file read that waits for its writer could not be interrupted. */
async function openPipe(path: string, stats: Stats): Promise<Readable> {
  if (!stats.isFIFO()) return createReadStream(path);
  const { Socket } = await import("node:net");
  return new Socket({
    fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
    readable: true,
    writable: false,
  });
}

/** `-` stands for standard input, and a folder for the files in it. */
export async function findInputs(
  paths: readonly string[],
  format: Format | undefined,
  signal: AbortSignal,
  warn: (text: string) => void,
): Promise<Input[]> {
  const given: [string, Stats | undefined][] = [];
  for (const path of paths) {
    if (path === "-" || path === "/dev/stdin") given.push([path, undefined]);
    else
      given.push([path, await stat(path).catch((error) => Promise.reject(fileError(path, error)))]);
  }
  const base = commonFolder(
    given.flatMap(([path, stats]) =>
      stats?.isDirectory() ? resolve(path) : stats?.isFile() ? dirname(resolve(path)) : [],
    ),
  );
  const fileInput = (path: string, { size }: Stats, inFolder: boolean): Input => ({
    name: path,
    // macOS spells accents in names as separate characters.
    id: relative(base, path).split(sep).join("/").replace(/\.gz$/i, "").normalize(),
    format: formatOf(path),
    inFolder,
    size,
    read: () =>
      createReadStream(path, { highWaterMark: Math.min(CHUNK_BYTES, Math.max(4096, size)) }),
  });
  const inputs: Input[] = [];
  for (const [path, stats] of given) {
    if (!stats)
      inputs.push(pipeInput("standard input", undefined, async () => process.stdin, signal));
    else if (stats.isFile()) inputs.push(fileInput(path, stats, false));
    else if (!stats.isDirectory())
      inputs.push(pipeInput(path, formatOf(path), () => openPipe(path, stats), signal));
    else
      for (const file of await filesIn(path, format, signal, warn))
        inputs.push(fileInput(...file, true));
  }
  return inputs;
}
