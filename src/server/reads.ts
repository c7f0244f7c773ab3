import * as z from "zod";
import type { CommitInfo, SearchOptions, SearchQuery, SuggestOptions } from "../index.js";
import { commitInfo, indexInfo, numDocsOf, takeTurn } from "../internal.js";
import { NotFoundError, quote } from "../util/errors.js";
import {
  commitsAnswer,
  documentAnswer,
  infoAnswer,
  limitedInfoAnswer,
  searchAnswer,
  searchesAnswer,
  suggestAnswer,
} from "./answers.js";
import { type Call, route } from "./call.js";
import { toHttpError } from "./errors.js";
import { limitedSearch, NO_STATS } from "./limited.js";
import {
  type CommitChoice,
  choiceParameters,
  commitsParameters,
  noParameters,
  oneOfSearches,
  searchBody,
  searchesBody,
  searchParameters,
  suggestParameters,
} from "./schemas.js";
import { validate } from "./validate.js";
import { View } from "./view.js";

type SearchRequest = z.output<typeof searchBody>;

function searchIn(view: View, call: Call, request: Omit<SearchRequest, keyof CommitChoice>) {
  const { query = { all: {} }, ...rest } = request;
  const options = { cursor: true, ...rest, ...call.limitSearch(rest) } as SearchOptions;
  const run = (given: SearchOptions) => view.search(query as SearchQuery, given);
  const { grant } = call.arrival;
  return grant ? limitedSearch(grant, options, run) : run(options);
}

function search(call: Call, { at, minGeneration, ...request }: SearchRequest): Promise<Response> {
  // Opening the index counts towards the search's time too.
  call.limitSearch(request);
  const rest = { ...request, timeout: undefined };
  return View.answer(call, { at, minGeneration }, (view) => searchIn(view, call, rest));
}

/**
 * A search that is itself at fault gets an error in its place. Any other failure fails them all.
 */
async function oneOfSeveral(view: View, call: Call, request: unknown) {
  try {
    const result = await searchIn(view, call, validate(oneOfSearches, request));
    call.hold(result);
    return result;
  } catch (error) {
    const { status, code, message } = toHttpError(error, view.index.location);
    if (status !== 400 && status !== 410) throw error;
    return { error: { code, message } };
  }
}

async function searchSeveral(call: Call): Promise<Response> {
  const { searches, timeout, ...choice } = validate(searchesBody, (await call.json()).doc);
  call.limitSearch({ timeout });
  return View.answer(call, choice, (view) =>
    view.pinned(view.begin(call), async () => {
      // Compiling a query cannot pause, so each begins in a turn of its own.
      const results = searches.map(async (request, i) => {
        if (i > 0) await takeTurn(call.signal);
        return oneOfSeveral(view, call, request);
      });
      return { results: await Promise.all(results) };
    }),
  );
}

async function info(view: View, call: Call) {
  const io = view.begin(call);
  if (!call.arrival.grant)
    return indexInfo(await view.manifest(io), view.index.readers.manifestLog.latest);
  return view.withReader(io, async (reader) => ({
    generation: reader.commits?.[0].generation,
    documents: numDocsOf(reader),
    schema: reader.fields,
  }));
}

export const READ_ROUTES = [
  route({
    name: "search",
    method: "GET",
    path: "/search",
    summary: "Search. A list is written with commas, and an object as JSON.",
    access: "read",
    takesLimited: true,
    parameters: searchParameters,
    answer: searchAnswer,
    run: (call, { q, ...options }) => search(call, { ...options, query: q }),
  }),
  route({
    name: "searchByBody",
    method: "POST",
    path: "/search",
    summary: "Search, with the query and its options as JSON.",
    access: "read",
    takesLimited: true,
    parameters: noParameters,
    body: searchBody,
    answer: searchAnswer,
    run: async (call) => search(call, validate(searchBody, (await call.json()).doc)),
  }),
  route({
    name: "searchSeveral",
    method: "POST",
    path: "/searches",
    summary: "Run up to 32 searches side by side, on one commit.",
    access: "read",
    takesLimited: true,
    parameters: noParameters,
    body: searchesBody,
    answer: searchesAnswer,
    run: searchSeveral,
  }),
  route({
    name: "suggest",
    method: "GET",
    path: "/suggest",
    summary: "Complete and correct what has been typed.",
    access: "read",
    takesLimited: true,
    parameters: suggestParameters,
    answer: suggestAnswer,
    run(call, { q, at, minGeneration, ...rest }) {
      const options = { ...rest, ...call.limitSearch(rest) } as SuggestOptions;
      return View.answer(call, { at, minGeneration }, async (view) => ({
        ...(await view.suggest(q, options)),
        ...(call.arrival.grant && { stats: NO_STATS }),
      }));
    },
  }),
  route({
    name: "getDocument",
    method: "GET",
    path: "/documents/:id",
    summary: "Get a document as it was put.",
    access: "read",
    takesLimited: true,
    parameters: choiceParameters,
    answer: documentAnswer,
    run: (call, choice) =>
      View.answer(call, choice, async (view) => {
        const doc = await view.get(call.id, { signal: call.signal });
        if (!doc) throw new NotFoundError(`there is no document ${quote(call.id)}`);
        return doc;
      }),
  }),
  route({
    name: "info",
    method: "GET",
    path: "/info",
    summary: "Tell what a commit holds: its schema, documents and segments.",
    access: "read",
    takesLimited: true,
    parameters: choiceParameters,
    answer: z.union([infoAnswer, limitedInfoAnswer]),
    run: (call, choice) => View.answer(call, choice, (view) => info(view, call)),
  }),
  route({
    name: "commits",
    method: "GET",
    path: "/commits",
    summary: "List the retained commits, newest first.",
    access: "read",
    parameters: commitsParameters,
    answer: commitsAnswer,
    run: (call, { limit = 20, ...choice }) =>
      View.answer(call, choice, async (view) => {
        const io = view.begin(call);
        const { readers } = view.index;
        const first = await view.manifest(io);
        const head = readers.manifestLog.trusted ?? first;
        const tags = Object.fromEntries(
          Object.entries(head.tags).map(([name, tag]) => [name, tag.generation]),
        );
        const commits: CommitInfo[] = [];
        for await (const manifest of readers.history(first, io)) {
          if (commits.length === limit) return { commits, tags, next: manifest.commit.generation };
          commits.push(commitInfo(manifest, head));
        }
        return { commits, tags };
      }),
  }),
];
