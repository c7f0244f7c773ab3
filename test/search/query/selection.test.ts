import { expect, test } from "vitest";
import { indexOf } from "../world.js";

const schema = { t: "text", k: "keyword", n: "number" };
const fresh = () =>
  indexOf(schema, [
    { id: "1", t: "red fox", k: "a", n: 1 },
    { id: "2", t: "red hen", k: "b", n: 2 },
    { id: "3", t: "blue hen", k: "c", n: 3 },
  ]);
const index = await fresh();

test.each([
  { range: { field: "n", lt: undefined } },
  { range: { field: "k", gte: undefined, lte: undefined } },
  { bool: { must: ["red", { range: { field: "n", gt: undefined } }] } },
  { bool: { filter: { $query: { range: { field: "n", lt: undefined } } } } },
])("a range whose ends are all undefined is refused everywhere: %o", async (query) => {
  await expect(index.count(query)).rejects.toThrow(/is undefined.*"exists"/);
  await expect(index.deleteByQuery(query)).rejects.toMatchObject({ code: "invalid_input" });
  expect(await index.count("*")).toBe(3);
});

test.each([
  // JSON drops a member that is undefined, so this is how the range above reaches a server.
  [{ range: { field: "n" } }, /"range" query has no end/, 3],
  [{ range: {} }, /"range" query has no end/, 3],
  [{ prefix: { field: "k", text: "" } }, /prefix is empty/, 3],
  [{ bool: { filter: { k: { prefix: "" } } } }, /prefix is empty/, 3],
  [{ bool: { filter: {} } }, /filter is empty/, 3],
  [{ bool: { must: [], filter: { $and: [] } } }, /\$and is empty/, 3],
  [{ bool: { filter: { $or: [{ k: "a" }, {}] } } }, /filter is empty/, 3],
  [{ bool: { filter: { $not: { $or: [] } } } }, /\$or is empty/, 3],
  [{ bool: { filter: { $not: { k: [] } } } }, /values for "k" is empty/, 3],
  [{ bool: { filter: { $not: { k: { in: [] } } } } }, /values for "k" is empty/, 3],
  [{ bool: { filter: { $not: " " } } }, /text is blank/, 3],
  [{ bool: { mustNot: [{ terms: { field: "k", values: [] } }] } }, /values for "k" is empty/, 3],
  [{ bool: { should: ["fox", { range: { field: "n" } }] } }, /has no end/, 3],
  [{ bool: { must: [], mustNot: ["fox"] } }, /"must" is empty/, 2],
  [{ bool: { should: undefined, mustNot: ["fox"] } }, /"should" is undefined/, 2],
  [{ bool: { filter: undefined, mustNot: ["fox"] } }, /"filter" is undefined/, 2],
  [{ bool: { filter: {}, mustNot: ["fox"] } }, /filter is empty/, 2],
  [{ bool: { must: ["red", { bool: { should: [] } }] } }, /"should" is empty/, 2],
  [{ bool: { must: [{ all: {} }, { bool: { should: [] } }] } }, /"should" is empty/, 3],
])("%o can be searched, but changes no document", async (query, message, matches) => {
  expect(await index.count(query)).toBe(matches);
  await expect(index.deleteByQuery(query)).rejects.toThrow(message);
  await expect(index.updateByQuery(query, { n: 9 })).rejects.toThrow(message);
  await expect(index.undeleteByQuery(query)).rejects.toThrow(message);
  expect(await index.count("n:<9")).toBe(3);
});

test.each([
  [{ all: {} }, 0],
  ["n:[* TO *]", 0],
  [{ exists: { field: "n" } }, 0],
  [{ range: { field: "n", gte: 2, lt: undefined } }, 1],
  [{ match: { text: "fox", field: undefined } }, 2],
  [{ bool: {} }, 3],
  [{ bool: { must: [], should: [] } }, 3],
  [{ terms: { field: "k", values: [] } }, 3],
  [{ bool: { mustNot: ["fox"] } }, 1],
  [{ bool: { must: ["red"], should: [], mustNot: [], filter: {} } }, 1],
  [{ bool: { must: [], filter: { k: "a", $and: [] } } }, 2],
  [{ bool: { must: [{ all: {} }], mustNot: [{ terms: { field: "k", values: [] } }] } }, 0],
])("%o says what it means, and leaves %i documents", async (query, left) => {
  const own = await fresh();
  await own.deleteByQuery(query);
  expect(await own.count("*")).toBe(left);
});
