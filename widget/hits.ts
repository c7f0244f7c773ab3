// Turns hits into elements. Nothing from a document is ever parsed as HTML.

import type { Hit } from "../src/browser.js";

/** Which fields of a document a hit shows, and where its links are relative to. */
export interface HitLayout {
  readonly title: string;
  readonly text: string;
  readonly url: string;
  readonly base: URL;
}

const LEAD_CHARACTERS = 160;

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Readonly<Record<string, string>>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function renderHit(hit: Hit, layout: HitLayout): HTMLAnchorElement {
  const title = marked(hit, layout.title) ?? [lead(hit, layout.title) || hit.id];
  const others = Object.keys(hit.highlights ?? {}).filter((field) => field !== layout.title);
  const snippet = marked(hit, layout.text) ?? marked(hit, others[0]) ?? [lead(hit, layout.text)];
  const href = linkOf(hit, layout);
  return element(
    "a",
    { part: "hit", ...(href && { href }) },
    element("span", { part: "title", dir: "auto" }, ...title),
    element("span", { part: "snippet", dir: "auto" }, ...snippet),
  );
}

/** The document's URL, or else its id as a path. Any scheme but HTTP could run a script. */
function linkOf(hit: Hit, { url: field, base }: HitLayout): string | undefined {
  try {
    const isUrl = /^https?:\/\//i.test(hit.id);
    const path = isUrl
      ? hit.id
      : `./${hit.id.replace(/^\/+/, "").split("/").map(encodeURIComponent).join("/")}`;
    const url = new URL(textOf(hit, field) || path, base);
    return /^https?:$/.test(url.protocol) ? url.href : undefined;
  } catch {
    return undefined;
  }
}

function textOf(hit: Hit, field: string, index = 0): string {
  return String(valuesAt(hit.doc, field)[index] ?? "");
}

/** The values under a dotted name, as highlights count them: lists opened, and nulls left out. */
function valuesAt(value: unknown, name: string): unknown[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesAt(item, name));
  if (value === null || value === undefined) return [];
  if (name === "") return [value];
  if (typeof value !== "object") return [];
  return Object.entries(value).flatMap(([key, member]) =>
    `${name}.`.startsWith(`${key}.`) ? valuesAt(member, name.slice(key.length + 1)) : [],
  );
}

function lead(hit: Hit, field: string): string {
  const text = textOf(hit, field);
  if (text.length <= LEAD_CHARACTERS) return text;
  return `${text.slice(0, LEAD_CHARACTERS).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** A field's best snippet with its matches in `mark` elements, if the query matches there. */
function marked(hit: Hit, field: string | undefined): (Node | string)[] | undefined {
  const highlight = field === undefined ? undefined : hit.highlights?.[field];
  const snippet = highlight?.snippets?.[0];
  if (!field || !highlight || !snippet) return undefined;
  const text = textOf(hit, field, snippet.index);
  const nodes: (Node | string)[] = [snippet.start > 0 ? "…" : ""];
  let at = snippet.start;
  for (const { index, start, end } of highlight.matches) {
    if (index !== snippet.index || start < at || end > snippet.end) continue;
    nodes.push(text.slice(at, start), element("mark", { part: "mark" }, text.slice(start, end)));
    at = end;
  }
  return [...nodes, text.slice(at, snippet.end), snippet.end < text.length ? "…" : ""];
}
