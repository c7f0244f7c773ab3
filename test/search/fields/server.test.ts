import { expect, test } from "vitest";
import { createHandler } from "../../../src/server/index.js";
import { indexOf } from "./support.js";

async function searchOver(schema, docs) {
  const handler = createHandler(await indexOf(schema, docs));
  const headers = { "content-type": "application/json" };
  return async (body) =>
    (
      await handler(new Request("http://localhost/search", { method: "POST", headers, body }))
    ).json();
}

test("the server filters, sorts and facets whole values and json names", async () => {
  const search = await searchOver({ title: { type: "text", keyword: true }, d: "json" }, [
    { id: "a", title: "Moby Dick", d: { n: "9" } },
    { id: "b", title: "Moby", d: { n: 10 } },
  ]);
  const request = { query: "moby", filter: { "d.n": { gt: 1 } }, sort: "-d.n", facets: ["title"] };
  const { hits, facets } = await search(JSON.stringify(request));
  expect(hits.map(({ sort }) => sort[0])).toEqual([10, 9]);
  expect(facets.title.buckets.map(({ value }) => value)).toEqual(["Moby", "Moby Dick"]);
});

test("a large integer in a request's body is not rounded to another document's", async () => {
  const search = await searchOver({ n: "number" }, [
    { id: "even", n: 2n ** 53n },
    { id: "odd", n: 2n ** 53n + 1n },
  ]);
  const { hits } = await search('{"query": "", "filter": {"n": 9007199254740993}}');
  expect(hits.map(({ id }) => id)).toEqual(["odd"]);
});
