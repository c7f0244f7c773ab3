// A search client for Algolia's open-source InstantSearch widgets. It imports only types from the
// engine, so a page that searches a server loads a few kilobytes.

import type { SearchOptions, SearchResult, Sort } from "../../index.js";
import {
  type LocalIndex,
  localBackend,
  type Search,
  type ServerOptions,
  serverBackend,
} from "./backend.js";
import type { Params, WidgetFacetValues, WidgetRequest, WidgetResponse } from "./protocol.js";
import { type Context, facetValuesOf, responseOf, searchOf, valuesSearchOf } from "./translate.js";

/** How the widgets' searches are run. */
export interface SearchClientOptions extends ServerOptions {
  /** Options for every search, such as `fields`, `filter`, `boostBy` or `distinct`. */
  search?: SearchOptions;
  /** The orders that a `sortBy` widget offers. Its item for the order `NAME` is `INDEX/NAME`. */
  sorts?: Readonly<Record<string, Sort>>;
}

/** What InstantSearch takes as its `searchClient`. */
export interface SearchClient {
  /** Answers the searches of all widgets at once. InstantSearch calls it. */
  search<T>(requests: readonly WidgetRequest[]): Promise<{ results: WidgetResponse<T>[] }>;
  /**
   * @internal InstantSearch calls this too. It is left out of the declared type, because
   * InstantSearch's type for it depends on which version of Algolia's own client is installed.
   */
  searchForFacetValues(requests: readonly WidgetRequest[]): Promise<WidgetFacetValues[]>;
}

const OPTIONS = ["search", "sorts", "token", "multi", "fetch"];

/**
 * Makes a search client for InstantSearch, in plain JavaScript, React or Vue.
 *
 * @param source The URL of a Varve server, or an open index.
 * @example
 * const searchClient = createSearchClient("/api/search", { sorts: { cheapest: "price" } });
 * const search = instantsearch({ indexName: "products", searchClient });
 */
export function createSearchClient(
  source: string | URL | LocalIndex,
  options: SearchClientOptions = {},
): SearchClient {
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown)
    throw new Error(
      `createSearchClient: unknown option "${unknown}"; known: ${OPTIONS.join(", ")}`,
    );
  const isUrl = typeof source === "string" || source instanceof URL;
  if (!isUrl && typeof source?.search !== "function")
    throw new Error("createSearchClient: give a server's URL, or an index that has been awaited");
  const backend = isUrl ? serverBackend(String(source), options) : localBackend(source);
  const { search: defaults = {}, sorts = {} } = options;

  function targetOf(indexName: string): { name: string; sort: Sort | undefined } {
    const [, name, order] = /^([^/]*)(?:\/(.*))?$/s.exec(indexName) as (string | undefined)[];
    if (order !== undefined && !Object.hasOwn(sorts, order))
      throw new Error(
        `the order "${order}" of "${indexName}" is not in the client's option "sorts"`,
      );
    return { name: name as string, sort: order === undefined ? undefined : sorts[order] };
  }

  /** The searches of one index go in one request. */
  async function run(
    requests: readonly WidgetRequest[],
    translate: (params: Params, context: Context) => Search,
  ): Promise<SearchResult[]> {
    const targets = requests.map(({ indexName }, at) => ({ ...targetOf(indexName), at }));
    const results: SearchResult[] = [];
    const searchIn = async (name: string) => {
      const own = targets.filter((target) => target.name === name);
      const fields = await backend.schema(name);
      const searches = own.map(({ at, sort }) =>
        translate(requests[at].params ?? {}, { fields, defaults, sort }),
      );
      for (const [i, result] of (await backend.search(name, searches)).entries())
        results[own[i].at] = result;
    };
    await Promise.all([...new Set(targets.map(({ name }) => name))].map(searchIn));
    return results;
  }

  return {
    async search<T>(requests: readonly WidgetRequest[]) {
      const began = performance.now();
      const found = await run(requests, searchOf);
      const ms = performance.now() - began;
      const results = requests.map(({ indexName, params = {} }, i) =>
        responseOf<T>(indexName, params, found[i], ms),
      );
      return { results };
    },
    async searchForFacetValues(requests) {
      const found = await run(requests, valuesSearchOf);
      return requests.map(({ params = {} }, i) => facetValuesOf(params, found[i]));
    },
  };
}
