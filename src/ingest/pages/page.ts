import { posix } from "node:path";
import { ParsedDocument } from "../../schema/prepare.js";
import { lazily } from "../../util/promises.js";
import { decodeStrictly } from "../exact-json.js";
import { withoutId } from "../ids.js";
import type { Input } from "../inputs/input.js";
import type { Format, ReadOptions } from "../options.js";
import { Pending } from "../pending.js";
import {
  type Bytes,
  type Members,
  NOT_UTF8,
  type Notify,
  occurrences,
  type SourceRecord,
  TOO_LARGE,
} from "../records.js";
import { readMarkdown } from "./markdown.js";

const html = lazily(() => import("./html.js"));

const PROSE = ["title", "description", "body"];

interface PageContext {
  readonly input: Input;
  readonly options: ReadOptions;
  readonly notify: Notify;
}

/** A string is the problem of a page that is refused. */
async function fieldsOf(text: string, format: Format, notify: Notify): Promise<Members | string> {
  if (format === "html") return (await html()).readHtml(text);
  const lines = text.split("\n").map((line) => line.trimEnd());
  return format === "markdown" ? readMarkdown(lines, notify) : { body: lines.join("\n").trim() };
}

/**
 * Reads a text, Markdown or HTML file as one document. Unless the page states them, its id is the
 * file's path and its title is the file's name.
 */
export async function readPage(
  chunks: Bytes,
  format: Format,
  { input: { id }, options, notify }: PageContext,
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
  const fields = await fieldsOf(text, format, notify);
  if (typeof fields === "string") return { line: 1, problem: fields };
  const { title = id && posix.parse(id).name, ...others } =
    options.id === false ? withoutId(fields) : fields;
  return {
    line: 1,
    doc: new ParsedDocument({
      ...(id && { id }),
      ...(title !== undefined && { title }),
      ...others,
    }),
    prose: PROSE,
  };
}
