import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../../adapters/memory/index.js";
import { openIndex } from "../../../src/index.js";
import { idsOf } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { indexOf } from "../world.js";

const typeahead = true;
const titled = (titles, field = {}) =>
  indexOf(
    { title: { type: "text", ...field } },
    titles.map((title) => ({ id: title, title })),
  );
const found = async (index, text, options = {}) =>
  idsOf(await index.search(text, { typeahead, ...options }));

const TITLES = [
  ...["Gods and Monsters", "Good Will Hunting", "Golf Day", "The Godfather", "Mata Hari"],
  ...["The Matrix", "A Star Is Born with Us", "Lone Star", "W", "Star Wars", "Jurassic Park"],
  ...["Wild Strawberries", "M*A*S*H", "The Mask", "Spider-Man", "Braveheart", "Brave New World"],
  ...[
    "Ocean's Eleven",
    "Eleven Oceans Away",
    "Amélie",
    "Harry Potter",
    "Moby Dick",
    "U.S. Marshals",
  ],
  ...["C# in Depth", "C", "The C++ Programming Language", "The Lord of the Rings", "X-Men"],
  ...[
    "The Terminator",
    "The Terminal",
    "Organization Man",
    "Running Scared",
    "War",
    "War and Peace",
  ],
];

describe.each([
  ["standard", {}],
  ["english", { analyzer: "english" }],
  ["split and folded", { splitWords: true, foldAccents: true }],
  ["without positions or norms", { positions: false, norms: false }],
])("in a field that is %s", async (_, field) => {
  const index = await titled(TITLES, field);

  test.each([
    ["godf", "The Godfather"],
    ["matr", "The Matrix"],
    ["star w", "Star Wars"],
    ["jurasi", "Jurassic Park"],
    ["strwab", "Wild Strawberries"],
    ["mobi di", "Moby Dick"],
    ["M*A*S*H", "M*A*S*H"],
    ["mash", "M*A*S*H"],
    ["spiderman", "Spider-Man"],
    ["xmen", "X-Men"],
    ["lordoftherin", "The Lord of the Rings"],
    ["brave heart", "Braveheart"],
    ["brave hea", "Braveheart"],
    ["brave haert", "Braveheart"],
    ["ocean's el", "Ocean's Eleven"],
    ["amelie", "Amélie"],
    ["us marsh", "U.S. Marshals"],
    ["har pot", "Harry Potter"],
    ["teh godfather", "The Godfather"],
    ["godfather qqqqqq", "The Godfather"],
    ["C++", "The C++ Programming Language"],
    ["c#", "C# in Depth"],
    ["the terminal", "The Terminal"],
    ["organizatio", "Organization Man"],
    ["runnign", "Running Scared"],
    ["war and ", "War and Peace"],
  ])("%j puts %j first", async (text, title) => {
    expect((await found(index, text))[0]).toBe(title);
  });
});

test("words in their order beat the same words in another", async () => {
  expect((await found(await titled(TITLES), "oceans eleven"))[0]).toBe("Ocean's Eleven");
});

/**
 * Each list is in the order expected, and is indexed in reverse so that no tie can give that order.
 */
test.each([
  [
    "whole words, completions, typos",
    "star",
    ["a long story of one far star", "stargazing all night long", "stir"],
  ],
  ["one typo, two typos", "elephant", ["a tale of one elephent far away", "elefant"]],
  ["a short field", "whale", ["whale", "whale song", "whale song of the north"]],
  ["together, apart, reversed", "new york", ["new york a b c", "new a york b c", "new a b c york"]],
  ["in order", "new york", ["a new york", "a york new"]],
  ["at the start", "star", ["star of", "of star"]],
  ["the shorter completion", "alie", ["alien", "alienation"]],
  ["the accents that were typed", "café", ["café", "cafe"]],
  ["neighbours, for a last word too short to be whole", "star w", ["star wars", "w is for star"]],
  [
    "the rarer word, when none has both",
    "the whale",
    ["whale of a tale", "the a", "the b c", "the d e f"],
  ],
])("the ranking prefers %s", async (_, text, titles) => {
  expect(await found(await titled(titles.toReversed()), text)).toEqual(titles);
});

