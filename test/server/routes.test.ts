import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex, UnavailableError } from "../../src/index.js";
import { createHandler } from "../../src/server/index.js";
import { all, idsOf } from "../support/helpers.js";
import { BOOKS, client, lines, openBody, schema, served, TOKEN } from "./support.js";

test("PATCH changes some fields, and concurrent patches all take effect", async () => {
  const { ask } = await served();
  const patch = (body, id = "moby") => ask(`PATCH /documents/${id}`, { body });
  await Promise.all([
    patch({ title: "The Whale" }),
    patch('{"tags":null,"isbn":9007199254740993}'),
  ]);
  const { text, json } = await ask("/documents/moby");
  expect(json).toMatchObject({ title: "The Whale", year: 1851 });
  expect([json.tags, text]).toEqual([undefined, expect.stringContaining("9007199254740993")]);
  expect((await patch({ title: "x" }, "absent")).status).toBe(404);
  expect((await patch({ id: "other" })).status).toBe(400);
});

test("a delete by query needs a query or a filter, and takes both", async () => {
  const { ask } = await served();
  const remove = (body) => ask("POST /delete-by-query", { body });
  for (const body of [{}, { filter: {} }, { filter: { year: null } }, { q: "whale" }])
    expect((await remove(body)).status, JSON.stringify(body)).toBe(400);
  expect((await remove({ query: "whale", filter: { year: { lt: 1850 } } })).json.deleted).toBe(1);
  expect((await remove({ filter: { tags: "land" } })).json.deleted).toBe(1);
  expect(idsOf((await ask("/search")).json)).toEqual(["moby"]);
});

test("a bulk write takes a JSON array, in any pieces, and names the item at fault", async () => {
  const { ask } = await served({ maxBodyMb: 0.05 });
  const body = openBody();
  const answering = ask("POST /documents", { body: body.stream });
  for (const piece of ["\ufeff \n", '[{"id":"a', '"},\n{\n"id":"b"}']) await body.send(piece);
  body.push("]");
  body.end();
  expect((await answering).json.added).toBe(2);
  const many = Array.from({ length: 3000 }, (_, i) => ({ id: `d${i}`, title: "one line" }));
  expect((await ask("POST /documents", { body: many })).json.added).toBe(3000);
  for (const [bad, message] of [
    [[{ id: "c" }, { year: "old" }], /^item 2: .*"year"/],
    ['[{"id":"c"}, 7]', /^item 2: /],
    ['[{"id":"c"},', /cut short/],
    [[{ id: "c" }, { title: "a".repeat(99_000) }], /^item 2 is over the limit/],
  ])
    expect((await ask("POST /documents", { body: bad })).error.message).toMatch(message);
  expect((await ask("/documents/c")).status).toBe(404);
});

test("several searches answer as they would alone, and a wrong one fails no other", async () => {
  const { ask } = await served();
  const searches = [
    { query: "whale", facets: ["tags"] },
    { sort: "yeer" },
    { limt: 1 },
    { limit: 1 },
  ];
  const { json, generation } = await ask("POST /searches", { body: { searches } });
  for (const [i, body] of searches.entries()) {
    const { stats: _, ...alone } = (await ask("POST /search", { body })).json;
    expect(json.results[i]).toMatchObject(alone);
  }
  expect(generation).toBe(2);
  const body = { searches: Array(33).fill({}) };
  expect((await ask("POST /searches", { body })).error.message).toMatch(/limit is 32/);
});

test("with a base path, nothing is served outside it", async () => {
  const { ask } = await served({ basePath: "/api/search" });
  expect((await ask("/api/search/search?q=pond")).json.total).toBe(1);
  expect((await ask("/api/search/documents/moby")).json.id).toBe("moby");
  for (const path of ["/search", "/api/searchsearch", "/health"])
    expect((await ask(path)).error.message).toMatch(/see \/api\/search\/openapi.json/);
});

test("a failure in the background reaches the log and the metrics", async () => {
  const site = await served();
  const refusal = new UnavailableError("no deletes today");
  await site.ask("PUT /documents/a", { body: {} });
  site.pass(60 * 86_400_000);
  site.before = (operation) => operation === "delete" && Promise.reject(refusal);
  expect((await site.ask("PUT /documents/b", { body: {} })).status).toBe(200);
  await site.index.close();
  expect(site.errors).toMatchObject([{ message: expect.stringMatching(/^gc failed.*no deletes/) }]);
  expect((await site.ask("/metrics")).text).toContain(
    'varve_background_failures_total{job="gc"} 1',
  );
});

test.each(["an open index", "a Directory"])(
  "a server of %s moves on to the index that has taken its place",
  async (kind) => {
    const store = new MemoryDirectory();
    const drop = async () => store.delete(await all(store.list("")));
    const remake = async (id) => {
      await drop();
      await using index = await openIndex(store, { schema });
      await index.put([...BOOKS, { id }]);
    };
    await remake("first");
    const options = { token: TOKEN, onError: () => {} };
    const open = { maxStaleness: 0, schema };
    const ask = client(
      kind === "a Directory"
        ? createHandler(store, { ...options, open })
        : createHandler(await openIndex(store, open), options),
    );
    expect((await ask("/documents/first")).status).toBe(200);
    await remake("second");
    expect((await ask("/documents/second")).status).toBe(200);

    await remake("third");
    expect((await ask("PUT /documents/put", { body: {} })).status).toBe(200);
    expect(await (await openIndex(store)).count("id:(third put)")).toBe(2);

    await remake("fourth");
    const bulk = () => ask("POST /documents", { body: lines([{ id: "bulk" }]) });
    expect([(await bulk()).status, (await bulk()).status]).toEqual([503, 200]);

    await drop();
    for (const line of ["/documents/moby", "/search", "DELETE /documents/moby"])
      expect((await ask(line)).status).toBe(503);
    await remake("fifth");
    expect((await ask("/documents/fifth")).status).toBe(200);
  },
);
