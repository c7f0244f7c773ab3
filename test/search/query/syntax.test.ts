import { expect, test } from "vitest";
import { QuerySyntaxError } from "../../../src/index.js";
import { idsOf } from "../../support/helpers.js";
import { indexOf } from "../world.js";

const found = async (query, options) =>
  idsOf(await index.search(query, { sort: "id", ...options })).join("");

const schema = {
  t: { type: "text", analyzer: "english" },
  k: "keyword",
  n: "number",
  d: "date",
  ok: "boolean",
};
const index = await indexOf(schema, [
  { id: "1", t: "red fox in New York", k: "a b", n: -5, d: "2024-03-31T10:30:00Z", ok: true },
  { id: "2", t: "red hen, C++ at 10:30", k: "x:y", n: 7, d: "2024-04-01", ok: false },
  { id: "3", t: "blue fox of NYC, see https://example.org/a?b=1", k: "X*", n: 7.5 },
  { id: "4", t: "blue hen --force running" },
]);

test.each([
  ["red AND fox OR blue AND hen", "14"],
  ["red OR fox AND blue", "123"],
  ["hen red AND fox", "124"],
  ["(red || fox) && !blue", "12"],
  ["red AND NOT fox", "2"],
  ["red OR NOT fox", "124"],
  ["red && ! fox", "2"],
  ["red AND - fox", "2"],
  ["red AND + fox", "1"],
  ["red || ! fox", "124"],
  ["red && ( ! fox)", "2"],
  ["red ! fox", "123"],
  ["red!fox", "123"],
  ["red && !", "12"],
  ["k : x\\:y", "2"],
  ["t :(red)", "12"],
  ["red : fox", "123"],
  ["red NOT fox", "2"],
  ["-fox", ""],
  ["(NOT fox AND NOT red)", ""],
  ["*:* -fox", "24"],
  ["red AND (NOT fox)", "2"],
  ["+fox blue", "13"],
  ["+the +fox", "13"],
  ["the -fox", ""],
  ["red and fox", "123"],
  ['"fox in new" "fox blue"~2', "13"],
  ['"fox new"', ""],
  ['k:"a b" k:x\\:y', "12"],
  ["k:X\\*", "3"],
  ["k:x*", "2"],
  ["id:(1 OR 4)", "14"],
  ["n:-5 n:7.5", "13"],
  ["n:>=7 -n:>7", "2"],
  ["n:{-5 TO *]", "23"],
  ["d:2024-03", "1"],
  ["d:[* TO 2024-03-31]", "1"],
  ["d:>2024-03-31", "2"],
  ["d:2024-03-31T10:30Z", "1"],
  ["ok:TRUE", "1"],
  ["_exists_:d", "12"],
  ["* -k:*", "4"],
  ["*", "1234"],
  ["*OX", "13"],
  ["\\u0066ox", "13"],
  ["bleu~1", "34"],
  ["/h.n|ny[a-c]/", "234"],
  ["", ""],
])("%s finds %j", async (query, ids) => {
  expect(await found(query)).toBe(ids);
});

test.each([
  ["red fox", { operator: "and" }, "1"],
  ["red fox OR hen", { operator: "and" }, "12"],
  ["red the fox hen", { minimumShouldMatch: 2 }, "12"],
  ['red "blue fox" k:x*', { minimumShouldMatch: "67%" }, "2"],
  ["blue fo", { prefix: true, operator: "and" }, "34"],
  ["blue fo ", { prefix: true, operator: "and" }, ""],
  ["bleu -forse", { fuzzy: true }, "34"],
  ["X*", { fields: ["k"] }, "3"],
  ["nyc", { synonyms: [["NYC", "New York"]] }, "13"],
  ["new york fox", { synonyms: [["NYC", "New York"]], operator: "and" }, "13"],
  ['"fox in nyc"', { synonyms: [["NYC", "New York"]] }, "13"],
  ["nyc", { synonyms: [{ from: "new york", to: ["nyc"] }] }, "3"],
  ["sprints", { synonyms: [["sprint", "runs"]] }, "4"],
  ["fox", { filter: "n:>0" }, "3"],
  ["hen", { filter: "-n:7" }, "4"],
  ["", { filter: { ok: false } }, "2"],
])("%j with %j finds %j", async (query, options, ids) => {
  expect(await found(query, options)).toBe(ids);
});

/** The fault lies at the ▸. */
const FAULTS = [
  ['red ▸"fox', /quote is never closed/],
  ["red ▸(fox", /never closed/],
  ["red▸) fox", /has no "\("/],
  ["red ▸()", /empty/],
  ["red ▸AND", /needs something after/],
  ["▸OR red", /needs something before/],
  ["red ▸NOT", /needs something after/],
  ["+▸-red", /two operators/],
  ["red▸^", /needs a number/],
  ["red^2▸^3", /twice/],
  ["re*▸~1", /can only follow/],
  ["red k▸:", /needs something after/],
  ["😀 ▸nope:red", /no field "nope".*character 3 /],
  ["n:▸[1 2]", /low TO high/],
  ["red ▸n:seven", /holds a number, not "seven"/],
  ["▸d:2024-13", /holds a date/],
  ["▸n:1*", /needs a text or keyword field/],
  ["n:▸>", /needs a value/],
  ["▸/usr/bin", /between two slashes/],
  ["red ▸/(a/", /never closed/],
  ["red ▸]", /cannot stand here/],
  ["red▸\\", /backslash needs/],
];

