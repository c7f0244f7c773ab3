import { expect, test } from "vitest";
import { searchMemoryInUse } from "../../src/internal.js";
import { served } from "./support.js";

const zeros = (length) => Array(length).fill(0);
const members = (length) => Object.fromEntries(zeros(length).map((_, i) => [`k${i}`, 0]));

test.each([
  [{ sort: zeros(900_000) }, 413, /over 262144 values/],
  [{ sort: zeros(100_000) }, 400, /"sort": it has 100000 items, and the limit is 16/],
  [{ select: zeros(1001) }, 400, /"select": it has 1001 items/],
  [{ fields: members(1001) }, 400, /"fields": it has 1001 members/],
  [{ facets: members(65) }, 400, /"facets": it has 65 members/],
  [{ facets: { year: { ranges: zeros(1001) } } }, 400, /"facets.year.ranges": it has 1001/],
  [{ highlight: { fields: zeros(1001) } }, 400, /"highlight.fields": it has 1001/],
  [{ synonyms: [["a"], ...zeros(16_000)] }, 400, /"synonyms.1": expected array or object/],
  [{ synonyms: [["a".repeat(300_000)]] }, 400, /"synonyms": they have over/],
  [{ cursor: "A".repeat(2_000_000) }, 400, /not a cursor/],
])("lengths are checked before items (%#)", async (body, status, message) => {
  const answer = await (await served()).ask("POST /search", { body });
  expect(answer).toMatchObject({ status, error: { message: expect.stringMatching(message) } });
});

async function withLongDocuments(options = {}) {
  const site = await served(options);
  await site.index.put(zeros(40).map((_, i) => ({ id: `d${i}`, long: "é".repeat(20_000) })));
  return site;
}

test("a request can lower the server's memory limit, but not raise it", async () => {
  const { ask } = await withLongDocuments({ maxMemoryMb: 1 });
  expect((await ask("/search?limit=5")).status).toBe(200);
  expect((await ask("/search?limit=50&maxMemoryMb=100")).error.message).toMatch(/its 1 MiB/);
  expect((await ask("/search?limit=5&maxMemoryMb=0.01")).error.message).toMatch(/its 0.01 MiB/);
});

test("a large answer counts as memory until the client has taken it, or has gone", async () => {
  const { handler, index } = await withLongDocuments();
  const before = searchMemoryInUse();
  const search = () => handler(new Request("http://localhost/search?limit=50&facets=tags"));
  const [taken, left] = [await search(), await search()];
  expect(searchMemoryInUse() - before).toBeGreaterThan(2_000_000);
  const { hits, facets } = await index.search({ all: {} }, { limit: 50, facets: ["tags"] });
  expect(await taken.json()).toMatchObject({ hits, facets });
  await left.body.cancel();
  expect(searchMemoryInUse()).toBeCloseTo(before);
});
