import { expect, test } from "vitest";
import { seeded } from "../../support/random.js";
import { indexOf } from "../world.js";

async function highlightsOf(body, query, highlight = true, options = {}) {
  const index = await indexOf(
    { body: { type: "text", analyzer: "english", foldAccents: true }, tag: "keyword" },
    [{ body, tag: "a b" }],
  );
  return (await index.search(query, { highlight, ...options })).hits[0].highlights;
}

test.each([
  ["stems", "He runs, she is Running.", "run", "He [runs], she is [Running]."],
  [
    "only whole phrases",
    "a white ship, a white whale, a whale",
    '"white whales"',
    "a white ship, a [white whale], a whale",
  ],
  [
    "a phrase over stop words",
    "King of the Hill; king hill",
    '"king of the hill"',
    "[King of the Hill]; king hill",
  ],
  [
    "a sloppy phrase",
    "white old whale x x x x white x x x whale",
    '"white whale"~1',
    "[white] old [whale] x x x x white x x x whale",
  ],
  ["a repeated word", "go x x x x go x go", '"go go"~1', "go x x x x [go] x [go]"],
  ["wildcards", "Harpoons and harbors, a harp", "HAR*N", "[Harpoons] and harbors, a harp"],
  ["typos", "Ishmael said", "ishmail~1", "[Ishmael] said"],
  ["no excluded word", "whale ship", "whale (sea -ship)", "[whale] ship"],
  ["text beyond the BMP", "😀 𝒜𝒷 𠮷野家 whale", "whale 𠮷野", "😀 𝒜𝒷 [𠮷野]家 [whale]"],
  ["decomposed accents", "un cafe\u0301 noir", "cafe", "un [cafe\u0301] noir"],
])("offsets and HTML mark %s", async (_, text, query, marked) => {
  const { matches, snippets } = (await highlightsOf(text, query)).body;
  expect(
    matches.reduceRight(
      (s, { start, end }) => `${s.slice(0, start)}[${s.slice(start, end)}]${s.slice(end)}`,
      text,
    ),
  ).toBe(marked);
  expect(snippets.map(({ html }) => html)).toEqual([
    marked.replaceAll("[", "<mark>").replaceAll("]", "</mark>"),
  ]);
});

test("markup in a document stays text, and a tag can only be a name", async () => {
  const { body } = await highlightsOf(`<img src="x" onerror='whale()'> & co`, "whale", {
    tag: "em",
  });
  expect(body.snippets[0].html).toBe(
    "&lt;img src=&quot;x&quot; onerror=&#39;<em>whale</em>()&#39;&gt; &amp; co",
  );
  await expect(highlightsOf("whale", "whale", { tag: "b class=x" })).rejects.toThrow(
    /name of an element/,
  );
});

test("each value of a field has its own offsets, and fields can be chosen", async () => {
  const values = ["no", "a whale", "whale"];
  const found = await highlightsOf(values, 'whale tag:"a b"', { snippets: 0 }, { select: [] });
  expect(found).toEqual({
    body: {
      matches: [
        { index: 1, start: 2, end: 7 },
        { index: 2, start: 0, end: 5 },
      ],
      snippets: [],
    },
    tag: { matches: [{ index: 0, start: 0, end: 3 }], snippets: [] },
  });
  expect(Object.keys(await highlightsOf(values, 'whale tag:"a b"', { fields: ["tag"] }))).toEqual([
    "tag",
  ]);
  expect(
    Object.keys(await highlightsOf(values, "whale", true, { filter: { tag: "a b" } })),
  ).toEqual(["body"]);
  await expect(highlightsOf(values, "whale", { fields: ["boddy"] })).rejects.toThrow(
    /cannot highlight "boddy"/,
  );
});

test("the passage with more of the query's words comes first, cut between words", async () => {
  const filler = "lorem ipsum ".repeat(10);
  const { body } = await highlightsOf(
    `whale whale whale ${filler}white whale ${filler}`,
    "white whale",
    {
      snippetLength: 30,
    },
  );
  expect(body.snippets.map(({ html }) => html)).toEqual([
    "…ipsum <mark>white</mark> <mark>whale</mark> lorem…",
    "<mark>whale</mark> <mark>whale</mark> <mark>whale</mark> lorem ipsum…",
  ]);
});

test("snippets never overlap, exceed their length or split a character", async () => {
  const random = seeded(1);
  const pieces = ["𠮷", "👩‍👩‍👧", "🇸🇪", "👍🏽", "か\u3099", "<", "野"];
  const text = () =>
    random
      .times(150, () =>
        random.chance(0.04) ? "鯨" : random.chance(0.01) ? " " : random.pick(pieces),
      )
      .join("");
  const index = await indexOf(
    { body: "text" },
    random.times(30, () => ({ body: `${text()}鯨` })),
  );
  for (const snippetLength of [1, 37, 90]) {
    const { hits } = await index.search("鯨", {
      limit: 30,
      highlight: { snippetLength, snippets: 5 },
    });
    expect(hits).toHaveLength(30);
    for (const { doc, highlights } of hits) {
      const edges = [...new Intl.Segmenter().segment(doc.body)]
        .map(({ index }) => index)
        .concat(doc.body.length);
      let before = 0;
      for (const { start, end, html } of highlights.body.snippets.sort(
        (a, b) => a.start - b.start,
      )) {
        const part = doc.body.slice(start, end);
        expect([start >= before, edges.includes(start), edges.includes(end)]).toEqual([
          true,
          true,
          true,
        ]);
        expect(part.length <= snippetLength || /^鯨+$/.test(part)).toBe(true);
        expect(html.replaceAll("…", "")).toBe(
          part.replaceAll("<", "&lt;").replace(/鯨+/g, "<mark>$&</mark>"),
        );
        before = end;
      }
    }
  }
});
