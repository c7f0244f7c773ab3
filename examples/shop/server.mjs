// A film shop: indexes the films of vega-datasets, and serves a page of InstantSearch widgets with
// the search API beside it. Run `npm run build && node examples/shop/server.mjs [PORT]`.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import express from "express";
import { openIndex } from "varve";
import { createHandler, createToken, toNode } from "varve/server";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const packages = pathOf("../../node_modules");

const films = await openIndex("memory://", {
  schema: {
    title: { type: "text", keyword: true, foldAccents: true },
    director: { type: "text", keyword: true, foldAccents: true },
    genre: "keyword",
    certificate: "keyword",
    year: "number",
    rating: "number",
    votes: "number",
    budget: "number",
  },
});
const rows = JSON.parse(readFileSync(`${packages}/vega-datasets/data/movies.json`, "utf8"));
await films.put(
  rows
    .filter((row) => row.Title !== null)
    .map((row, i) => {
      // The data set puts some old films a century too late. None is from after 2011.
      const year = Number(row["Release Date"].slice(-4));
      return {
        id: String(i),
        title: String(row.Title),
        director: row.Director,
        genre: row["Major Genre"],
        certificate: row["MPAA Rating"],
        year: year > 2011 ? year - 100 : year,
        rating: row["IMDB Rating"],
        votes: row["IMDB Votes"],
        budget: row["Production Budget"],
      };
    }),
);

const tokenSecret = randomBytes(32).toString("hex");
/** Visitors do not get to see the budgets. */
const fields = ["title", "director", "genre", "certificate", "year", "rating", "votes"];

const server = express()
  .use("/api/search", toNode(createHandler(films, { tokenSecret })))
  .get("/token", async (_, response) => {
    response.type("text").send(await createToken(tokenSecret, { expiresIn: "1h", fields }));
  })
  .use("/instantsearch", express.static(`${packages}/instantsearch.js/dist`))
  .use("/themes", express.static(`${packages}/instantsearch.css/themes`))
  .use(
    "/varve",
    express.static(fileURLToPath(new URL(".", import.meta.resolve("varve/instantsearch")))),
  )
  .use(express.static(pathOf("public")))
  .listen(Number(process.argv[2] ?? 7700), "127.0.0.1", () => {
    console.log(`http://127.0.0.1:${server.address().port}/`);
  });
