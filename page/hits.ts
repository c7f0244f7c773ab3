import type { Fields } from "../src/schema/schema.js";
import { collectValues } from "../src/schema/values.js";
import type { TextRange } from "../src/search/highlight/highlighter.js";
import type { Hit } from "../src/search/hits.js";
import { draw, element, span } from "./dom.js";
import { shorten } from "./format.js";

export const SNIPPET_LENGTH = 260;
const MAX_LABELS = 6;
const MAX_SOURCE = 100_000;
const TITLES = ["title", "name", "headline", "subject"];

const valuesOf = (hit: Hit, field: string) => collectValues(hit.doc, field, []);
const textOf = (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value));

/** Builds a marked passage from offsets, so that no text of a document is parsed as markup. */
function passage(hit: Hit, field: string, { index, start, end }: TextRange): (Node | string)[] {
  const text = textOf(valuesOf(hit, field)[index] ?? "");
  const parts: (Node | string)[] = [start > 0 ? "… " : ""];
  let at = start;
  for (const match of hit.highlights?.[field]?.matches ?? []) {
    if (match.index !== index || match.end <= at || match.start >= end) continue;
    const [from, to] = [Math.max(at, match.start), Math.min(end, match.end)];
    parts.push(text.slice(at, from), element("mark", {}, text.slice(from, to)));
    at = to;
  }
  return [...parts, text.slice(at, end), end < text.length ? " …" : ""];
}

const opening = (hit: Hit, field: string) =>
  passage(hit, field, { index: 0, start: 0, end: SNIPPET_LENGTH });

function source(hit: Hit): HTMLElement {
  const text = element("pre", {});
  const summary = element(
    "summary",
    { attributes: { "aria-label": `The document ${hit.id} as JSON` } },
    "JSON",
  );
  const details = element("details", {}, summary, text);
  const fill = () => text.append(shorten(JSON.stringify(hit.doc, null, 2), MAX_SOURCE));
  details.addEventListener("toggle", fill, { once: true });
  return details;
}

function itemOf(hit: Hit, schema: Fields, scored: boolean): HTMLElement {
  const title = TITLES.find((field) => typeof hit.doc[field] === "string" && hit.doc[field] !== "");
  const fieldsOf = (...types: string[]) =>
    Object.keys(schema).filter(
      (field) =>
        field !== title && types.includes(schema[field].type) && valuesOf(hit, field).length > 0,
    );
  const texts = fieldsOf("text");
  // Matches may also lie under the names of a json field, which the schema does not list.
  const marked = Object.keys(hit.highlights ?? {}).filter((field) => !Object.hasOwn(schema, field));
  const matched = [...texts, ...marked].flatMap((field) =>
    (hit.highlights?.[field]?.snippets ?? []).map((snippet) => passage(hit, field, snippet)),
  );
  const passages =
    matched.length > 0
      ? matched.slice(0, 3)
      : texts.slice(0, 1).map((field) => opening(hit, field));
  const labels = fieldsOf("keyword", "number", "date", "boolean")
    .slice(0, MAX_LABELS)
    .map((field) =>
      span(
        "label",
        span("field", field),
        " ",
        shorten(valuesOf(hit, field).map(textOf).join(", "), 80),
      ),
    );
  const auto = { attributes: { dir: "auto" } };
  return element(
    "li",
    {},
    element("h3", auto, ...(title ? opening(hit, title) : [shorten(hit.id, 200)])),
    scored &&
      element("span", { class: "score", attributes: { title: "Score" } }, hit.score.toFixed(2)),
    ...passages.map((parts) => element("p", { class: "passage", ...auto }, ...parts)),
    element("p", { class: "labels" }, ...labels),
    source(hit),
  );
}

export function drawHits(hits: readonly Hit[], schema: Fields, scored: boolean): void {
  draw("hits", ...hits.map((hit) => itemOf(hit, schema, scored)));
}
