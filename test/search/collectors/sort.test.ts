import { expect, test } from "vitest";
import { all, idsOf } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { checkSorts, randomKey } from "../sorts.js";
import { indexOf, randomWorld } from "../world.js";

test("sorted segments end early without changing any answer", async () => {
  const random = seeded(3);
  const sort = [
    { field: "open", order: "desc" },
    { field: "price", order: "asc" },
    { field: "tag", order: "desc" },
  ];
  const world = await randomWorld(random, { sort });
  expect(world.snapshot.reader.leaves.every((leaf) => leaf.sort)).toBe(true);
  await checkSorts(random, world, 12, () => [
    ...sort.slice(0, random.int(1, 3)),
    ...(random.chance(0.25) ? [randomKey(random)] : []),
  ]);
  const early = await world.snapshot.search("*", { sort, limit: 5, exactTotal: false });
  expect(early.totalExact).toBe(false);
  expect(early.total).toBeLessThanOrEqual(5 * world.snapshot.reader.leaves.length);
});

const BOOKS = [
  { id: "b", year: 1900, "-odd": 1, title: "two" },
  { id: "a", year: 1851, "-odd": 2, title: "one" },
  { id: "c", "-odd": 3, title: "three" },
];
const books = () => indexOf({ year: "number", "-odd": "number", title: "text", at: "geo" }, BOOKS);

test.each([
  ["year", "abc"],
  ["year:asc", "abc"],
  ["year:desc", "bac"],
  ["-year", "bac"],
  ["-id", "cba"],
  ["-odd", "bac"],
  ["-odd:desc", "cab"],
  [[], "bac"],
])("the sort %j gives the order %s", async (sort, order) => {
  expect(idsOf(await (await books()).search("*", { sort })).join("")).toBe(order);
});

test.each([
  [{ sort: "title" }, /cannot sort by "title": it is a text field.*"year"/],
  [{ sort: "__proto__" }, /no such field/],
  [{ sort: "at" }, /without "near"/],
  [{ sort: { field: "year", near: { lat: 0, lon: 0 } } }, /distance of "year"/],
  [{ sort: { field: "at", near: { lat: 91, lon: 0 } } }, /"near" must be a point/],
  [{ sort: { field: "year", direction: "up" } }, /unknown option "direction"/],
  [{ sort: [null] }, /neither a field's name/],
  [{ sort: Array(17).fill("year") }, /limit is 16/],
  [{ boostBy: "title" }, /cannot boost by "title"/],
  [{ offset: 9995 }, /limit is 10000. Use "cursor"/],
  [{ limit: 10_001 }, /from 0 to 10000/],
])("%j is refused with its cause", async (options, message) => {
  const refused = (await books()).search("*", options);
  await expect(refused).rejects.toMatchObject({
    code: "invalid_input",
    message: expect.stringMatching(message),
  });
});

test("a boost follows its field's value, and is explained", async () => {
  const index = await indexOf({ t: "text", votes: "number" }, [
    { id: "few", t: "x", votes: 1 },
    { id: "many", t: "x", votes: 99 },
  ]);
  const [{ score }] = (await index.search("x")).hits;
  const { hits } = await index.search("x", {
    boostBy: { field: "votes", modifier: "log" },
    explain: true,
  });
  expect(hits[0]).toMatchObject({
    id: "many",
    score: expect.closeTo(score * (1 + Math.log(100)), 5),
  });
  expect(hits[0].explanation).toMatchObject({
    value: hits[0].score,
    details: [{ value: expect.closeTo(score, 5) }, { value: expect.closeTo(1 + Math.log(100), 5) }],
  });
});

test("a scan gives every live match once, as stored or sorted, beyond the result window", async () => {
  const docs = Array.from({ length: 10_600 }, (_, i) => ({
    id: `d${i}`,
    n: (i * 7919) % 10_600,
    t: i % 50 ? "x" : "y",
  }));
  const index = await indexOf({ n: "number", t: "text" }, docs);
  await index.delete("d1");
  const wanted = docs.filter(({ id, t }) => t === "x" && id !== "d1");
  const scanning = index.scan("x", { select: [] });
  const first = (await scanning.next()).value;
  await index.put({ id: "late", t: "x", n: -1 });
  expect([first, ...(await all(scanning))].map(({ id }) => id).join()).toBe(
    wanted.map(({ id }) => id).join(),
  );
  expect(first.doc).toEqual({ id: "d2" });
  const descending = (await all(index.scan("x", { sort: "-n" }))).map(({ doc }) => doc.n);
  expect(descending.join()).toBe([...wanted.map(({ n }) => n).sort((a, b) => b - a), -1].join());
});
