import { expect, test } from "vitest";
import { indexOf } from "../search/world.js";
import { idsOf } from "../support/helpers.js";

const TEXTS = {
  file: "open budget.pdf now",
  snake: "set max_retry_count to 3",
  call: "then Queue.drain() returns",
  camel: "call fetchUserName first",
  http: "an HTTPServer with utf8 URLs",
  brand: "a modern JavaScript engine",
  plain: "the budget pdf, max retry and fetch user",
  version: "v1.2.3 at 192.168.0.1 costs 3.14",
  hash: "commit 3f9a2c7e1b",
  stop: "not_in __init__ O'Brien",
};
const docs = Object.entries(TEXTS).map(([id, t]) => ({ id, t }));
const indexes = {
  standard: await indexOf({ t: { type: "text", splitWords: true } }, docs),
  english: await indexOf({ t: { type: "text", analyzer: "english", splitWords: true } }, docs),
};

test.each([
  ["budget", "file plain"],
  ["retry", "plain snake"],
  ["drain", "call"],
  ["queue.drain", "call"],
  ["user", "camel plain"],
  ["fetchusername", "camel"],
  ["userName", "camel"],
  ["fetch_user", "camel plain"],
  ["fetchUser", "camel plain"],
  ["retry_count", "snake"],
  ["retryCount", "snake"],
  ["count_retry", ""],
  ["server", "http"],
  ["utf", "http"],
  ["ls", ""],
  ["1.2.3", "version"],
  ["168", ""],
  ["14", ""],
  ["3f9a2c7e1b", "hash"],
  ["f", ""],
  ["not_in", "stop"],
  ["init", "stop"],
  ["brien", ""],
  ["max_ret*", "snake"],
  ['"open budget.pdf now"', "file"],
  ['"open budget pdf now"', "file"],
  ['"set max_retry_count to 3"', "snake"],
  ['"retry count"', "snake"],
  ['"count retry"', ""],
  ['"user name"', "camel"],
  ['"name user"', ""],
  ['"modern javascript engine"', "brand"],
  ['"modern JavaScript engine"', "brand"],
  ['"call fetchUserName first"', "camel"],
  ["budget -budget.pdf", ""],
])("with splitWords, %s finds %j", async (query, ids) => {
  for (const [name, index] of Object.entries(indexes))
    expect(idsOf(await index.search(query, { sort: "id" })).join(" "), name).toBe(ids);
});

test("a document that spells the whole word comes before one that has only its pieces", async () => {
  expect(idsOf(await indexes.standard.search("budget.pdf"))).toEqual(["file", "plain"]);
});

test("a split word takes typos and a prefix as a whole", async () => {
  const { standard } = indexes;
  expect(idsOf(await standard.search("max_retyr_count", { fuzzy: true }))).toEqual(["snake"]);
  expect(idsOf(await standard.search("queue.dr", { prefix: true }))).toEqual(["call"]);
});

test("only the piece or part that matched is highlighted", async () => {
  const { hits } = await indexes.english.search("retries name", { highlight: {}, sort: "id" });
  expect(hits.map((hit) => hit.highlights.t.snippets[0].html)).toEqual([
    "call fetchUser<mark>Name</mark> first",
    "the budget pdf, max <mark>retry</mark> and fetch user",
    "set max_<mark>retry</mark>_count to 3",
  ]);
});

test("splitWords works with any tokenizer, and with offsets", async () => {
  const index = await indexOf(
    { t: { type: "text", analyzer: "whitespace", splitWords: true, offsets: true } },
    [{ t: "see src/Queue.drain(), then élanVital" }],
  );
  for (const query of ["Queue", '"drain then"', "Vital", '"src/Queue.drain(),"'])
    expect(await index.count(query), query).toBe(1);
  expect(await index.count("queue")).toBe(0);
});
