const KEY = /^([\p{L}\p{N}_][\p{L}\p{N}_ .-]*):(?: +(.*))?$/su;
const ITEM = /^ *- +(.*)$/s;
/** What begins YAML's nested, folded and referring values. */
const BEYOND_PLAIN = /^[[{|>&*!]|^[^"'].*: /;

function scalar(given: string): unknown {
  const text = given.trim();
  if (/^'.*'$/s.test(text)) return text.slice(1, -1).replaceAll("''", "'");
  if (/^".*"$/s.test(text)) {
    try {
      return JSON.parse(text);
    } catch {
      return text.slice(1, -1);
    }
  }
  const bare = text.split(" #")[0].trim();
  if (bare === "true" || bare === "false") return bare === "true";
  if (bare === "null" || bare === "~") return null;
  // Only what comes back digit for digit is a number: not 01234, nor 1.10.
  return Number.isFinite(Number(bare)) && String(Number(bare)) === bare ? Number(bare) : bare;
}

/** The value of a key and the lines below it, or `undefined` if it is more than a plain value or a list of them. */
function entryValue(inline: string, below: readonly string[]): unknown {
  if (inline === "") {
    const items = below.map((line) => ITEM.exec(line)?.[1]);
    const arePlain = items.every((item) => item !== undefined && !BEYOND_PLAIN.test(item));
    return !arePlain ? undefined : items.length > 0 ? (items as string[]).map(scalar) : null;
  }
  if (below.length > 0) return undefined;
  const list = /^\[([^[\]{}]*)\]$/.exec(inline)?.[1];
  if (list !== undefined) return (list.match(/"[^"]*"|'[^']*'|[^,\s][^,]*/g) ?? []).map(scalar);
  return /^[[{|>&*!]/.test(inline) ? undefined : scalar(inline);
}

/** The fields of the front matter, and the other lines. What is too intricate to be a field stays among those. */
function splitFrontMatter(lines: readonly string[]): {
  fields: Map<string, unknown>;
  rest: readonly string[];
} {
  const fields = new Map<string, unknown>();
  const end =
    lines[0] === "---"
      ? lines.findIndex((line, i) => i > 0 && (line === "---" || line === "..."))
      : -1;
  const entries: string[][] = [];
  for (const line of lines.slice(1, Math.max(0, end))) {
    if (line === "" || line.startsWith("#")) continue;
    if (KEY.test(line)) entries.push([line]);
    else if (/^[\s-]/.test(line) && entries.length > 0) entries[entries.length - 1].push(line);
    else return { fields, rest: lines };
  }
  if (entries.length === 0) return { fields, rest: lines };
  const kept = entries.filter(([first, ...below]) => {
    const [, key, inline = ""] = KEY.exec(first) as RegExpExecArray;
    const value = key === "body" ? undefined : entryValue(inline, below);
    if (value !== undefined && value !== null) fields.set(key.trim(), value);
    return value === undefined;
  });
  return { fields, rest: [...kept.flat(), ...lines.slice(end + 1)] };
}

function firstHeading(lines: readonly string[]): string | undefined {
  let fenced = false;
  for (const [i, line] of lines.entries()) {
    if (/^ {0,3}(```|~~~)/.test(line)) fenced = !fenced;
    else if (fenced) continue;
    else if (/^ {0,3}#{1,6}\s/.test(line)) return line.replace(/^ *#+|\s#+$/g, "").trim();
    else if (line !== "" && /^=+$/.test(lines[i + 1] ?? "")) return line.trim();
  }
  return undefined;
}

/** The body keeps its markup, which analyzers pass over as they do any punctuation. */
export function readMarkdown(lines: readonly string[]): Record<string, unknown> {
  const { fields, rest } = splitFrontMatter(lines);
  const title = fields.has("title") ? String(fields.get("title")) : firstHeading(rest);
  fields.delete("title");
  return { title, ...Object.fromEntries(fields), body: rest.join("\n").trim() };
}
