import { toJson } from "../exact-json.js";
import type { Members, Notify } from "../records.js";
import { splitFrontMatter } from "./front-matter.js";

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

const asText = (value: unknown) => (typeof value === "object" ? toJson(value) : String(value));

/** The body keeps its markup, which analyzers pass over as they do any punctuation. */
export async function readMarkdown(lines: readonly string[], notify: Notify): Promise<Members> {
  const { fields, rest } = await splitFrontMatter(lines, notify);
  const { title, body, ...others } = Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== null),
  );
  // An entry that is called "body" cannot be a field of its own, so it leads the text.
  const text = body === undefined ? rest : [`body: ${asText(body)}`, ...rest];
  return {
    title: title === undefined ? firstHeading(rest) : [title].flat().map(asText).join(","),
    ...others,
    body: text.join("\n").trim(),
  };
}
