// One input → batches of records or of rows, whatever its packing, encoding and format. The reader
// of each format, and any library that it needs, is loaded only when a file of that format is met.

import { lazily } from "../util/promises.js";
import { peek, unpack } from "./bytes.js";
import { Text } from "./encoding.js";
import { fileError, type Input } from "./inputs/input.js";
import { readJson } from "./json/read-json.js";
import { type Format, isPage, isTable, type ReadOptions } from "./options.js";
import type { Reading } from "./reading.js";
import { type Bytes, type InputRecord, UnreadableError } from "./records.js";
import { SNIFF_BYTES, sniff } from "./sniff.js";
import type { TableBatch } from "./tables/table.js";

const pages = lazily(() => import("./pages/page.js"));

export type Batch = InputRecord[] | TableBatch;

export async function* counted(
  chunks: Bytes,
  onBytes: (count: number) => void,
): AsyncGenerator<Uint8Array, void> {
  for await (const chunk of chunks) {
    onBytes(chunk.length);
    yield chunk;
  }
}

/**
 * The format that the flag or the file's name gives, unless the content has to be looked at too.
 */
export function statedFormat(input: Input, options: ReadOptions): Format | undefined {
  const isVague = input.format === "log" || (input.format === "text" && !input.inFolder);
  return options.format ?? (isVague ? undefined : input.format);
}

async function* readText(bytes: Bytes, input: Input, reading: Reading): AsyncGenerator<Batch> {
  const { options, notify, wants } = reading;
  const named = options.format ?? input.format;
  const text = new Text(bytes, {
    encoding: options.encoding,
    isHtml: named === "html",
    isLog: named === "log",
    notify,
  });
  const { head, all } = await peek(text, SNIFF_BYTES);
  const format =
    statedFormat(input, options) ??
    sniff(head.toString("utf8", 0, SNIFF_BYTES), input.format, notify);
  if (wants && !wants(format)) return;
  const context = { ...reading, input, isDamaged: () => text.damaged };
  if (isPage(format)) {
    yield [await (await pages()).readPage(all, format, context)];
  } else if (isTable(format)) {
    const { readTable } = await import("./tables/table.js");
    yield* readTable(all, { ...context, options: { ...options, format } });
  } else if (format === "log") yield* (await import("./logs/log.js")).readLog(all, context);
  else yield* readJson(all, format, context);
}

/** Throws `UnreadableError` where the rest of the input cannot be read. */
export async function* readInput(input: Input, reading: Reading): AsyncGenerator<Batch> {
  const { wants } = reading;
  const stated = statedFormat(input, reading.options);
  if (stated && wants && !wants(stated)) return;
  const raw = counted(input.read(reading.again), reading.onBytes);
  try {
    const { bytes, binary, wasPacked } = await unpack(raw);
    if (!binary) {
      if (stated === "parquet" || stated === "xlsx")
        throw new UnreadableError(`this is no ${stated} file. If it is text, give its --format`);
      yield* readText(bytes, input, reading);
      return;
    }
    if (wants && !wants(binary)) return;
    const { openSeekable } = await import("./inputs/seekable.js");
    const file = await openSeekable(wasPacked ? undefined : input, bytes, reading.onBytes);
    try {
      yield* binary === "parquet"
        ? (await import("./parquet/parquet.js")).readParquet(file, input.id ?? "", reading)
        : (await import("./xlsx/xlsx.js")).readXlsx(file, reading);
    } finally {
      await file.close();
    }
  } catch (error) {
    throw fileError(input.name, error);
  } finally {
    // Not awaited: a pipe that has stalled would only get to it with its next chunk.
    raw.return().catch(() => {});
  }
}
