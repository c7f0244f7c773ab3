// What requests may hold. These schemas check a request's form and make the OpenAPI description;
// the library then checks its meaning. `Shape` makes the compiler demand a schema for each option
// that the library has.

import * as z from "zod";
import type { CommitOptions, Facet, SearchOptions, SuggestOptions } from "../index.js";
import { toJson } from "../ingest/exact-json.js";
import {
  type BoostBy,
  type FacetRange,
  type HighlightOptions,
  MAX_WINDOW,
  type SortField,
  STOPPABLE,
} from "../internal.js";
import { isRecord } from "../util/options.js";

export type Shape<T> = Record<Exclude<keyof T, "signal">, z.ZodType>;

const options = <S extends z.ZodRawShape>(shape: S) => z.strictObject(shape).partial();

/** No index has more fields than this, so no list of names needs to be longer. */
const MAX_NAMES = 1000;
const MAX_SEARCHES = 32;
/** A request's synonyms are analyzed anew each time, and without a pause. */
const MAX_SYNONYMS = 16_384;
const MAX_SYNONYM_CHARACTERS = 262_144;

/**
 * Zod checks a list's items before its length, and keeps a complaint for every bad one, which for
 * a long list takes more memory than the server has. This looks at the length first, and hides all
 * items after the first bad one.
 */
export const list = <T extends z.ZodType>(item: T, max: number) =>
  z.preprocess((value, { issues }) => {
    if (!Array.isArray(value)) return value;
    if (value.length > max) issues.push(tooMany(value.length, "items", max));
    const bad = value.length > max ? -1 : value.findIndex((each) => !item.safeParse(each).success);
    return value.slice(0, bad + 1);
  }, z.array(item).max(max));

/** Like `list`, for an object whose members have any names. */
const byName = <T extends z.ZodType>(member: T, max: number) =>
  z.preprocess(
    (value, { issues }) => {
      const count = isRecord(value) ? Object.keys(value).length : 0;
      if (count > max) issues.push(tooMany(count, "members", max));
      return value;
    },
    z.record(z.string(), member),
  );

const tooMany = (count: number, noun: string, max: number) => ({
  code: "custom" as const,
  input: undefined,
  message: `it has ${count} ${noun}, and the limit is ${max}`,
});

const strings = list(z.string(), MAX_NAMES);
const words = list(z.string(), MAX_SYNONYMS);
const synonyms = z.preprocess(
  (value, { issues }) => {
    if (Array.isArray(value) && toJson(value).length > MAX_SYNONYM_CHARACTERS) {
      const message = `they have over ${MAX_SYNONYM_CHARACTERS} characters, which is the limit`;
      issues.push({ code: "custom", input: undefined, message });
    }
    return value;
  },
  list(z.union([words, z.strictObject({ from: z.string(), to: words })]), MAX_SYNONYMS),
);
const numberOrText = z.union([z.number(), z.string()]);
export const anyObject = z.record(z.string(), z.unknown());
export const generation = z.int().min(1);

const range = options({
  from: numberOrText,
  to: numberOrText,
  name: z.string(),
} satisfies Shape<FacetRange>);

const facet = options({
  field: z.string(),
  limit: z.int().min(1),
  order: z.enum(["count", "value"]),
  prefix: z.string(),
  ranges: list(range, 1000),
  interval: numberOrText,
  timeZone: z.string(),
  minCount: z.int().min(0),
  stats: z.boolean(),
} satisfies Shape<Facet>);

const sortField = options({
  field: z.string(),
  order: z.enum(["asc", "desc"]),
  missing: z.enum(["first", "last"]),
  near: z.unknown().describe("A point, such as { lat, lon }."),
  locale: z.string().describe('Sorts keywords as a language does, such as "sv".'),
} satisfies Shape<SortField>);

const boostBy = options({
  field: z.string(),
  modifier: z.enum(["none", "sqrt", "log"]),
  missing: z.number().min(0),
} satisfies Shape<BoostBy>);

const highlight = options({
  fields: strings,
  snippets: z.int().min(0),
  snippetLength: z.int().min(1),
  tag: z.string(),
} satisfies Shape<HighlightOptions>);

