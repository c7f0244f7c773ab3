// One input → batches of records or of rows, whatever its packing, encoding and format.

import { peek, unpack } from "./bytes.js";
import { Text } from "./encoding.js";
import { fileError, type Input, isPage } from "./inputs.js";
import { readJsonLines } from "./json-lines.js";
import type { Format, ReadOptions } from "./options.js";
import {
  type Bytes,
  type Notify,
  occurrences,
  type SourceRecord,
  UnreadableError,
} from "./records.js";
import type { TableBatch } from "./tables/table.js";

export type Batch = SourceRecord[] | TableBatch;

export interface Reading {
  readonly options: ReadOptions;
  /** The fields that a table's headings may mean. */
  readonly known: readonly string[];
  /** Whether the input will be read once more. */
  readonly again: boolean;
  /** Reads no further than it takes to see that an input is no table. */
  readonly tablesOnly?: boolean;
  notify: Notify;
  onBytes(count: number): void;
}

const HEAD_BYTES = 4096;
const isTable = (format: Format) => format === "csv" || format === "tsv";
const HTML = /^\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b/i;

/** The format of an input whose name does not tell, or does not tell enough. */
function sniff(start: string, format: Format | undefined, notify: Notify): Format {
  // A quoted cell may hold line breaks and delimiters of its own.
  const lines = start
    .replace(/(?<=^|[\t,;|])"(?:[^"]|"")*"/gm, "x")
    .split("\n", 20)
    .filter((line) => line.trim() !== "");
  if (format === "text") {
    // A spreadsheet saves "Text" and "Unicode Text" with tabs, as .txt.
    const tabs = lines
      .slice(0, start.length < HEAD_BYTES ? undefined : -1)
      .map((line) => occurrences(line.trimStart(), "\t"));
    if (tabs.length < 2 || tabs[0] === 0 || tabs.slice(0, 3).some((count) => count !== tabs[0]))
      return format;
    notify(
      "the lines hold tabs, so they are read as a table. For one document, give --format text",
    );
    return "tsv";
  }
  if (lines.length === 0 || /^\s*[[{]/.test(start)) return "jsonl";
  if (HTML.test(start)) return "html";
  if (/^\{"/m.test(start)) return "jsonl";
  // Sentences have commas too, but headings have no full stops at their ends.
  const isHeader = (line: string, i: number) =>
    !/[.!?](\s|$)/.test(line) &&
    [..."\t,;|"].some(
      (mark) =>
        line.includes(mark) && occurrences(line, mark) <= occurrences(lines[i + 1] ?? "", mark),
    );
  if (/^"?sep=/i.test(start) || lines.slice(0, 4).some(isHeader)) return "csv";
  throw new UnreadableError(
    "the format is not clear from the name or the first lines: give --format",
    1,
  );
}

/** Whether JSON is an array, or is laid out over several lines. Either comes under the other's name. */
function spansLines(start: string, format: Format): boolean {
  if (/^\s*\[\s*([{\]]|$)|^\s*\{[ \t]*\n/.test(start)) return true;
  const [first, second] = start.trimStart().split("\n", 2);
  return (
    /\},\s*$/.test(first) ||
    (format === "json" && !(/^\{.*\}\s*$/s.test(first) && second?.startsWith("{")))
  );
}

async function* counted(
  chunks: Bytes,
  onBytes: (count: number) => void,
): AsyncGenerator<Uint8Array, void> {
  for await (const chunk of chunks) {
    onBytes(chunk.length);
    yield chunk;
  }
}

/** Throws `UnreadableError` where the rest of the input cannot be read. */
export async function* readInput(input: Input, reading: Reading): AsyncGenerator<Batch> {
  const { options, known, notify } = reading;
  const stated =
    options.format ?? (input.format === "text" && !input.inFolder ? undefined : input.format);
  if (reading.tablesOnly && stated && !isTable(stated)) return;
  const raw = counted(input.read(reading.again), reading.onBytes);
  try {
    const bytes = await unpack(raw);
    const isHtml = (options.format ?? input.format) === "html";
    const text = new Text(bytes, { encoding: options.encoding, isHtml, notify });
    const { head, all } = await peek(text, HEAD_BYTES);
    const start = head.toString("utf8", 0, HEAD_BYTES);
    const format = stated ?? sniff(start, input.format, notify);
    if (reading.tablesOnly && !isTable(format)) return;
    if (isPage(format)) {
      yield [await (await import("./pages/page.js")).readPage(all, format, input.id)];
    } else if (isTable(format)) {
      const context = {
        options: { ...options, format },
        known,
        notify,
        isDamaged: () => text.damaged,
      };
      yield* (await import("./tables/table.js")).readTable(all, context);
    } else {
      yield* spansLines(start, format)
        ? (await import("./json-values.js")).readJsonValues(all)
        : readJsonLines(all);
    }
  } catch (error) {
    throw fileError(input.name, error);
  } finally {
    // Not awaited: a pipe that has stalled would only get to it with its next chunk.
    raw.return().catch(() => {});
  }
}
