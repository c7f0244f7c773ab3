import { beforeAll, expect, test, vi } from "vitest";
import { MemoryDirectory } from "../../../adapters/memory/index.js";
import { PostingsCursor } from "../../../src/codec/postings/cursor.js";
import { openIndex } from "../../../src/index.js";
import { normalizeSchema } from "../../../src/schema/schema.js";
import { compile } from "../../../src/search/query/compile.js";
import { Walker } from "../../../src/search/query/patterns/walker.js";
import { wrap } from "../../support/helpers.js";

const DOCS = 20_000;
const directory = new MemoryDirectory();
const many = (length, make) => Array.from({ length }, (_, i) => make(i));
const nested = (depth, wrapper, core) => many(depth, () => 0).reduce(wrapper, core);

beforeAll(async () => {
  const index = await openIndex(directory, { schema: { t: "text", n: "number" } });
  await index.put(many(DOCS, (n) => ({ t: `a x x x x b word${n} g${n % 500}`, n })));
  await index.close();
});

const circular = { bool: { must: [] } };
circular.bool.must.push(circular);

test.each([
  ["characters", "a".repeat(65_537), {}, /65536 characters/],
  ["clauses", "+n:1 ".repeat(4097), {}, /4096 clauses/],
  ["clauses in a tree", { bool: { should: Array(1e6).fill({ all: {} }) } }, {}, /4096 clauses/],
  ["terms", "a ".repeat(4097), {}, /4096 terms/],
  ["terms in a phrase", `"${"a ".repeat(4097)}"`, {}, /4096 terms/],
  ["patterns", "a* ".repeat(257), {}, /256 prefixes/],
  ["values", "a", { filter: { n: many(65_537, (n) => n) } }, /65536 listed values/],
  ["parentheses", "(".repeat(60_000), {}, /64 deep/],
  ["depth", nested(65, (query) => ({ bool: { must: [query] } }), "a"), {}, /64 deep/],
  ["depth, in a circle", circular, {}, /64 deep/],
  ["depth of a filter", "a", { filter: nested(10_000, ($not) => ({ $not }), { n: 1 }) }, /64 deep/],
  ["boost", "(a^100000)^100000", {}, /boosts multiply/],
  ["the length of a regular expression", `/${"a".repeat(2001)}/`, {}, /longer than 2000/],
  ["the size of a regular expression", "/((a{999}){999}){999}/", {}, /too complex/],
  ["the size of a wildcard", "?".repeat(60_000), {}, /too complex/],
  ["the result window", "a", { offset: 10_000 }, /limit is 10000/],
  ["facet buckets", "a", { facets: { n: { limit: 10_001 } } }, /1 to 10000/],
])(
  "a query beyond the limit on %s is refused before any segment is read",
  async (_, query, options, message) => {
    const names = [];
    const read = (name, range) => names.push(name) && directory.read(name, range);
    const index = await openIndex(wrap(directory, { read }));
    const files = JSON.stringify(index.readers.manifestLog.latest.segments);
    await expect(index.search(query, options)).rejects.toMatchObject({
      code: "invalid_input",
      message: expect.stringMatching(message),
    });
    expect(names.filter((name) => files.includes(name))).toEqual([]);
  },
);

test("a query at the limits is answered", async () => {
  const index = await openIndex(directory);
  expect(await index.count(many(4096, (n) => `word${n}`).join(" "), { timeout: "1h" })).toBe(4096);
  expect(await index.count(`${"(".repeat(64)}word7${")".repeat(64)}`)).toBe(1);
  expect(await index.count("*", { filter: { n: many(65_536, (n) => 2 * n) } })).toBe(DOCS / 2);
});

test("patterns that stand for too many terms are refused, and cut short in a search box", async () => {
  const index = await openIndex(directory);
  expect(await index.count("word199*", { maxExpansions: 111 })).toBe(111);
  await expect(index.count("word199*", { maxExpansions: 110 })).rejects.toThrow(
    /more than 110 terms.*maxExpansions/,
  );
  await expect(index.count("word199~2", { maxExpansions: 110 })).rejects.toThrow(
    /more than 110 terms/,
  );
  await expect(index.count("word199* ".repeat(5), { maxExpansions: 111 })).rejects.toThrow(
    /together stand for more than 444/,
  );
  expect(await index.count("word199*", { maxExpansions: 110, lenient: true })).toBe(110);
});

test.each([
  ["a wildcard", "*7*x", {}, Walker, "test"],
  ["a fuzzy word", "wxrd1234~2", {}, Walker, "test"],
  ["the postings of a wildcard", "?1* ?2* ?3*", {}, PostingsCursor, "addTo"],
  ["a sloppy phrase that never matches", '"b a"~2', {}, PostingsCursor, "readPositions"],
  ["a sloppy phrase in a filter", "*", { filter: '"b a"~2' }, PostingsCursor, "readPositions"],
  ["an excluded sloppy phrase", 'a -"a b"~9', { sort: "n" }, PostingsCursor, "readPositions"],
  [
    "many clauses that never match",
    `+a ${"-n:-1 ".repeat(130)} -"x b"`,
    {},
    PostingsCursor,
    "readPositions",
  ],
])("a timeout stops %s while it computes", async (_, query, options, { prototype }, method) => {
  const snapshot = await (await openIndex(directory)).snapshot();
  const original = prototype[method];
  let [steps, now] = [0, 1];
  // Time passes only as work is done. Everything is cached by then, so the timer fires only if the
  // search lets it.
  prototype[method] = function (...args) {
    steps++;
    now++;
    return original.apply(this, args);
  };
  try {
    await snapshot.search(query, options);
    const whole = steps;
    steps = 0;
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    vi.spyOn(performance, "now").mockImplementation(() => now);
    setImmediate(() => vi.advanceTimersByTime(5));
    await expect(snapshot.search(query, { ...options, timeout: 5 })).rejects.toThrow(
      /timeout of 5 ms/,
    );
    for (let turn = 0; turn < 50; turn++) await new Promise(setImmediate);
    expect(steps).toBeGreaterThan(0);
    expect(steps).toBeLessThan(whole / 2);
  } finally {
    prototype[method] = original;
    vi.restoreAllMocks();
    vi.useRealTimers();
  }
});

test("lenient text that is cut to fit the limits is still run in slices", () => {
  const fields = normalizeSchema({ body: "text" });
  const scope = { location: "here", fields, analyzers: new Map([["body", {}]]) };
  const tooLong = Array.from({ length: 9000 }, (_, i) => `w${i}`).join(" ");
  const { costly, scorers } = compile(scope, tooLong, { lenient: true });
  expect(costly).toBe(true);
  expect(scorers).toBeGreaterThan(128);
  expect(scorers).toBeLessThanOrEqual(4096);
});
