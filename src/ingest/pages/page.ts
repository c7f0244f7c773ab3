import { posix } from "node:path";
import { ParsedDocument } from "../../schema/prepare.js";
import { decodeStrictly } from "../exact-json.js";
import type { Format } from "../options.js";
import { Pending } from "../pending.js";
import { type Bytes, NOT_UTF8, occurrences, type SourceRecord, TOO_LARGE } from "../records.js";
import { readMarkdown } from "./markdown.js";

async function fieldsOf(text: string, format: Format): Promise<Record<string, unknown> | string> {
  if (format === "html") return (await import("./html.js")).readHtml(text);
  const lines = text.split("\n").map((line) => line.trimEnd());
  return format === "markdown" ? readMarkdown(lines) : { body: lines.join("\n").trim() };
}

/** Reads a text, Markdown or HTML file as one document. Its title is the file's name, unless it states one. */
export async function readPage(
  chunks: Bytes,
  format: Format,
  id: string | undefined,
): Promise<SourceRecord> {
  const pending = new Pending();
  for await (const chunk of chunks) if (pending.add(chunk)) break;
  const bytes = pending.take();
  if (!bytes) return { line: 1, problem: TOO_LARGE };
  const text = decodeStrictly(bytes);
  if (text === undefined) {
    return {
      line: 1 + occurrences(new TextDecoder().decode(bytes).split("\ufffd")[0], "\n"),
      problem: NOT_UTF8,
    };
  }
  const fields = await fieldsOf(text, format);
  if (typeof fields === "string") return { line: 1, problem: fields };
  const { title = id && posix.parse(id).name, ...others } = fields;
  return {
    line: 1,
    doc: new ParsedDocument({
      ...(id && { id }),
      ...(title !== undefined && { title }),
      ...others,
    }),
  };
}