const searchOptions = {
  filter: z
    .union([z.string(), anyObject])
    .describe("Conditions by field, or a query. It changes no score."),
  fields: z
    .union([strings, byName(z.number().min(0), MAX_NAMES)])
    .describe("Where words without a field are looked for: names, or weights by name."),
  typeahead: z
    .boolean()
    .describe(
      "Takes the query as text that is still being typed: completes it, tolerates typos, and reads no operators.",
    ),
  lenient: z.boolean().describe("Searches whatever is not valid syntax as plain words."),
  operator: z.enum(["or", "and"]).describe("Whether a document needs any of the words, or all."),
  minimumShouldMatch: numberOrText.describe(
    'How many optional words must match, or a share such as "75%".',
  ),
  fuzzy: z.union([z.boolean(), z.literal([0, 1, 2])]).describe("Tolerates typos."),
  prefix: z.boolean().describe("Takes the last word as a prefix too."),
  synonyms: synonyms.describe("Lists of equals, or one-way rules."),
  similarity: z
    .union([z.enum(["bm25", "tfidf"]), options({ k1: z.number(), b: z.number() })])
    .describe("How matches score."),
  maxExpansions: z
    .int()
    .min(1)
    .describe("How many terms a prefix, wildcard, range or fuzzy word may stand for."),
  sort: z
    .union([z.string(), sortField, list(z.union([z.string(), sortField]), 16)])
    .describe('Keys such as "-year". The default is by score.'),
  boostBy: z
    .union([z.string(), boostBy])
    .describe("A number field by which each score is multiplied."),
  distinct: z.string().describe("Keeps only the first hit for each value of this field."),
  limit: z.int().min(0).max(MAX_WINDOW).describe("How many hits to return. The default is 10."),
  offset: z.int().min(0).describe("How many hits to pass over."),
  cursor: z
    .union([z.boolean(), z.string()])
    .describe("The cursor of the page before, or false to get none."),
  exactTotal: z.boolean().describe("If false, the total may be a lower bound."),
  facets: z.union([strings, byName(facet, 64)]).describe("Fields, or facets by name."),
  facetFilter: anyObject.describe("Conditions by field. A facet ignores the one on its own field."),
  select: strings.describe("The fields that each document keeps."),
  highlight: z.union([z.boolean(), highlight]).describe("Tells where each hit matches."),
  explain: z.boolean().describe("Tells how each score came about."),
  trace: z.boolean().describe("Lists each request to the store."),
  timeout: numberOrText
    .refine(STOPPABLE.timeout.accepts, `expected ${STOPPABLE.timeout.expected}`)
    .describe("Gives up sooner than the server would."),
  maxMemoryMb: z.number().positive().describe("Takes less memory than the server would allow."),
} satisfies Shape<SearchOptions>;

const { fuzzy, prefix, filter, timeout, maxMemoryMb } = searchOptions;
const suggestOptions = {
  fields: strings.describe("Text or keyword fields. The default is every text field."),
  limit: z.int().min(1).max(100).describe("How many suggestions to return. The default is 5."),
  ...{ fuzzy, prefix, filter, timeout, maxMemoryMb },
} satisfies Shape<SuggestOptions>;

const commitChoice = {
  at: z
    .union([generation, z.string()])
    .describe("A generation, a tag or an ISO 8601 time. The default is the newest."),
  minGeneration: generation.describe(
    "Reads this generation or a later one, such as the one that a write returned.",
  ),
};

export const noParameters = z.strictObject({});
export const choiceParameters = options(commitChoice);
export type CommitChoice = z.output<typeof choiceParameters>;

export const searchParameters = options({
  q: z.string().describe("The query as text. Without it, every document matches."),
  ...searchOptions,
  ...commitChoice,
});

const oneSearch = {
  query: z
    .union([z.string(), anyObject])
    .describe(
      'Text, or a tree such as { "match": { "text": "whale" } }. Without it, every document matches.',
    ),
  ...searchOptions,
};

export const searchBody = options({ ...oneSearch, ...commitChoice });

export const searchesBody = z.strictObject({
  searches: list(anyObject, MAX_SEARCHES).describe("Each is like the body of POST /search."),
  ...options({ timeout, ...commitChoice }).shape,
});

/** The time limit and the commit are those of the whole request. */
export const oneOfSearches = options(oneSearch).omit({ timeout: true });

export const deleteBody = options({
  query: oneSearch.query.describe("Text, or a tree. With a filter, both must match."),
  filter,
});

export const createBody = z.strictObject({
  schema: anyObject.describe("The type of each field, by its name."),
  sort: list(anyObject, 16).optional().describe("The order in which documents are stored."),
  retention: numberOrText.optional().describe('How long old commits are kept, such as "30d".'),
});

export const suggestParameters = z.strictObject({
  q: z.string().describe("What has been typed so far."),
  ...options({ ...suggestOptions, ...commitChoice }).shape,
});

export const commitsParameters = options({
  limit: z.int().min(1).max(200).describe("How many commits to return. The default is 20."),
  ...commitChoice,
});

export const writeParameters = options({
  ifGeneration: generation.describe("Commits only if the index is still at this generation."),
  userData: anyObject.describe("JSON that is kept with the commit."),
} satisfies Shape<Omit<CommitOptions, "idempotencyKey">>);
