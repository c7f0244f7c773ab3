// Turns a widget's request into a search, and the result into what the widget expects.

import type { Facet, SearchOptions, SearchResult, Sort } from "../../index.js";
import type { Fields, Search } from "./backend.js";
import { filtersOf } from "./filters.js";
import { marked, widgetHit } from "./hits.js";
import type { Params, WidgetFacetValues, WidgetResponse } from "./protocol.js";

/** How far `offset` and `limit` reach together, and how many values a facet gives at most. */
const MAX_WINDOW = 10_000;
const MAX_FACETS = 64;
const HITS_PER_PAGE = 20;
const VALUES_PER_FACET = 100;
const FACET_HITS = 10;
/** Ignoring one of these would show hits that the user has ruled out. */
const UNSUPPORTED = [
  "aroundLatLng",
  "aroundLatLngViaIP",
  "insideBoundingBox",
  "insidePolygon",
  "tagFilters",
];

/** What a search needs besides the widget's parameters. */
export interface Context {
  readonly fields: Fields;
  readonly defaults: SearchOptions;
  readonly sort: Sort | undefined;
}

function windowOf({ page = 0, hitsPerPage = HITS_PER_PAGE, offset, length }: Params) {
  const skipped = Math.min(MAX_WINDOW, offset ?? page * hitsPerPage);
  return { offset: skipped, limit: Math.min(length ?? hitsPerPage, MAX_WINDOW - skipped) };
}

function facetsOf(params: Params, fields: Fields): Record<string, Facet> | undefined {
  const hasValues = (name: string) =>
    /^(keyword|number|date|boolean)$/.test(fields[name].type) || "keyword" in fields[name];
  const names = [params.facets ?? []]
    .flat()
    .flatMap((name) =>
      name === "*" ? Object.keys(fields).filter(hasValues).slice(0, MAX_FACETS) : name,
    );
  const limit = Math.max(1, Math.min(MAX_WINDOW, params.maxValuesPerFacet ?? VALUES_PER_FACET));
  const order = params.sortFacetValuesBy === "alpha" ? "value" : "count";
  const facetOf = (name: string): Facet => ({
    limit,
    order,
    stats: /^(number|date)$/.test(fields[name]?.type) || undefined,
  });
  return names.length > 0
    ? Object.fromEntries(names.map((name) => [name, facetOf(name)]))
    : undefined;
}

export function searchOf(params: Params, { fields, defaults, sort }: Context): Search {
  for (const [name, value] of Object.entries(params)) {
    if (UNSUPPORTED.includes(name) && value && value.length !== 0)
      throw new Error(
        `varve/instantsearch does not support "${name}": use the option "search" for a filter`,
      );
  }
  const {
    query = "",
    restrictSearchableAttributes: searched,
    attributesToRetrieve: shown,
  } = params;
  const typeOf = (name: string) => {
    if (!Object.hasOwn(fields, name)) return undefined;
    return "keyword" in fields[name] ? "keyword" : fields[name].type;
  };
  const conditions = filtersOf(params, typeOf);
  if (defaults.filter !== undefined) conditions.push(defaults.filter);
  const window = windowOf(params);
  const isBlank = query.trim() === "";
  return {
    typeahead: !isBlank,
    ...defaults,
    ...window,
    query: isBlank ? { all: {} } : query,
    filter: conditions.length > 0 ? { $and: conditions } : undefined,
    facets: facetsOf(params, fields),
    sort: sort ?? defaults.sort,
    cursor: false,
    highlight: !isBlank && window.limit > 0 && { snippets: 0 },
    ...(searched?.length ? { fields: searched } : {}),
    ...(shown && !shown.includes("*") ? { select: shown } : {}),
    ...(params.distinct === false || params.distinct === 0 ? { distinct: undefined } : {}),
  };
}

export function responseOf<T>(index: string, params: Params, result: SearchResult, ms: number) {
  const { page = 0, hitsPerPage = HITS_PER_PAGE, query = "" } = params;
  const facets = Object.entries(result.facets ?? {}).filter(
    ([, { buckets }]) => buckets.length > 0,
  );
  return {
    hits: result.hits.map((hit) => widgetHit(hit, params)),
    nbHits: result.total,
    page,
    nbPages: hitsPerPage > 0 ? Math.ceil(Math.min(MAX_WINDOW, result.total) / hitsPerPage) : 0,
    hitsPerPage,
    exhaustiveNbHits: result.totalExact,
    processingTimeMS: Math.round(ms),
    query,
    params: "",
    index,
    facets: Object.fromEntries(
      facets.map(([name, { buckets }]) => [
        name,
        Object.fromEntries(buckets.map(({ value, count }) => [String(value), count])),
      ]),
    ),
    facets_stats: Object.fromEntries(
      facets.flatMap(([name, { stats }]) =>
        stats ? [[name, { min: stats.min, max: stats.max, avg: stats.mean, sum: stats.sum }]] : [],
      ),
    ),
  } as WidgetResponse<T>;
}

/** The search that lists a facet's values, for `facetValuesOf` to choose from. */
export function valuesSearchOf(params: Params, context: Context): Search {
  const all = { facets: params.facetName, maxValuesPerFacet: MAX_WINDOW, hitsPerPage: 0, page: 0 };
  return searchOf({ ...params, ...all, sortFacetValuesBy: undefined }, context);
}

/** Lower case without accents. Each character keeps its place, so that a match can be marked. */
const folded = (text: string) =>
  text.replace(/./gsu, (character) => {
    const plain = character
      .normalize("NFD")
      .replace(/(?<=.)\p{M}/gu, "")
      .toLowerCase();
    return plain.length === character.length ? plain : character;
  });

/** The commonest values in which a word begins with what was typed. */
export function facetValuesOf(params: Params, { facets = {} }: SearchResult): WidgetFacetValues {
  const { facetName = "", facetQuery = "", maxFacetHits = FACET_HITS } = params;
  const { buckets, distinct = 0 } = facets[facetName];
  const typed = folded(facetQuery.trim());
  const facetHits = buckets.flatMap((bucket) => {
    const value = String(bucket.value);
    const text = folded(value);
    const starts = [0, ...[...text.matchAll(/[^\p{L}\p{N}]/gu)].map(({ index }) => index + 1)];
    const start = starts.find((at) => text.startsWith(typed, at));
    if (start === undefined) return [];
    const highlighted = marked(value, [{ start, end: start + typed.length }], params);
    return { value, highlighted, count: bucket.count };
  });
  return {
    facetHits: facetHits.slice(0, maxFacetHits),
    exhaustiveFacetsCount: distinct <= buckets.length,
  };
}
