import type * as z from "zod";
import type { CommitInfo, SearchOptions, SearchQuery, SuggestOptions } from "../index.js";
import { commitInfo, indexInfo } from "../internal.js";
import { NotFoundError, quote } from "../util/errors.js";
import {
  commitsAnswer,
  documentAnswer,
  infoAnswer,
  searchAnswer,
  suggestAnswer,
} from "./answers.js";
import { type Call, route } from "./call.js";
import {
  choiceParameters,
  commitsParameters,
  noParameters,
  searchBody,
  searchParameters,
  suggestParameters,
} from "./schemas.js";
import { validate } from "./validate.js";
import { View } from "./view.js";

function search(call: Call, request: z.output<typeof searchBody>): Promise<Response> {
  const { query = { all: {} }, at, minGeneration, ...rest } = request;
  const options = { cursor: true, ...rest, ...call.limitSearch(rest) } as SearchOptions;
  return View.answer(call, { at, minGeneration }, (view) =>
    view.search(query as SearchQuery, options),
  );
}

export const READ_ROUTES = [
  route({
    name: "search",
    method: "GET",
    path: "/search",
    summary: "Search. A list is written with commas, and an object as JSON.",
    access: "read",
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
    parameters: noParameters,
    body: searchBody,
    answer: searchAnswer,
    run: async (call) => search(call, validate(searchBody, (await call.json()).doc)),
  }),
  route({
    name: "suggest",
    method: "GET",
    path: "/suggest",
    summary: "Complete and correct what has been typed.",
    access: "read",
    parameters: suggestParameters,
    answer: suggestAnswer,
    run(call, { q, at, minGeneration, ...rest }) {
      const options = { ...rest, ...call.limitSearch(rest) } as SuggestOptions;
      return View.answer(call, { at, minGeneration }, (view) => view.suggest(q, options));
    },
  }),
  route({
    name: "getDocument",
    method: "GET",
    path: "/documents/:id",
    summary: "Get a document as it was put.",
    access: "read",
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
    parameters: choiceParameters,
    answer: infoAnswer,
    run: (call, choice) =>
      View.answer(call, choice, async (view) =>
        indexInfo(await view.manifest(view.begin(call)), view.index.readers.manifestLog.latest),
      ),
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
