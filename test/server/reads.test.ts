import { expect, test } from "vitest";
import { idsOf } from "../support/helpers.js";
import { BOOKS, served } from "./support.js";

const withoutStats = ({ stats: _stats, ...rest }) => rest;

test.each([
  ["q=whale&limit=1&offset=1", "whale", { limit: 1, offset: 1 }],
  [
    "sort=-year,id&select=title&facets=tags&facets=year",
    undefined,
    { sort: ["-year", "id"], select: ["title"], facets: ["tags", "year"] },
  ],
  [
    'q=whale&filter={"year":{"gt":1840}}&highlight&explain=true',
    "whale",
    { filter: { year: { gt: 1840 } }, highlight: true, explain: true },
  ],
  ['q=ship&filter="white whale"', "ship", { filter: '"white whale"' }],
  ["q=1851", "1851", {}],
  [
    'q=whal+wodds&fuzzy=1&fields={"body":2}&similarity=tfidf',
    "whal wodds",
    { fuzzy: 1, fields: { body: 2 }, similarity: "tfidf" },
  ],
  [
    "q=white+pond+ship&minimumShouldMatch=75%25&cursor=false",
    "white pond ship",
    { minimumShouldMatch: "75%", cursor: false },
  ],
  ["q=(whale&lenient=true&timeout=5s", "(whale", { lenient: true, timeout: "5s" }],
])("GET /search?%s and its POST answer as the library does", async (parameters, query, options) => {
  const { ask, other } = await served();
  const expected = withoutStats(
    await other.search(query ?? { all: {} }, { cursor: true, ...options }),
  );
  for (const answer of [
    await ask(`/search?${parameters}`),
    await ask("POST /search", { body: { query, ...options } }),
  ]) {
    expect(withoutStats(answer.json)).toEqual(expected);
    expect(answer.generation).toBe(2);
  }
});

test("a query may be a tree, or a vector", async () => {
  const { ask, other } = await served();
  await other.addFields({ v: { type: "vector", dimensions: 2 } });
  await other.put([
    { id: "east", v: new Float32Array([1, 0]) },
    { id: "north", v: [0, 1] },
  ]);
  const search = async (query) => (await ask("POST /search", { body: { query } })).json;
  expect(idsOf(await search({ phrase: { text: "white whale" } }))).toEqual(["moby"]);
  const { hits } = await search({ knn: { field: "v", vector: [1, 0.1], k: 1 } });
  expect(hits.map(({ doc }) => doc)).toEqual([{ id: "east", v: [1, 0] }]);
});

test.each([
  ["/search?query=whale", undefined, 'unknown parameter "query"; known: q, '],
  ["/search?limit=ten", undefined, '"limit": expected number'],
  ["/search?limit=10001", undefined, '"limit"'],
  ["/search?q=a&q=b", undefined, '"q" may be given only once'],
  ["/search?q=(whale", undefined, "("],
  ["/search?sort=colour", undefined, "colour"],
  ["/search?timeout=soon", undefined, '"timeout"'],
  ["/search?cursor=nonsense", undefined, "is not a cursor"],
  ["/search?at=2024-13-45", undefined, '"at" must be a generation'],
  ["/search?at=2&minGeneration=2", undefined, "not both"],
  ["/suggest", undefined, '"q"'],
  ["/documents/%ff", undefined, "percent-encoded"],
  ["POST /search", { limt: 3 }, 'unknown option "limt"'],
  ["POST /search", { signal: {} }, 'unknown option "signal"'],
  ["POST /search", { facets: { tags: { limit: 0 } } }, '"facets.tags.limit"'],
  ["POST /search", { highlight: 3 }, '"highlight": expected boolean or object'],
  ["POST /search", [], "expected object"],
  ["POST /search", "{", "not JSON"],
  ["POST /search", "", "empty"],
  ["POST /search", new Uint8Array([0xff]), "not UTF-8"],
  ["POST /search", `{"query":${'{"bool":{"must":['.repeat(9000)}${"]}}".repeat(9000)}}`, "deep"],
])("a bad request is a 400 that names the cause: %s, case %#", async (line, body, cause) => {
  const { status, error } = await (await served()).ask(line, { body });
  expect([status, error]).toEqual([
    400,
    { code: "invalid_input", message: expect.stringContaining(cause) },
  ]);
});

