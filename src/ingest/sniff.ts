// Tells the format of a text whose name does not say, or does not say enough.

import { stampedShare } from "./logs/lines.js";
import { findTimestamp } from "./logs/timestamps.js";
import type { Format } from "./options.js";
import { type Notify, occurrences, UnreadableError } from "./records.js";

/** `sniff` is given this much of a text, unless the text is shorter. */
export const SNIFF_BYTES = 4096;

const HTML = /^\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b/i;
/** A bracket begins JSON, but also the time or level of a log's line. */
const JSON_START = /^\s*(\{\s*(["}]|$)|\[\s*([[{"\]]|$))/;

function firstLines(start: string): string[] {
  const lines = start.split("\n");
  if (lines.length > 1 && Buffer.byteLength(start) >= SNIFF_BYTES) lines.pop();
  return lines.filter((line) => line.trim() !== "").slice(0, 20);
}

/** The first lines with each quoted cell masked, since it may hold line breaks and delimiters. */
const firstRows = (start: string) =>
  start
    .replace(/(?<=^|[\t,;|])"(?:[^"]|"")*"/gm, "x")
    .split("\n", 20)
    .filter((line) => line.trim() !== "");

/**
 * Whether a line could be a header above `next`. Sentences have commas too, but end in full stops.
 */
function isHeader(line: string, next = ""): boolean {
  if (/[.!?](\s|$)/.test(line) || findTimestamp(line)) return false;
  return [..."\t,;|"].some(
    (mark) => line.includes(mark) && occurrences(line, mark) <= occurrences(next, mark),
  );
}

/** A stricter test than `isHeader`: short names without digits, over rows of just that width. */
function isPlainTable([header, ...rows]: readonly string[]): boolean {
  return [..."\t,;|"].some((mark) => {
    const names = header.split(mark);
    return (
      names.length > 1 &&
      rows.length > 0 &&
      names.every((name) => /^ ?[\p{L}_@][\p{L}\p{N}_ .()-]{0,30}$/u.test(name)) &&
      rows.slice(0, 3).every((row) => occurrences(row, mark) === names.length - 1)
    );
  });
}

/** A .txt file is one document, unless it plainly is a log or a spreadsheet's table. */
function sniffText(start: string, notify: Notify): Format {
  const [lines, rows] = [firstLines(start), firstRows(start)];
  if (lines.length > 2 && findTimestamp(lines[0]) && stampedShare(lines) > 0.8) {
    notify(
      "the lines have timestamps, so they are read as a log. For one document, give --format text",
    );
    return "log";
  }
  // A spreadsheet saves "Text" and "Unicode Text" with tabs, as .txt.
  const tabs = rows
    .slice(0, start.length < SNIFF_BYTES ? undefined : -1)
    .map((row) => occurrences(row.trimStart(), "\t"));
  if (tabs.length < 2 || tabs[0] === 0 || tabs.slice(0, 3).some((count) => count !== tabs[0]))
    return "text";
  notify("the lines hold tabs, so they are read as a table. For one document, give --format text");
  return "tsv";
}

/** Programs also write JSON and tables under the name of a log. */
function sniffLog(start: string): Format {
  const lines = firstLines(start);
  if (lines.length === 0) return "log";
  const isJson = lines.every((line) => /^\s*([[\]{}"]|$)/.test(line));
  if (JSON_START.test(start) && isJson) return "jsonl";
  return isPlainTable(firstRows(start)) ? "csv" : "log";
}

/** `named` is the format that the file's name suggests, if any. */
export function sniff(start: string, named: Format | undefined, notify: Notify): Format {
  if (named === "text") return sniffText(start, notify);
  if (named === "log") return sniffLog(start);
  const [lines, rows] = [firstLines(start), firstRows(start)];
  if (lines.length === 0 || JSON_START.test(start)) return "jsonl";
  if (HTML.test(start)) return "html";
  if (findTimestamp(lines[0]) && stampedShare(lines) >= 0.25) return "log";
  if (/^\s*[[{]/.test(start) || /^\{"/m.test(start)) return "jsonl";
  if (/^"?sep=/i.test(start) || rows.slice(0, 4).some((row, i) => isHeader(row, rows[i + 1])))
    return "csv";
  if (stampedShare(lines) >= 0.5) return "log";
  throw new UnreadableError(
    "the format is not clear from the name or the first lines: give --format",
    1,
  );
}
