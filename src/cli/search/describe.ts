import type { Explanation, FacetResult, Highlight, Hit, SearchResult } from "../../index.js";
import { collectValues } from "../../internal.js";
import { formatBytes, oneLine, plural, table, toJson } from "../output.js";

const SHOWN_FIELDS = 6;

const indented = (text: string) => text.replace(/^/gm, "  ");
const asText = (value: unknown) => (typeof value === "string" ? value : toJson(value));
const rounded = (value: number) =>
  String(Number.isInteger(value) ? value : Number(value.toPrecision(7)));

/** Matches stand between « and », which survive a pipe and need no terminal codes. */
function snippetLines(field: string, { matches, snippets }: Highlight, doc: object): string[] {
  const values = collectValues(doc, field, []) as string[];
  return snippets.map(({ index, start, end }) => {
    const text = values[index];
    let [line, at] = [start > 0 ? "…" : "", start];
    for (const match of matches) {
      const [from, to] = [Math.max(start, match.start), Math.min(end, match.end)];
      if (match.index !== index || from >= to) continue;
      line += `${text.slice(at, from)}«${text.slice(from, to)}»`;
      at = to;
    }
    return oneLine(`${field}: ${line}${text.slice(at, end)}${end < text.length ? "…" : ""}`);
  });
}

function explanationLines({ value, description, details }: Explanation): string[] {
  return [
    `${rounded(value)} = ${oneLine(description)}`,
    ...details.flatMap(explanationLines).map(indented),
  ];
}

function hitLines(
  { id, score, doc, sort, highlights = {}, explanation }: Hit,
  shown: object,
  most: number,
): string[] {
  const width = Math.max(40, (process.stdout.columns || 100) - 4);
  const sortedBy = sort
    ? `  [${sort.map((value) => (typeof value === "number" ? rounded(value) : oneLine(asText(value), 40))).join(", ")}]`
    : "";
  const details = [
    ...Object.entries(shown)
      .filter(([name]) => name !== "id" && !Object.hasOwn(highlights, name))
      .slice(0, most)
      .map(([name, value]) => oneLine(`${name}: ${asText(value)}`, width)),
    ...Object.entries(highlights).flatMap(([field, highlight]) =>
      snippetLines(field, highlight, doc),
    ),
    ...(explanation ? explanationLines(explanation) : []),
  ];
  return [`${oneLine(id, width - 10)}  ${score.toFixed(3)}${sortedBy}`, ...details.map(indented)];
}

function facetLines(
  name: string,
  { buckets, missing, distinct = 0, stats }: FacetResult,
  isDate: boolean,
): string[] {
  const rows = buckets.map(({ value, count }) => [oneLine(String(value), 60), String(count)]);
  if (distinct > buckets.length)
    rows.push([`(${plural(distinct - buckets.length, "other value")})`]);
  if (missing > 0) rows.push(["(no value)", String(missing)]);
  for (const [measure, value] of Object.entries(stats ?? {})) {
    if (value === null || (isDate && measure === "sum")) continue;
    rows.push([
      measure,
      isDate && measure !== "count" ? new Date(value).toISOString() : rounded(value),
    ]);
  }
  return ["", oneLine(name), ...(rows.length > 0 ? [indented(table(rows))] : [])];
}

export interface Presentation {
  /** The part of a document to show. By default it is the first few fields. */
  select?: (doc: object) => object;
  /** If this is set, a hit with passages shows only those, after the field that names it. */
  textFields?: readonly string[];
  isDateFacet(name: string): boolean;
}

/** The fields to show beside a hit's passages. */
function shownBeside({ doc, highlights = {} }: Hit, textFields: readonly string[] | undefined) {
  if (!textFields || Object.keys(highlights).length === 0) return doc;
  const names = Object.keys(doc).filter((name) => name !== "id");
  const heading =
    names.find((name) => /^(title|name|subject|headline)$/i.test(name)) ??
    names.find((name) => textFields.includes(name));
  return Object.fromEntries(Object.entries(doc).filter(([name]) => name === heading));
}

export function describeResult(
  { hits, total, totalExact, facets = {} }: SearchResult,
  how: Presentation,
): string {
  const { select } = how;
  return [
    ...hits.flatMap((hit) =>
      select
        ? hitLines(hit, select(hit.doc), Number.POSITIVE_INFINITY)
        : hitLines(hit, shownBeside(hit, how.textFields), SHOWN_FIELDS),
    ),
    `${hits.length} of ${totalExact ? "" : "at least "}${plural(total, "document")}`,
    ...Object.entries(facets).flatMap(([name, facet]) =>
      facetLines(name, facet, how.isDateFacet(name)),
    ),
  ].join("\n");
}

export function describeRequests({
  requests,
  rounds,
  bytes,
  trace = [],
}: SearchResult["stats"]): string {
  const rows = trace.map((request) => [
    `round ${request.round}`,
    `${request.operation} ${request.name}`,
    formatBytes(request.bytes),
    `${(request.endMs - request.startMs).toFixed(1)} ms`,
  ]);
  const summary = `${plural(requests, "request")} in ${plural(rounds, "round")}, ${formatBytes(bytes)}`;
  return rows.length > 0 ? `${table(rows)}\n${summary}` : summary;
}