test("all pages come from the commit of the first", async () => {
  const { ask } = await served();
  const first = await ask("/search?sort=year&limit=2");
  await ask("DELETE /documents/walden");
  const second = await ask(`/search?sort=year&limit=2&cursor=${first.json.cursor}`);
  expect([idsOf(first.json), idsOf(second.json), second.generation]).toEqual([
    ["pym", "moby"],
    ["walden"],
    2,
  ]);
});

test("every read can go back to a generation, a tag or a time, until that is collected", async () => {
  const { ask, other } = await served();
  await other.tag("first");
  await other.delete("moby");
  await other.delete("pym");
  for (const at of ["2", "first"]) {
    expect((await ask(`/search?q=whale&at=${at}`)).json.total).toBe(2);
    expect(await ask(`/documents/moby?at=${at}`)).toMatchObject({ json: BOOKS[0], generation: 2 });
    expect(await ask(`/info?at=${at}`)).toMatchObject({
      json: { documents: 3, tags: ["first"] },
      generation: 2,
    });
    expect((await ask(`/suggest?q=mob&at=${at}`)).json.suggestions[0].text).toBe("moby");
  }
  expect(await ask("/search?at=2999-01-01")).toMatchObject({ json: { total: 1 }, generation: 5 });
  for (const at of ["99", "second"]) expect((await ask(`/search?at=${at}`)).status).toBe(404);
  await other.gc({ keep: 0 });
  expect(await ask("/search?at=4")).toMatchObject({ status: 410, error: { code: "expired" } });
});

test("commits come in pages, each with all tags", async () => {
  const { ask, other } = await served();
  await other.tag("first");
  await other.delete("moby");
  const first = (await ask("/commits?limit=2")).json;
  const second = (await ask(`/commits?limit=2&at=${first.next}`)).json;
  expect([...first.commits, ...second.commits]).toMatchObject([
    { generation: 4, kind: "write", documents: 2 },
    { generation: 3, kind: "tag" },
    { generation: 2, documents: 3, tags: ["first"] },
    { generation: 1, kind: "create" },
  ]);
  expect([first.tags, second.next]).toEqual([{ first: 2 }, undefined]);
});

test("an unknown document, path or method is an error in JSON", async () => {
  const { ask } = await served();
  expect(await ask("/documents/ahab")).toMatchObject({ status: 404, error: { code: "not_found" } });
  expect(await ask("/nowhere")).toMatchObject({ status: 404, error: { code: "not_found" } });
  const refused = await ask("POST /documents/moby");
  expect([refused.status, refused.headers.get("allow")]).toEqual([405, "GET, PUT, PATCH, DELETE"]);
  expect(await ask("HEAD /documents/moby")).toMatchObject({ status: 200, text: "" });
});

test("metrics count requests by route and status, and what they asked of the store", async () => {
  const { ask, requests } = await served();
  for (const line of [
    "/search?q=whale",
    "/search?limit=x",
    "/secret-path",
    "DELETE /documents/pym",
  ])
    await ask(line);
  const { text, headers } = await ask("/metrics");
  expect(headers.get("content-type")).toContain("version=0.0.4");
  const samples = text.split("\n").filter((line) => /^[^#]/.test(line));
  for (const sample of samples)
    expect(sample).toMatch(/^varve_[a-z_]+(\{(\w+="[\w.+]+",?)+\})? [\d.e-]+$/);
  expect(samples).toEqual(
    expect.arrayContaining([
      'varve_http_requests_total{route="search",status="200"} 1',
      'varve_http_requests_total{route="search",status="400"} 1',
      'varve_http_requests_total{route="other",status="404"} 1',
      'varve_http_request_duration_seconds_bucket{route="search",le="+Inf"} 2',
      'varve_http_request_duration_seconds_count{route="search"} 2',
      "varve_http_requests_in_flight 0",
      `varve_store_requests_total ${requests.length}`,
      "varve_commits_total 1",
      "varve_generation 3",
      "varve_documents 2",
    ]),
  );
});
