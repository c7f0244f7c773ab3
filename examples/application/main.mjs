// Loads a film catalogue, searches it, changes it, and lets a browser search a part of it.
//
//   node examples/application/main.mjs LOCATION
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { createHandler, createToken } from "varve/server";
import { openFilms, rebuild, searchFilms } from "./films.mjs";

/** Stands in for the application's database, with the films of the package vega-datasets. */
function rowsOfDatabase() {
  const file = new URL("../../node_modules/vega-datasets/data/movies.json", import.meta.url);
  return JSON.parse(readFileSync(file, "utf8")).map((row, key) => ({
    id: String(key),
    title: String(row.Title ?? ""),
    director: row.Director,
    genre: row["Major Genre"],
    rating: row["IMDB Rating"],
  }));
}

async function show(request) {
  const { hits, total, facets } = await searchFilms(films, request);
  console.log(`${JSON.stringify(request)} finds ${total}`);
  for (const { id, doc } of hits) console.log(`  ${id}: ${doc.title}, rated ${doc.rating}`);
  const genres = facets.genre.buckets.map(({ value, count }) => `${value} ${count}`);
  console.log(`  genres: ${genres.join(", ")}`);
}

const [location] = process.argv.slice(2);
if (!location) throw new Error("Give the index's location, such as .cache/films");
const films = await openFilms(location);

const { added } = await rebuild(films, rowsOfDatabase());
console.log(`Loaded ${added} films`);

await show({ text: "jurasic pa" });
await show({ text: "spielberg", genres: ["Action"] });

await Promise.all([
  films.put({ id: "new", title: "Jurassic World", genre: "Action", rating: 7 }),
  films.patch("485", { rating: 8.2 }),
  films.delete("2100"),
]);
await show({ text: "jurassic" });

// A real application keeps one secret for all its instances.
const tokenSecret = randomBytes(32).toString("hex");
const handler = createHandler(films, { tokenSecret });
const token = await createToken(tokenSecret, { expiresIn: "1h", filter: { genre: "Drama" } });

const headers = { authorization: `Bearer ${token}` };
const response = await handler(new Request("http://localhost/search?q=spielberg", { headers }));
console.log(`With a token for dramas, "spielberg" finds ${(await response.json()).total}`);

await films.close();
