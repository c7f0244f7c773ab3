// Compiles against release 0.1.0 too, and must go on compiling.
import {
  type Document,
  type Facet,
  type Filter,
  type Hit,
  type Index,
  openIndex,
  type Schema,
  type Searchable,
  type SearchOptions,
  type Sort,
} from "varve";
import { MultiReader } from "varve/expert";
import { createHandler } from "varve/server";

const schema = {
  title: "text",
  tags: "keyword",
  year: "number",
  "author.name": "keyword",
  at: "geo",
} as const;
type Books = typeof schema;

declare const name: string;
declare const names: string[];
declare const sort: Sort;
declare const facets: Record<string, Facet>;
declare const weights: Record<string, number>;
declare const options: SearchOptions<Books>;

export async function plainStrings(order: "asc" | "desc") {
  const books: Index<Books> = await openIndex<Books>("memory://", { schema });
  await books.search("x", { sort: name, facets: names, fields: names, select: names });
  await books.search("x", {
    sort: [name, "year", { field: name }],
    facets: [name, "tags"],
    select: [name, "title"],
  });
  await books.search("x", {
    sort: `${name}:${order}`,
    facets: { [name]: {} },
    fields: { [name]: 2 },
  });
  await books.search("x", { sort: `year:${order}`, facets, fields: weights });
  await books.search("x", { sort: order === "asc" ? "year" : undefined });
  await books.search("x", { ...options, sort });
  await books.search("x", options);
  await books.search("x");
  const again: Parameters<typeof books.search>[1] = { sort: name, limit: 1 };
  await books.search("x", again);
  return createHandler(books);
}

export async function rightNames() {
  const books = await openIndex("memory://", { schema });
  await books.search("x", {
    sort: ["-year", "tags:asc", "_score", "id", { field: "at", near: { lat: 0, lon: 0 } }],
    facets: { year: { interval: 10 }, byAuthor: { field: "author.name", limit: 3 }, tags: {} },
    fields: { title: 2, tags: 1 },
    select: ["title", "author", "url", "publisher.address"],
    filter: { year: { gte: 1850 }, $not: { tags: ["draft"] } },
  });
  await books.put({ title: "Emma", year: 1815, url: "https://example.org/" });
  await books.update("emma", { year: 1816 });
  const { hits } = await (await MultiReader.open([await books.snapshot()])).search("x", {
    sort: "year",
  });
  const hit: Hit<Books> = hits[0];
  const year: number | readonly number[] | null | undefined = hit.doc.year;
  return year;
}

export async function untyped(location: string) {
  const index: Awaited<ReturnType<typeof openIndex>> = await openIndex(location);
  const same: Index = index;
  await same.search("x", {
    sort: "-anything",
    facets: ["a"],
    fields: ["b"],
    select: ["c"],
    filter: { d: 1 },
  });
  await openIndex(location, { schema: JSON.parse("{}") });
  const given: Parameters<typeof openIndex>[1] = { schema };
  return openIndex(location, given);
}

export async function generic<S extends Schema, K extends string>(
  source: Searchable<S>,
  key: K,
  filter: Filter<S>,
  given: SearchOptions<S>,
) {
  await source.search("x", given);
  await source.search("x", {
    filter,
    sort: "-year",
    facets: ["tags"],
    fields: ["title"],
    select: ["title"],
  });
  await source.search("x", { facets: { year: { interval: 10 } }, fields: { title: 2 } });
  await (await openIndex("memory://", { schema })).search("x", {
    sort: key,
    facets: [key],
    select: [key],
    fields: [key],
  });
  const doc: Document<S> | undefined = await source.get("a");
  return doc?.id;
}

export async function fieldsAddedLater() {
  const books = await openIndex("memory://", { schema });
  await books.addFields({ price: "number", summary: "text" });
  await books.search("x", { sort: "price", facets: ["tags", "price"], fields: ["summary"] });
  await books.search("x", { sort: ["-price", "price:asc", "year", { field: "price" }] });
  await books.search("x", { facets: { price: { interval: 5 } }, fields: { title: 2, summary: 1 } });
  await books.search("x", { facets: { cost: { field: "price" } }, select: ["price"] });
  await books.count("x", { fields: ["summary"] });
  await books.suggest("x", { fields: ["summary"] });
  return books.scan("x", { sort: "-price" });
}