test("only documents with all the words match, or else those with the most", async () => {
  const index = await titled(["red", "red fox", "green fox jumps", "quick red fox"]);
  expect(await found(index, "red fox")).toEqual(["red fox", "quick red fox"]);
  expect(await found(index, "quick red fox sleeps")).toEqual(["quick red fox"]);
  expect(await found(index, "qqqqqq")).toEqual([]);
  // What is deleted or filtered out does not count as having all the words.
  expect(await found(index, "quick fox", { filter: { id: "red fox" } })).toEqual(["red fox"]);
  await index.delete("quick red fox");
  expect(await found(index, "quick fox", { sort: "id" })).toEqual(["green fox jumps", "red fox"]);
});

test("words may lie in different fields, and a weighted field comes first", async () => {
  const index = await indexOf({ title: "text", by: "text", city: "keyword" }, [
    { id: "title", title: "london calling", by: "someone" },
    { id: "author", title: "white fang", by: "jack london", city: "San Francisco" },
  ]);
  expect(await found(index, "fang lond")).toEqual(["author"]);
  expect(await found(index, "lond", { fields: { title: 3, by: 1 } })).toEqual(["title", "author"]);
  expect(await found(index, "lond", { fields: { title: 1, by: 3 } })).toEqual(["author", "title"]);
  expect(
    await found(index, "fang san fran", { fields: ["title", "city"], operator: "and" }),
  ).toEqual(["author"]);
});

test("a year among the words is found in a number or date field", async () => {
  const docs = [1933, 2005, 1976].map((year) => ({
    id: `${year}`,
    title: "King Kong",
    year,
    day: `${year}-06-01`,
  }));
  const index = await indexOf({ title: "text", year: "number", day: "date" }, docs);
  for (const fields of [["title", "year"], { title: 2, day: 1 }]) {
    expect(await found(index, "king kong 1976", { fields })).toEqual(["1976"]);
    expect(await found(index, "2005 kin", { fields })).toEqual(["2005"]);
    expect(await found(index, "king kong 197", { fields })).toEqual(["1976"]);
  }
  expect((await found(index, "king kong 1976"))[0]).toBe("1976");
  expect(await found(index, "1976")).toEqual([]);
});

test("other scripts are found as they are typed", async () => {
  const index = await titled([
    "我在北京大学读书",
    "京剧在北方",
    "도서관에서 책을",
    "Война и мир",
    "ฉันชอบกินข้าวผัด",
  ]);
  const wanted = {
    北京: 0,
    北京大: 0,
    도서과: 2,
    "도서관은 책": 2,
    "война и м": 3,
    воина: 3,
    ข้าวผ: 4,
  };
  const all = idsOf(await index.search("*"));
  for (const [text, at] of Object.entries(wanted))
    expect(await found(index, text), text).toEqual([all[at]]);
});

test("the other options narrow or widen it", async () => {
  const index = await titled(["New York", "newt", "red car", "red hen"]);
  expect(await found(index, "yrok", { fuzzy: false })).toEqual([]);
  expect(await found(index, "ne", { prefix: false, fuzzy: false })).toEqual([]);
  expect(await found(index, "new ")).toEqual(["New York"]);
  expect(await found(index, "red qqqq", { operator: "and" })).toEqual([]);
  expect(await found(index, "red car", { operator: "or" })).toEqual(["red car", "red hen"]);
  const synonyms = [["nyc", "new york"], ["auto", "car"], { from: "big apple", to: ["york"] }];
  for (const text of ["nyc", "big apple"])
    expect(await found(index, text, { synonyms })).toEqual(["New York"]);
  expect(await found(index, "red auto", { synonyms })).toEqual(["red car"]);
  expect(await index.count(" ", { typeahead })).toBe(4);
  await expect(index.search({ match: { text: "a" } }, { typeahead })).rejects.toThrow(
    /as a string/,
  );
});

