// What answers hold, for the OpenAPI description.

import * as z from "zod";
import type {
  CommitInfo,
  FacetResult,
  Hit,
  IndexInfo,
  SearchResult,
  SuggestResult,
} from "../index.js";
import type { RequestTrace } from "../internal.js";
import { ANSWER_CODES } from "./errors.js";
import { anyObject, generation, type Shape } from "./schemas.js";

const count = z.int().min(0);
const value = z.union([z.string(), z.number(), z.boolean()]);
const textRange = { index: count, start: count, end: count };

const request = z.object({
  operation: z.string(),
  name: z.string(),
  round: count,
  bytes: count,
  startMs: z.number(),
  endMs: z.number(),
} satisfies Shape<RequestTrace>);

const stats = z
  .object({ requests: count, rounds: count, bytes: count, trace: z.array(request).optional() })
  .describe("What was asked of the store.");

export const documentAnswer = z.looseObject({ id: z.string() });

const highlight = z.object({
  matches: z.array(z.object(textRange)),
  snippets: z.array(z.object({ ...textRange, html: z.string() })),
});

const hit = z.object({
  id: z.string(),
  score: z.number(),
  doc: documentAnswer,
  sort: z.array(value.nullable()).optional(),
  highlights: z.record(z.string(), highlight).optional(),
  explanation: anyObject.optional(),
} satisfies Shape<Hit>);

const facet = z.object({
  buckets: z.array(z.object({ value, count, from: value.optional(), to: value.optional() })),
  missing: count,
  distinct: count.optional(),
  stats: z.record(z.string(), z.number().nullable()).optional(),
} satisfies Shape<FacetResult>);

export const searchAnswer = z.object({
  hits: z.array(hit),
  total: count,
  totalExact: z.boolean(),
  cursor: z.string().optional(),
  facets: z.record(z.string(), facet).optional(),
  vectors: anyObject.optional(),
  warnings: z.array(z.string()).optional(),
  stats,
} satisfies Shape<SearchResult>);

export const suggestAnswer = z.object({
  suggestions: z.array(z.object({ text: z.string(), count, edits: count })),
  stats,
} satisfies Shape<SuggestResult>);

const commit = {
  generation,
  id: z.string(),
  time: z.iso.datetime(),
  kind: z.string(),
  userData: anyObject.optional(),
  documents: count,
  tags: z.array(z.string()),
} satisfies Shape<CommitInfo>;

export const commitsAnswer = z.object({
  commits: z.array(z.object(commit)),
  tags: z.record(z.string(), generation).describe("Every tag, with the generation that it names."),
  next: generation.optional().describe('Give it as "at" for the next page.'),
});

export const infoAnswer = z.object({
  ...commit,
  index: z.string(),
  format: count,
  replica: z.boolean(),
  schema: anyObject,
  outdated: z.record(z.string(), z.string()).optional(),
  sort: z.array(anyObject).optional(),
  deleted: count,
  bytes: count,
  retentionMs: z.number().nullable(),
  segments: z.array(z.object({ name: z.string(), maxDoc: count, deleted: count, bytes: count })),
} satisfies Shape<IndexInfo>);

/** What a limited token is told. */
export const limitedInfoAnswer = infoAnswer.pick({
  generation: true,
  documents: true,
  schema: true,
});

export const deleteAnswer = z.object({ generation, applied: z.boolean(), deleted: count });

export const createAnswer = z.object({ name: z.string(), generation });

export const writeAnswer = z.object({ id: z.string(), generation });

export const bulkAnswer = z.object({
  generation,
  applied: z
    .boolean()
    .describe("False if there were no documents, or the idempotency key had been used."),
  added: count,
  deleted: count.describe("Documents that were replaced."),
});

export const healthAnswer = z.object({ status: z.literal("ok") });

export const errorAnswer = z.object({
  error: z.object({ code: z.enum(ANSWER_CODES), message: z.string(), line: count.optional() }),
});

export const searchesAnswer = z.object({ results: z.array(z.union([searchAnswer, errorAnswer])) });
