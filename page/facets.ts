import type { Field, Fields } from "../src/schema/schema.js";
import type { FacetResult, FacetStats } from "../src/search/collectors/facets/counters.js";
import type { Facet } from "../src/search/collectors/facets/facets.js";
import type { SearchResult } from "../src/search/search.js";
import { post } from "./api.js";
import { button, draw, element, span, toolbar } from "./dom.js";
import { counted, number, shorten } from "./format.js";
import { type Choice, isSame } from "./state.js";

const MAX_FIELDS = 8;
const TOP_VALUES = 6;
const MAX_BARS = 25;
const DAY_MS = 86_400_000;

export type Facets = Record<string, Facet>;
type Toggle = (choice: Choice) => void;

/**
 * Ranges of a round width that cover all values, so that a histogram's axis stays still while one
 * types.
 */
function rangesOver({ min, max }: FacetStats, isDate: boolean): Facet["ranges"] {
  if (min === null || max === null) return undefined;
  const byDay = max - min > MAX_BARS * DAY_MS;
  const unit = isDate ? (byDay ? DAY_MS : 60_000) : 1;
  const least = Math.max(
    (max - min) / unit / (MAX_BARS - 1),
    isDate || Number.isInteger(max - min) ? 1 : 0,
  );
  const power = 10 ** Math.floor(Math.log10(least));
  const width = unit * power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const edge = (i: number) => Number(((Math.floor(min / width) + i) * width).toPrecision(15));
  if (!(edge(1) > edge(0))) return undefined;
  const name = (value: number) =>
    isDate
      ? new Date(value)
          .toISOString()
          .slice(0, byDay ? 10 : 16)
          .replace("T", " ")
      : String(value);
  const length = Math.floor(max / width) - Math.floor(min / width) + 1;
  return Array.from({ length }, (_, i) => ({
    from: edge(i),
    to: edge(i + 1),
    name: name(edge(i)),
  }));
}

/** Top values for keywords and booleans, and histograms for numbers and dates. */
export async function planFacets(schema: Fields, at: number, signal: AbortSignal): Promise<Facets> {
  const ofType = (...types: string[]) =>
    Object.keys(schema).filter((name) => types.includes(schema[name].type));
  const measured = ofType("number", "date").slice(0, MAX_FIELDS / 2);
  const isListed = (field: Field) =>
    field.type === "keyword" ||
    field.type === "boolean" ||
    (field.type === "text" && field.keyword);
  const listed = Object.keys(schema)
    .filter((name) => isListed(schema[name]))
    .slice(0, MAX_FIELDS - measured.length);
  const facets = Object.fromEntries(measured.map((name) => [name, { stats: true }]));
  const found =
    measured.length > 0
      ? await post<SearchResult>("search", { at, limit: 0, facets }, signal)
      : undefined;
  const histograms = Object.entries(found?.facets ?? {}).flatMap(([name, { stats }]) => {
    const ranges = stats && rangesOver(stats, schema[name].type === "date");
    return ranges ? [[name, { ranges }]] : [];
  });
  return Object.fromEntries([
    ...histograms,
    ...listed.map((name) => [name, { limit: TOP_VALUES }]),
  ]);
}

function facetOf(
  field: string,
  plan: Facet,
  { buckets, distinct = 0 }: FacetResult,
  chosen: readonly Choice[],
  toggle: Toggle,
) {
  const most = Math.max(...buckets.map(({ count }) => count));
  const buttons = buckets.map(({ value, count }, i) => {
    const range = plan.ranges?.[i];
    const end = plan.ranges?.[i + 1]?.name;
    const label = range ? (end ? `${value} to under ${end}` : `${value} on`) : String(value);
    const choice = { field, label, condition: range ? { gte: range.from, lt: range.to } : value };
    const settings = {
      key: `${field} ${label}`,
      sizes: { share: count / most },
      pressed: chosen.some((other) => isSame(other, choice)),
      press: () => toggle(choice),
    };
    return range
      ? button({ ...settings, label: `${label}: ${counted(count, "match", "matches")}` })
      : button(settings, span("value", shorten(label, 200)), span("count", number(count)));
  });
  const ends = [buckets[0], buckets[buckets.length - 1]].map(({ value }) =>
    span("", String(value)),
  );
  const more = distinct - buckets.length;
  return element(
    "section",
    {},
    element("h2", {}, field),
    plan.ranges
      ? toolbar("histogram", field, buttons)
      : element("div", { class: "values" }, ...buttons),
    plan.ranges && element("p", { class: "axis" }, ...ends),
    more > 0 && element("p", { class: "axis" }, `and ${number(more)} more`),
  );
}

export function drawFacets(
  plans: Facets,
  { facets = {} }: SearchResult,
  chosen: readonly Choice[],
  toggle: Toggle,
) {
  const filled = Object.entries(facets).filter(([, { buckets }]) =>
    buckets.some(({ count }) => count > 0),
  );
  draw(
    "facets",
    ...filled.map(([field, facet]) => facetOf(field, plans[field], facet, chosen, toggle)),
  );
}
