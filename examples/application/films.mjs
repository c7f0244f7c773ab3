// The search side of a film catalogue. docs/guides/application.md explains it.
import { openIndex } from "varve";

const PAGE_SIZE = 3;

const schema = {
  title: { type: "text", keyword: true },
  director: "text",
  genre: "keyword",
  rating: "number",
};

/** Opens the index, and creates it if there is none. Call this once in each process. */
export function openFilms(location) {
  return openIndex(location, { schema });
}

/** Makes the index hold exactly these films. Searches see the old ones until the commit. */
export function rebuild(films, rows) {
  const putAll = async (writer) => {
    for await (const row of rows) await writer.put(row);
  };
  return films.write(putAll, { replace: true });
}

/** One page of results for what a visitor has typed, in the genres that they have ticked. */
export function searchFilms(films, { text, genres = [], page = 0 }) {
  return films.search(text, {
    typeahead: true,
    fields: { title: 3, director: 1 },
    facets: { genre: { limit: 3 } },
    facetFilter: { genre: genres },
    limit: PAGE_SIZE,
    offset: page * PAGE_SIZE,
  });
}
