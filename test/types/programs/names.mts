import { openIndex } from "varve";

const books = await openIndex("memory://", {
  schema: {
    title: { type: "text", keyword: true },
    tags: "keyword",
    year: "number",
    detail: "json",
  },
});

await books.search("x", {
  sort: ["title", "-detail.code"],
  facets: ["detail.user.name"],
  fields: ["detail.note"],
  filter: { title: { prefix: "Mo" }, "detail.code": { gt: 400 }, year: 2n ** 60n },
});
await books.put({ detail: { any: ["thing", 1] } });

// @ts-expect-error
await books.search("x", { sort: "yeer" });
// @ts-expect-error
await books.search("x", { sort: ["tags", "-yeer"] });
// @ts-expect-error
await books.search("x", { sort: "year:down" });
// @ts-expect-error
await books.search("x", { sort: { field: "yaer" } });
// @ts-expect-error
await books.search("x", { facets: ["tags", "tag"] });
// @ts-expect-error
await books.search("x", { facets: { yeer: { interval: 10 } } });
// @ts-expect-error
await books.search("x", { facets: { decade: { field: "yeer", interval: 10 } } });
// @ts-expect-error
await books.search("x", { fields: ["titel"] });
// @ts-expect-error
await books.search("x", { fields: { title: 2, titel: 1 } });
// @ts-expect-error
await books.search("x", { select: ["url", "titel"] });
// @ts-expect-error
await books.search("x", { select: ["Year"] });
// @ts-expect-error
await books.search("x", { filter: { "detial.code": 1 } });
// @ts-expect-error
await books.count("x", { fields: ["titel"] });
// @ts-expect-error
await books.suggest("x", { fields: ["titel"] });
// @ts-expect-error
books.scan("x", { sort: "yeer" });
// @ts-expect-error
await (await books.snapshot()).search("x", { sort: "yeer" });

// Unknown options are still errors, at every depth.
// @ts-expect-error
await books.search("x", { limt: 1 });
// @ts-expect-error
await books.search("x", { sort: { field: "year", ordr: "asc" } });
// @ts-expect-error
await books.search("x", { facets: { year: { limit: 1, intervall: 10 } } });
// @ts-expect-error
await openIndex("memory://", { schema: { title: "txet" } });

const events = await openIndex("memory://", { schema: { level: "keyword", "*": "json" } });
await events.search("x", { sort: "anything", filter: { b7: 1, $or: [{ level: "error" }] } });
