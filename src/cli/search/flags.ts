import { type Command, InvalidArgumentError, Option } from "commander";
import type {
  CommitRef,
  Facet,
  Filter,
  GeoPoint,
  Query,
  SearchOptions,
  Similarity,
  Sort,
} from "../../index.js";
import { parseRecord } from "../../ingest/exact-json.js";
import {
  type BoostBy,
  CALENDAR_UNITS,
  type Fields,
  fieldOf,
  type MinimumShouldMatch,
  parseSortField,
  type QueryOptions,
  type Synonym,
  VALUE_TYPES,
} from "../../internal.js";
import { messageOf } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import {
  atOption,
  commaList,
  duration,
  each,
  type JsonFlag,
  repeated,
  wholeNumber,
} from "../command.js";
import { addVectorFlags, type VectorFlags } from "../vector-flags.js";
import { addWorkerFlags, type WorkerFlags } from "../worker-flags.js";

type FieldFacet = Facet & { field: string };

export interface SearchFlags
  extends JsonFlag,
    VectorFlags,
    WorkerFlags,
    Omit<QueryOptions, "filter" | "minimumShouldMatch"> {
  at?: CommitRef;
  also?: string[];
  filter?: Filter[];
  minMatch?: MinimumShouldMatch;
  edits?: 0 | 1 | 2;
  boostBy?: BoostBy;
  sort?: string[];
  near?: GeoPoint;
  locale?: string;
  distinct?: string;
  facetFilter?: Record<string, unknown>[];
  limit?: number;
  offset?: number;
  cursor?: string;
  select?: string[];
  highlight?: boolean;
  explain?: boolean;
  exactTotal: boolean;
  facet?: string[];
  facetLimit?: number;
  histogram?: FieldFacet[];
  ranges?: FieldFacet[];
  stats?: string[];
  timeZone?: string;
  count?: boolean;
  all?: boolean;
  suggest?: boolean;
  timeout?: string;
  maxMemory?: number;
  trace?: boolean;
  options?: SearchOptions;
}

function refuse(expected: string): never {
  throw new InvalidArgumentError(`It must be ${expected}.`);
}

const numberOr = (text: string) =>
  text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text;

function jsonObject(text: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(text);
    // JSON.parse rounds long whole numbers, which would then match other documents.
    const exact = parseRecord(text, 1);
    if ("doc" in exact) value = exact.doc.doc;
  } catch (error) {
    refuse(`JSON: ${messageOf(error)}`);
  }
  return isRecord(value) ? value : refuse("a JSON object");
}

/**
 * Parses text that begins like a JSON object. The query language has ranges in braces too, but in
 * none does a colon follow the first quoted text.
 */
export function textOrJson(text: string): Query {
  return /^\s*\{\s*"(?:[^"\\]|\\.)*"\s*:/.test(text) ? (jsonObject(text) as Query) : text;
}

function weights(text: string): Record<string, number> {
  const pairs = commaList(text).map(
    (item) => /^(.+)\^([\d.]+)$/.exec(item)?.slice(1) ?? [item, "1"],
  );
  return Object.fromEntries(pairs.map(([name, weight]) => [name, Number(weight)]));
}

function synonym(text: string): Synonym[] {
  const [from, to] = text.split("=>");
  return [to === undefined ? commaList(from) : { from: from.trim(), to: commaList(to) }];
}

function similarity(text: string): Similarity {
  if (text === "bm25" || text === "tfidf") return text;
  const settings = commaList(text).map(
    (item) => /^(k1|b)=([\d.]+)$/.exec(item) ?? refuse("bm25, tfidf, or such as k1=0.9,b=0.4"),
  );
  return Object.fromEntries(settings.map(([, name, value]) => [name, Number(value)]));
}

function boostBy(text: string): BoostBy {
  const [, field = text, modifier] = /^(.+):(sqrt|log)$/.exec(text) ?? [];
  return { field, modifier: modifier as BoostBy["modifier"] };
}

function point(text: string): GeoPoint {
  const [lat, lon, more] = text.split(",").map(numberOr);
  const near = more === undefined ? (VALUE_TYPES.geo.convert({ lat, lon }) as GeoPoint) : undefined;
  return near ?? refuse("a latitude and a longitude, such as 59.3,18.1");
}

function histogram(text: string): FieldFacet[] {
  const [, field, interval] =
    /^(.+):(.+)$/.exec(text) ?? refuse("such as year:10 or published:month");
  return [{ field, interval: numberOr(interval) }];
}

function ranges(text: string): FieldFacet[] {
  const example = "such as price:..10,10..50,50..";
  const [, field, list] = /^([^:]+):(.+)$/.exec(text) ?? refuse(example);
  const parsed = commaList(list).map((name) => {
    const [, from, to] = /^(.*?)\.\.(.*)$/.exec(name) ?? refuse(example);
    return { name, from: from ? numberOr(from) : undefined, to: to ? numberOr(to) : undefined };
  });
  return [{ field, ranges: parsed }];
}

