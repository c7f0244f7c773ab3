// Gives a hit the `_highlightResult` and `_snippetResult` that the widgets show.

import type { Highlight, Hit } from "../../index.js";
import type { Params } from "./protocol.js";

type Range = { readonly start: number; readonly end: number };

/** With these tags, InstantSearch escapes the text itself before it puts in its own. */
const PLACEHOLDER = "__ais-highlight__";
const SNIPPET_WORDS = 10;

const escapeHtml = (text: string) =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** Part of a text with tags around its matches. The text never becomes markup. */
export function marked(
  text: string,
  matches: readonly Range[],
  params: Params,
  part?: Range,
): string {
  const { highlightPreTag: open = "<mark>", highlightPostTag: close = "</mark>" } = params;
  const { start, end } = part ?? { start: 0, end: text.length };
  const slice = (from: number, to: number) =>
    open === PLACEHOLDER ? text.slice(from, to) : escapeHtml(text.slice(from, to));
  let [html, at] = ["", start];
  for (const match of matches) {
    const [from, to] = [Math.max(start, match.start), Math.min(end, match.end)];
    if (from >= to) continue;
    html += slice(at, from) + open + slice(from, to) + close;
    at = to;
  }
  return html + slice(at, end);
}

/** The `count` words around the first match. */
function snippetOf(text: string, matches: readonly Range[], count: number, params: Params): string {
  const words = [...text.matchAll(/\S+/g)];
  if (words.length <= count) return marked(text, matches, params);
  const hit = words.findIndex((word) => word.index + word[0].length > (matches[0]?.start ?? 0));
  const first = Math.max(0, Math.min(words.length - count, hit - (count >>> 2)));
  const last = words[first + count - 1];
  const part = { start: words[first].index, end: last.index + last[0].length };
  const { snippetEllipsisText: dots = "…" } = params;
  const after = first + count < words.length ? dots : "";
  return (first > 0 ? dots : "") + marked(text, matches, params, part) + after;
}

const covers = (attribute: string, path: string) =>
  attribute === "*" || `${path}.`.startsWith(`${attribute}.`);

/**
 * A copy of a document in which each value is replaced by what `describe` gives for it. Values for
 * which it gives nothing are left out.
 */
function described(
  { doc, highlights = {} }: Hit,
  describe: (path: string, text: string, matches: Highlight["matches"]) => object | undefined,
): object {
  // Highlights number a field's values in the order of the document, without its nulls.
  const seen = new Map<string, number>();
  const visit = (value: unknown, path: string): unknown => {
    if (value === null || value === undefined || ArrayBuffer.isView(value)) return undefined;
    if (Array.isArray(value)) {
      const items = value.map((item) => visit(item, path));
      return items.some((item) => item) ? items.map((item) => item ?? {}) : undefined;
    }
    if (typeof value === "object" && !(value instanceof Date)) {
      const members = Object.entries(value)
        .map(([name, member]) => [name, visit(member, path ? `${path}.${name}` : name)])
        .filter(([, member]) => member);
      return members.length > 0 ? Object.fromEntries(members) : undefined;
    }
    const index = seen.get(path) ?? 0;
    seen.set(path, index + 1);
    const all = Object.hasOwn(highlights, path) ? highlights[path].matches : [];
    const text = value instanceof Date ? value.toISOString() : String(value);
    return describe(
      path,
      text,
      all.filter((match) => match.index === index),
    );
  };
  return visit(doc, "") ?? {};
}

export function widgetHit(hit: Hit, params: Params): object {
  const { attributesToHighlight = ["*"], attributesToSnippet = [] } = params;
  const matchLevel = (matches: readonly Range[]) => (matches.length > 0 ? "full" : "none");
  const highlighted = described(hit, (path, text, matches) => {
    if (!attributesToHighlight.some((attribute) => covers(attribute, path))) return undefined;
    const matchedWords = [...new Set(matches.map(({ start, end }) => text.slice(start, end)))];
    return { value: marked(text, matches, params), matchLevel: matchLevel(matches), matchedWords };
  });
  const snippets = attributesToSnippet.map((spec) => /^(.*?)(?::(\d+))?$/s.exec(spec) as string[]);
  const shortened = described(hit, (path, text, matches) => {
    const spec = snippets.find(([, attribute]) => covers(attribute, path));
    const count = Math.max(1, Number(spec?.[2] ?? SNIPPET_WORDS));
    return (
      spec && { value: snippetOf(text, matches, count, params), matchLevel: matchLevel(matches) }
    );
  });
  return { ...hit.doc, objectID: hit.id, _highlightResult: highlighted, _snippetResult: shortened };
}
