import { once } from "node:events";

export { toJson } from "../ingest/exact-json.js";

const escapeCharacter = (character: string) =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/**
 * Shows the characters that could steer a terminal as escapes. Line breaks and tabs pass. JSON
 * keeps its meaning.
 */
export function harmless(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\p{Bidi_Control}\u2028\u2029]/gu, escapeCharacter);
}

/** A user's text on one line, cut to `width` characters. */
export function oneLine(text: string, width = Number.POSITIVE_INFINITY): string {
  const characters = [
    ...text
      .slice(0, 4 * width)
      .replace(/\s+/g, " ")
      .trim(),
  ];
  return characters.length > width
    ? `${characters.slice(0, width - 1).join("")}…`
    : characters.join("");
}

/** Writes a result, and waits while the reader of the pipe is behind. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(`${harmless(text)}\n`)) await once(process.stdout, "drain");
}

/** Writes progress or a warning. */
export function note(text: string): void {
  process.stderr.write(`${harmless(text)}\n`);
}

export function plural(count: number, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(bytes) / 3)));
  return power === 0
    ? `${Math.round(bytes)} B`
    : `${(bytes / 1000 ** power).toFixed(1)} ${" kMGT"[power]}B`;
}

/** Lines up rows in columns. */
export function table(rows: readonly (readonly string[])[]): string {
  const width = (column: number) =>
    rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = (rows[0] ?? []).map((_, column) => width(column));
  const line = (row: readonly string[]) =>
    row.map((cell, column) => cell.padEnd(widths[column])).join("  ");
  return rows.map((row) => line(row).trimEnd()).join("\n");
}
