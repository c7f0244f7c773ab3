import type { ListedObject } from "../../store/remote/service.js";
import {
  DeniedError,
  hasCode,
  InvalidInputError,
  messageOf,
  NotFoundError,
} from "../../util/errors.js";
import type { Format } from "../options.js";
import type { Bytes } from "../records.js";

/** A file on disk or an object in a bucket. It is plain data, so any thread can open it. */
export interface StoredFile {
  /** Its path or URL, which messages call it by. */
  readonly name: string;
  /** Its path below the folder that holds all the arguments. A page has this as its id. */
  readonly id: string;
  readonly inFolder: boolean;
  readonly size: number;
  /** When it was last written, in milliseconds since 1970. */
  readonly modified: number;
  /** For a file on disk: its absolute path. */
  readonly path?: string;
  /** For an object: the location of its bucket, with any parameters, and its entry there. */
  readonly remote?: { readonly bucket: string; readonly object: ListedObject };
}

/** Something to read: a stored file, or a pipe, which has no id and a size of NaN. */
export interface Input extends Pick<StoredFile, "name" | "inFolder" | "size"> {
  readonly id: string | undefined;
  readonly stored?: StoredFile;
  /** What its extension says. */
  readonly format: Format | undefined;
  /** Its bytes from `start` up to, but without, `end`. A pipe has no ranges. */
  readonly range?: (start: number, end: number) => Bytes;
  /** Its bytes from the start. `again` says whether it will be read once more. */
  read(again: boolean): Bytes;
  close?(): Promise<void>;
}

const EXTENSIONS: readonly (readonly [Format, RegExp])[] = [
  ["jsonl", /\.(jsonl|ndjson|jsonlines)$/],
  ["json", /\.(json|geojson|topojson)$/],
  ["csv", /\.csv$/],
  ["tsv", /\.(tsv|tab)$/],
  ["text", /\.(txt|text)$/],
  ["markdown", /\.(md|markdown|mdx)$/],
  ["html", /\.(html?|xhtml)$/],
  ["parquet", /\.(parquet|parq|pq)$/],
  ["xlsx", /\.xls[xm]$/],
  // Rotation appends a number or a date.
  [
    "log",
    /([._-]log|\.out|\.err|(^|[/\\])(log|syslog|messages|secure|dmesg|maillog))([._-]\d[\d._-]*|\.old)?$/,
  ],
];

export function formatOf(path: string): Format | undefined {
  const name = path
    .toLowerCase()
    .replace(/ /g, "")
    .replace(/\.(gz|gzip)$/, "");
  return EXTENSIONS.find(([, extension]) => extension.test(name))?.[0];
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

/** Names that are passed over in a folder. Excel keeps `~$name.xlsx` beside an open workbook. */
export const isHidden = (name: string) => /^(\.|~\$|node_modules$)/.test(name);

/** A folder with such a file is an index or a published one, and no input. */
export const INDEX_MARKER = /(?<=^|\/)varve(-published)?\.json$/;