/** `field=value`, or conditions in JSON. Values are typed later, when the schema is known. */
function selection(text: string): Record<string, unknown>[] {
  if (text.trimStart().startsWith("{")) return [jsonObject(text)];
  const [, field, value] =
    /^([^=]+)=(.*)$/s.exec(text) ?? refuse('such as genre=Action, or {"year":{"gte":1990}}');
  return [{ [field]: new Typed(value) }];
}

/** A value as it stood on the command line. */
class Typed {
  constructor(readonly text: string) {}
}

/** Several values of one field select any of them. */
export function facetFilterOf({ facetFilter }: SearchFlags, fields: Fields) {
  const conditions = new Map<string, unknown>();
  for (const [field, given] of facetFilter?.flatMap(Object.entries) ?? []) {
    if (!(given instanceof Typed)) {
      conditions.set(field, given);
      continue;
    }
    const { text } = given;
    const type = fieldOf(fields, field)?.type;
    const isBoolean = type === "boolean" && /^(true|false)$/.test(text);
    const isNumber = type === "number" && !/^-?\d{16,}$/.test(text);
    const earlier = conditions.get(field);
    const value = isBoolean ? text === "true" : isNumber ? numberOr(text) : text;
    conditions.set(field, [...(Array.isArray(earlier) ? earlier : []), value]);
  }
  return facetFilter && (Object.fromEntries(conditions) as SearchOptions["facetFilter"]);
}

const FACETS = ["facet", "facetFilter", "histogram", "ranges", "stats"];
/** Flags that need a page of hits, and so cannot go with --count, --all or --suggest. */
const ONE_PAGE = [...FACETS, "offset", "cursor", "vector", "like", "trace"];
const PER_HIT = ["sort", "near", "locale", "distinct", "boostBy", "select", "highlight", "explain"];
const MATCHING = ["operator", "minMatch", "synonyms", "maxExpansions", "similarity"];

export function addSearchFlags(command: Command): Command {
  command
    .optionsGroup("Where to search:")
    .addOption(atOption())
    .option("--also <index>", "search this index too, scored as one (repeatable)", repeated)
    .optionsGroup("What matches:")
    .option(
      "--filter <filter>",
      "a query or a JSON filter that does not score (repeatable)",
      each((text) => [textOrJson(text)]),
    )
    .option(
      "--fields <list>",
      "where bare words are looked for, with weights: title^3,body",
      weights,
    )
    .option(
      "--typeahead",
      "take the query as half typed: complete it, allow typos, read no operators",
    )
    .option("--lenient", "take the query as typed into a search box, and refuse nothing")
    .addOption(
      new Option("--operator <op>", "whether any or all words must match (default: or)").choices([
        "or",
        "and",
      ]),
    )
    .option(
      "--min-match <n>",
      "how many optional words must match, or a share such as 75%",
      numberOr,
    )
    .option("--fuzzy", "tolerate typos, more in longer words")
    .option("--edits <n>", "tolerate this many typos in every word: 0, 1 or 2", (text) =>
      /^[012]$/.test(text) ? Number(text) : refuse("0, 1 or 2"),
    )
    .option("--prefix", "take the last word as a prefix too")
    .option(
      "--synonyms <list>",
      "equals such as car,auto, or one way: nyc=>new york (repeatable)",
      each(synonym),
    )
    .option("--max-expansions <n>", "how many terms a wildcard may stand for", wholeNumber(1))
    .optionsGroup("Order:")
    .option(
      "--sort <keys>",
      "fields, id or _score; -year or year:desc descends (repeatable)",
      each(commaList),
    )
    .option("--near <lat,lon>", "the point from which a geo field is sorted by distance", point)
    .option("--locale <tag>", "sort keywords as this language does, such as en or sv")
    .option("--distinct <field>", "show only the first hit for each value of a field")
    .option(
      "--boost-by <field>",
      "multiply scores by a number field: votes, votes:sqrt or votes:log",
      boostBy,
    )
    .option("--similarity <name>", "bm25, tfidf, or settings of BM25: k1=0.9,b=0.4", similarity)
    .optionsGroup("Hits:")
    .option("--limit <n>", "or -n: how many hits to show (default: 10)", wholeNumber(0))
    .option("--offset <n>", "how many hits to pass over", wholeNumber(0))
    .option("--cursor <cursor>", "go on from an earlier page, in the same commit")
    .option("--select <list>", "the fields to show (repeatable)", each(commaList))
    .option("--highlight", "show the passages that match (default on a terminal)")
    .option("--no-highlight", "show the first fields of each document instead")
    .option("--explain", "show how each score came about")
    .option("--no-exact-total", "do not count matches that cannot rank")
    .optionsGroup("Facets (each repeatable):")
    .option("--facet <field>", "count the top values", each(commaList))
    .option(
      "--facet-filter <field=value>",
      "select a value; its own facet still counts the others",
      each(selection),
    )
    .option("--facet-limit <n>", "how many top values (default: 10)", wholeNumber(1))
    .option(
      "--histogram <field:interval>",
      "count by interval: year:10, published:month, time:15m",
      each(histogram),
    )
    .option("--time-zone <zone>", "whose calendar date histograms follow (default: UTC)")
    .option("--ranges <field:list>", "count by range: price:..10,10..50,50..", each(ranges))
    .option("--stats <field>", "minimum, maximum, sum and mean", each(commaList));
  addWorkerFlags(command, ["also"]);
  return addVectorFlags(command)
    .optionsGroup("Instead of a page of hits:")
    .addOption(
      new Option("--count", "print only the number of matches").conflicts([
        ...ONE_PAGE,
        "distinct",
        "all",
        "suggest",
      ]),
    )
    .addOption(
      new Option("--all", "print every match, one a line, as JSON").conflicts([
        ...ONE_PAGE,
        "limit",
        "suggest",
      ]),
    )
    .addOption(
      new Option("--suggest", "complete and correct the query's words").conflicts([
        ...ONE_PAGE,
        ...PER_HIT,
        ...MATCHING,
      ]),
    )
    .optionsGroup("Other options:")
    .option("--timeout <duration>", "give up after this long, such as 2s", duration)
    .option(
      "--max-memory <mb>",
      "give up rather than hold more (default: a quarter of the heap limit)",
      wholeNumber(1),
    )
    .option("--trace", "list the requests to the store")
    .option(
      "--options <json>",
      "any options of the library's call, over those from flags",
      jsonObject,
    );
}