test("no character is an operator, and no text is refused", async () => {
  const index = await indexOf(
    {
      title: { type: "text", analyzer: "french", foldAccents: true, splitWords: true },
      k: "keyword",
      n: "number",
    },
    [{ id: "1", title: "title not red fox", k: "a", n: 1 }],
  );
  for (const text of ["-fox", "NOT fox", "title:fox", '"fox red', "(fox^", "/fox/"])
    expect(await found(index, text), text).toEqual(["1"]);
  expect(await found(index, "*")).toEqual([]);
  const random = seeded(1);
  const pieces = [
    ..."abef é\"'+-*?~^:()[]{}\\/.#$%_\0\ud800北한😀ß1",
    "fox",
    "AND",
    "9".repeat(20),
    "x".repeat(300),
  ];
  const texts = random.times(150, () =>
    random.times(random.int(1, 12), () => random.pick(pieces)).join(""),
  );
  for (const text of [...texts, "red fox ".repeat(20_000)]) {
    const options = { typeahead, fields: ["title", "k", "n"] };
    const { total } = await index.search(text, { ...options, highlight: {}, explain: true });
    expect(await index.count(text, options), text).toBe(total);
  }
});

test("highlights mark what matched, and no typo beside the word itself", async () => {
  const index = await titled(["stay a star", "stay", "Spider-Man & Co", "Ocean's Eleven"]);
  const marked = async (text) =>
    (await index.search(text, { typeahead, highlight: {} })).hits.map(
      (hit) => hit.highlights.title.snippets[0].html,
    );
  expect(await marked("star")).toEqual(["stay a <mark>star</mark>", "<mark>stay</mark>"]);
  expect(await marked("spiderman")).toEqual(["<mark>Spider-Man</mark> &amp; Co"]);
  expect(await marked("oceans elv")).toEqual(["<mark>Ocean&#39;s</mark> <mark>Eleven</mark>"]);
});

describe("in an index of several segments", async () => {
  const random = seeded(2);
  const word = () =>
    random.times(random.int(2, 9), () => random.pick([..."abcdeilnorst"])).join("");
  const vocabulary = random.times(9000, word);
  const docs = random.times(6000, (i) => ({
    id: `${i}`,
    n: i % 7,
    body: random
      .times(random.int(2, 30), () => vocabulary[Math.floor(9000 ** random.next()) - 1])
      .join(" "),
  }));
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, { schema: { body: "text", n: "number" } });
  for (const from of [0, 3000]) await index.put(docs.slice(from, from + 3000));
  const [first, second] = docs[17].body.split(" ");
  const texts = [
    "a",
    "st",
    "zzz",
    first,
    `${first} ${second.slice(0, 2)}`,
    `${first} zzq ${second}`,
  ];

  test("a prefix without typos finds exactly the documents that have such a word", async () => {
    for (const prefix of ["a", "st", "ron"]) {
      const having = docs.filter(({ body }) => ` ${body}`.includes(` ${prefix}`));
      expect(await index.count(prefix, { typeahead })).toBe(having.length);
    }
  });

  test("pages, facets, sorts and explanations agree with one another", async () => {
    for (const text of texts) {
      const all = await index.search(text, { typeahead, limit: 30, facets: ["n"], explain: true });
      const one = await index.search(text, { typeahead, limit: 15, cursor: true });
      const two =
        one.cursor && (await index.search(text, { typeahead, limit: 15, cursor: one.cursor }));
      expect([...idsOf(one), ...(two ? idsOf(two) : [])]).toEqual(idsOf(all));
      expect(all.facets.n.buckets.reduce((sum, { count }) => sum + count, 0)).toBe(all.total);
      expect((await index.search(text, { typeahead, sort: "n" })).total).toBe(all.total);
      for (const { score, explanation } of all.hits) expect(explanation.value).toBe(score);
    }
  });

  test("a cold search takes at most two rounds more than a plain one", async () => {
    const rounds = async (query, options = {}) =>
      (await (await openIndex(directory)).search(query, options)).stats.rounds;
    const plain = await rounds(first);
    for (const text of texts)
      expect(await rounds(text, { typeahead }), text).toBeLessThanOrEqual(plain + 2);
  });

  test("with little memory it reads fewer completions instead of failing", async () => {
    const { total } = await index.search("a", { typeahead, maxMemoryMb: 1 });
    expect(total).toBeGreaterThan(0);
    expect(total).toBeLessThan(await index.count("a", { typeahead }));
  });
});
