// Where the client's searches go: to a server, or to an index in the same process.

import type { Index, Searchable, SearchOptions, SearchQuery, SearchResult } from "../../index.js";

export type Fields = Index["schema"];

export type Search = SearchOptions & { query: SearchQuery };

/** An open index, a snapshot or a composed reader. */
export type LocalIndex = Pick<Searchable, "search"> & { readonly schema: Fields };

export interface Backend {
  schema(name: string): Promise<Fields>;
  search(name: string, searches: readonly Search[]): Promise<SearchResult[]>;
}

export interface ServerOptions {
  /** The bearer token, or a function that gives the current one before each request. */
  token?: string | (() => string | Promise<string>);
  /** Set it if the server has many indexes. A widget's `indexName` then chooses among them. */
  multi?: boolean;
  /** Sends the requests in place of the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

/** The most searches that the server takes in one request. */
const BATCH = 32;

export function localBackend(index: LocalIndex): Backend {
  return {
    schema: async () => index.schema,
    search: (_, searches) =>
      Promise.all(searches.map(({ query, ...options }) => index.search(query, options))),
  };
}

type Failure = { error: { code: string; message: string } };

const errorOf = ({ error }: Failure) =>
  Object.assign(new Error(error.message), { code: error.code });

export function serverBackend(url: string, options: ServerOptions): Backend {
  const { token, multi, fetch: send = (...request) => fetch(...request) } = options;
  const schemas = new Map<string, Promise<Fields>>();

  async function ask<T>(name: string, path: string, body?: object): Promise<T> {
    const base = url.replace(/\/$/, "") + (multi ? `/indexes/${encodeURIComponent(name)}` : "");
    const bearer = typeof token === "function" ? await token() : token;
    const response = await send(`${base}/${path}`, {
      method: body ? "POST" : "GET",
      headers: {
        ...(body && { "content-type": "application/json" }),
        ...(bearer && { authorization: `Bearer ${bearer}` }),
      },
      body: body && JSON.stringify(body),
    });
    const answer = (await response.json().catch(() => undefined)) as (T & Failure) | undefined;
    if (response.ok && answer) return answer;
    if (answer?.error?.message) throw errorOf(answer);
    throw new Error(`${base}/${path} answered ${response.status}, and not as a Varve server does`);
  }

  return {
    schema(name) {
      const schema =
        schemas.get(name) ?? ask<{ schema: Fields }>(name, "info").then((info) => info.schema);
      schemas.set(name, schema);
      schema.catch(() => schemas.delete(name));
      return schema;
    },
    async search(name, searches) {
      const batches = Array.from({ length: Math.ceil(searches.length / BATCH) }, (_, i) =>
        ask<{ results: (SearchResult | Failure)[] }>(name, "searches", {
          searches: searches.slice(i * BATCH, (i + 1) * BATCH),
        }),
      );
      return (await Promise.all(batches))
        .flatMap(({ results }) => results)
        .map((result) => {
          if ("error" in result) throw errorOf(result);
          return result;
        });
    },
  };
}
