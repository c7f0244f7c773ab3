// MiniSearch and Orama, each with the settings that could suit a search box. A setting is a
// function from the typed text to the id of the first hit.
import { requirePackage } from "./data.mjs";

export const lastWord = (_, i, words) => i === words.length - 1;

export function miniSearchOf(records, fields) {
  const MiniSearch = requirePackage("minisearch");
  const index = new MiniSearch({ fields });
  index.addAll(records);
  return index;
}

export function miniSearchSettings(records) {
  const index = miniSearchOf(records, ["title"]);
  return ["OR", "AND"].flatMap((combineWith) =>
    [0.2, 0.34, 1, 2].flatMap((fuzzy) =>
      Object.entries({ all: true, last: lastWord }).map(([words, prefix]) => ({
        name: `${combineWith}, fuzzy ${fuzzy}, prefix on ${words}`,
        first: (text) => index.search(text, { combineWith, fuzzy, prefix })[0]?.id,
      })),
    ),
  );
}

export function oramaSettings(records) {
  const { create, insertMultiple, search } = requirePackage("@orama/orama");
  const db = create({ schema: { title: "string" } });
  insertMultiple(db, records, records.length);
  return [0, 1].flatMap((threshold) =>
    [0, 1, 2].map((tolerance) => ({
      name: `threshold ${threshold}, tolerance ${tolerance}`,
      first: (term) => search(db, { term, threshold, tolerance, limit: 1 }).hits[0]?.id,
    })),
  );
}