test.each(FAULTS)(
  "%s is refused at its place, but not in a search box",
  async (marked, message) => {
    const query = marked.replace("▸", "");
    const error = await index.search(query).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(QuerySyntaxError);
    expect(error).toMatchObject({ code: "invalid_input", query, position: marked.indexOf("▸") });
    expect(error.message).toMatch(message);
    if (query.includes("red ")) expect(await found(query, { lenient: true })).toMatch(/1.*2/);
  },
);

test.each(
  [
    ["C++", "2"],
    ["10:30", "2"],
    ['"blue', "34"],
    ["“blue fox”", "3"],
    ["https://example.org/a?b=1", "3"],
    ["--force", "4"],
    ["hen?", "24"],
    ["fox -red", "3"],
    ["n:7", "2"],
    ['n:"fox"', "13"],
    ["  ", "1234"],
    [`fox -red${" ".repeat(4096)}hen`, "123"],
    [`${"(".repeat(100)}hen`, "24"],
    ["hen ".repeat(30_000), "24"],
  ].map(([text, ids]) => [text.slice(0, 30), text, ids]),
)("a search box takes %j", async (_, text, ids) => {
  expect(await found(text, { lenient: true })).toBe(ids);
});

test.each([
  [{ mach: {} }, {}, /exactly one of match/],
  [{ match: { text: "a", feild: "t" } }, {}, /unknown option "feild"/],
  [{ term: { field: "n" } }, {}, /needs "value"/],
  [{ term: { field: "n", value: "7" } }, {}, /holds a number/],
  [{ bool: { must: [{ knn: {} }] } }, {}, /only at the top/],
  ["a", { fields: ["n"] }, /needs a text or keyword field/],
  ["a", { filter: { k: undefined } }, /leave it out/],
  ["a", { filter: { nope: 1 } }, /no field "nope"/],
  ["a", { filter: { n: { prefix: "1" } } }, /unknown option "prefix"/],
  ["a", { filter: { n: { gt: 1, gte: 1 } } }, /one of "gt" and "gte"/],
  ["a", { synonyms: ["a, b"] }, /synonyms\[0\]/],
  ["a", { similarity: { b: 2 } }, /from 0 to 1/],
  ["fox", { similarity: () => () => -1 }, /similarity gave -1/],
])("%j with %j is refused with its cause", async (query, options, message) => {
  await expect(index.search(query, options)).rejects.toMatchObject({
    code: "invalid_input",
    message: expect.stringMatching(message),
  });
});

test("a required word that one field drops as a stop word is not needed, as with operator and", async () => {
  const mixed = await indexOf({ title: "text", body: { type: "text", analyzer: "english" } }, [
    { id: "body", title: "drinks", body: "a cup of tea" },
    { id: "title", title: "cup of tea" },
    { id: "partly", title: "cup tea" },
    { id: "neither", title: "cup of coffee" },
  ]);
  const must = ["cup", { match: { text: "of" } }, { phrase: { text: "of" } }, "tea"];
  for (const query of [
    "+cup +of +tea",
    "cup AND of AND tea",
    '+cup +"of" +(of) +tea',
    { bool: { must } },
  ]) {
    const ids = idsOf(await mixed.search(query));
    expect(ids.toSorted(), JSON.stringify(query)).toEqual(["body", "partly", "title"]);
    expect(ids.indexOf("title")).toBeLessThan(ids.indexOf("partly"));
  }
  expect(await mixed.count("", { filter: "+cup +of +tea" })).toBe(3);
  expect(await mixed.count("+cup +title:of +tea")).toBe(1);
  expect(await mixed.count("+of")).toBe(2);
  expect(await mixed.count("+of -coffee")).toBe(1);
  expect(await mixed.count("cup -of")).toBe(2);
});

test("a field whose name has spaces can be named as people write it", async () => {
  const films = await indexOf(
    { "IMDB Rating": "number", title: "text", "us title": "text", a_b: "text", "a b": "text" },
    [
      { id: "1", "IMDB Rating": 9.2, title: "up", "us title": "down" },
      { id: "2", "IMDB Rating": 7, title: "us" },
    ],
  );
  for (const name of ['"IMDB Rating"', "IMDB\\ Rating", "imdb_rating", "imdbRating", "imdb rating"])
    for (const lenient of name.includes("\\") ? [false] : [false, true])
      expect(idsOf(await films.search(`${name}:>9`, { lenient })), name).toEqual(["1"]);
  expect(await films.count("+up +imdb rating:>9")).toBe(1);
  expect(await films.count("us title:up")).toBe(2);
  expect(await films.count('"us title":down')).toBe(1);
  await expect(films.count("AB:x")).rejects.toThrow(/no field "AB"/);
});

test("a similarity of one's own gets the statistics of the snapshot, and is explained", async () => {
  const similarity =
    ({ docCount, docFreqs }) =>
    (freq) =>
      (freq * docCount) / docFreqs[0];
  const [{ score, explanation }] = (await index.search("fox^3 york", { similarity, explain: true }))
    .hits;
  expect(score).toBe(10);
  expect(explanation).toMatchObject({
    value: 10,
    description: "sum of",
    details: [{ value: 6 }, { value: 4 }],
  });
});
