// The YAML or TOML between the fences at the top of a Markdown file.

import { messageOf } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import type { Members, Notify } from "../records.js";

/** Parsers take many times the memory of their text. Longer front matter stays in the body. */
const MAX_LENGTH = 256 * 1024;
/** Bounds how far YAML's aliases may multiply a value. */
const MAX_ALIASES = 100;
/** A line that begins a top-level entry of YAML. */
const YAML_KEY = /^("[^"]*"|'[^']*'|[^\s#:"'[{|>*-][^:]*):(?:[ \t]+(.*))?$/s;

export interface FrontMatter {
  readonly fields: Members;
  /** The lines that were not turned into fields. */
  readonly rest: readonly string[];
}

const firstLineOf = (error: unknown) => messageOf(error).split("\n")[0].replace(/:$/, "");

/** Throws if the text is not valid. */
async function parseYaml(text: string): Promise<unknown> {
  const { parseDocument, visit } = await import("yaml");
  // The check for repeated keys takes quadratic time. Without it, the last of them wins.
  const options = { merge: true, uniqueKeys: false, prettyErrors: false, resolveKnownTags: false };
  const document = parseDocument(text, { ...options, logLevel: "silent" });
  if (document.errors.length > 0) throw document.errors[0];
  visit(document, {
    Scalar(_, node) {
      // Only what comes back digit for digit is a number: not 01234, 1.10 or .inf.
      if (typeof node.value === "number" && String(node.value) !== node.source)
        node.value = node.source;
    },
  });
  // The round trip copies what aliases share, and throws for a value that holds itself.
  return JSON.parse(JSON.stringify(document.toJS({ maxAliasCount: MAX_ALIASES })));
}

function plainToml(value: unknown): unknown {
  // The parser's dates print as they were written: with an offset, without, or as a day alone.
  if (value instanceof Date) return value.toISOString().replace(/\.000(?=$|[Z+-])/, "");
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (Array.isArray(value)) return value.map(plainToml);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plainToml(item)]));
}

async function parseToml(text: string): Promise<unknown> {
  const { parse } = await import("smol-toml");
  return plainToml(parse(text, { integersAsBigInt: "asNeeded", maxDepth: 64 }));
}

/**
 * Saves what it can of YAML that is not valid as a whole, such as `title: Git: a primer`. Each
 * top-level entry is parsed alone, and one line that still fails is taken as plain text.
 */
async function salvageYaml(lines: readonly string[]): Promise<FrontMatter | undefined> {
  const entries: string[][] = [];
  for (const line of lines) {
    if (YAML_KEY.test(line)) entries.push([line]);
    else if (line === "" || line.startsWith("#")) continue;
    else if (/^[\s\]}-]/.test(line) && entries.length > 0) entries[entries.length - 1].push(line);
    else return undefined;
  }
  const fields: [string, unknown][] = [];
  const rest: string[][] = [];
  for (const entry of entries) {
    const parsed = await parseYaml(entry.join("\n")).catch(() => undefined);
    const [, key, text = ""] = YAML_KEY.exec(entry[0]) ?? [];
    if (isRecord(parsed)) fields.push(...Object.entries(parsed));
    else if (entry.length > 1 || /^[[{&]/.test(text)) rest.push(entry);
    else fields.push([key.trim(), text.replace(/^(["'])(.*)\1$/s, "$2")]);
  }
  return { fields: Object.fromEntries(fields), rest: rest.flat() };
}

/** Splits a page into the fields of its front matter, if it has any, and its other lines. */
export async function splitFrontMatter(
  lines: readonly string[],
  notify: Notify,
): Promise<FrontMatter> {
  const none = { fields: {}, rest: lines };
  const start = lines.findIndex((line) => line !== "");
  const isToml = lines[start] === "+++" || lines[start] === "---toml";
  if (!isToml && lines[start] !== "---" && lines[start] !== "---yaml") return none;
  const fence = lines[start].slice(0, 3);
  const end = lines.findIndex(
    (line, i) => i > start && (line === fence || (!isToml && line === "...")),
  );
  if (end < 0) return none;
  const [inner, body] = [lines.slice(start + 1, end), lines.slice(end + 1)];
  const text = `${inner.join("\n")}\n`;
  if (text.length > MAX_LENGTH) {
    notify(`the front matter is longer than ${MAX_LENGTH} characters, so it stays in "body"`, 1);
    return none;
  }
  try {
    const fields = await (isToml ? parseToml(text) : parseYaml(text));
    if (isRecord(fields)) return { fields, rest: body };
    // Text between two horizontal rules is valid YAML too, but no front matter.
    return text.trim() === "" ? { fields: {}, rest: body } : none;
  } catch (error) {
    const saved = isToml ? undefined : await salvageYaml(inner);
    const outcome = saved ? "was read entry by entry" : 'stays in "body"';
    const language = isToml ? "TOML" : "YAML";
    notify(`the front matter is not valid ${language}, and ${outcome}: ${firstLineOf(error)}`, 1);
    return saved ? { fields: saved.fields, rest: [...saved.rest, ...body] } : none;
  }
}