export function queryOptions(flags: SearchFlags): QueryOptions {
  const {
    filter,
    fields,
    lenient,
    typeahead,
    operator,
    minMatch,
    fuzzy,
    edits,
    prefix,
    synonyms,
    similarity,
    maxExpansions,
  } = flags;
  return {
    filter: filter && (filter.length === 1 ? filter[0] : { $and: filter }),
    minimumShouldMatch: minMatch,
    fuzzy: edits ?? fuzzy,
    ...{ fields, lenient, typeahead, operator, prefix, synonyms, similarity, maxExpansions },
  };
}

/**
 * `--near` goes with the geo fields among the keys. Without keys, it stands for the index's only
 * geo field.
 */
export function sortOf({ sort, near, locale }: SearchFlags, fields: Fields): Sort | undefined {
  const isGeo = (name: string) => fieldOf(fields, name)?.type === "geo";
  const keys = (sort ?? (near && Object.keys(fields).filter(isGeo)))?.map((key) =>
    parseSortField(key, fields),
  );
  const distances = keys?.filter(({ field }) => isGeo(field)).length ?? 0;
  if (near && (distances === 0 || (!sort && distances > 1)))
    throw new InvalidArgumentError("--near needs --sort with a geo field");
  if (!near && distances > 0)
    throw new InvalidArgumentError("--sort with a geo field needs --near");
  const isText = (name: string) =>
    name !== "_score" && !/^(number|date|boolean|geo)$/.test(fieldOf(fields, name)?.type ?? "");
  if (locale !== undefined && !keys?.some(({ field }) => isText(field)))
    throw new InvalidArgumentError("--locale needs --sort with a keyword field");
  return keys?.map((key) =>
    isGeo(key.field) ? { ...key, near } : isText(key.field) ? { ...key, locale } : key,
  );
}

/** A facet is named after its field. Further ones of that field are numbered: `year`, `year#2`. */
export function facetsOf(flags: SearchFlags): Record<string, Facet> | undefined {
  const { facet = [], facetLimit = 10, histogram = [], ranges = [], stats = [], timeZone } = flags;
  const onCalendar = ({ interval }: Facet) => CALENDAR_UNITS.some((unit) => unit === interval);
  if (timeZone && !histogram.some(onCalendar)) {
    throw new InvalidArgumentError("--time-zone needs a --histogram with an interval such as day");
  }
  const named = new Map<string, Facet>();
  for (const spec of [
    ...facet.map((field) => ({ field, limit: facetLimit })),
    ...histogram.map((spec) => (onCalendar(spec) ? { ...spec, timeZone } : spec)),
    ...ranges,
  ]) {
    let name = spec.field;
    for (let n = 2; named.has(name); n++) name = `${spec.field}#${n}`;
    named.set(name, spec);
  }
  for (const field of stats) named.set(field, { ...named.get(field), stats: true });
  return named.size > 0 ? Object.fromEntries(named) : undefined;
}
