import { expect, test } from "vitest";
import { editDistance } from "../../../src/search/query/patterns/edits.js";
import { idsOf } from "../../support/helpers.js";
import { indexOf } from "../world.js";

const WORDS = {
  english: "organization running happiness hoping studies generously nationality carpet",
  french: "continuellement chanteuses",
  german: "freundlichkeiten häusern",
  spanish: "rápidamente corriendo",
  russian: "красивыми",
};
const indexes = {};
for (const [analyzer, words] of Object.entries(WORDS)) {
  const docs = words.split(" ").map((t) => ({ id: t, t }));
  indexes[analyzer] = await indexOf({ t: { type: "text", analyzer } }, docs);
}

test.each(Object.keys(WORDS))(
  "in %s, every beginning of a word finds it with prefix",
  async (language) => {
    for (const word of WORDS[language].split(" ")) {
      for (let length = 3; length <= word.length; length++) {
        const typed = word.slice(0, length);
        expect(idsOf(await indexes[language].search(typed, { prefix: true })), typed).toContain(
          word,
        );
      }
    }
  },
);

test.each(Object.keys(WORDS))(
  "in %s, a typo anywhere in a word finds it with fuzzy",
  async (language) => {
    for (const word of WORDS[language].split(" ")) {
      for (let at = 1; at < word.length; at += language === "english" ? 1 : 3) {
        const [before, after] = [word.slice(0, at - 1), word.slice(at + 1)];
        const typos = [word[at] + word[at - 1], `${word[at - 1]}x`, word[at - 1]];
        for (const typed of typos.map((middle) => before + middle + after))
          expect(idsOf(await indexes[language].search(typed, { fuzzy: true })), typed).toContain(
            word,
          );
      }
    }
  },
);

test("a stem is not found by a word that merely begins with it, or is far from its forms", async () => {
  const index = await indexOf({ t: { type: "text", analyzer: "english" } }, [
    { t: "car run organ" },
  ]);
  for (const typed of ["carpe", "cargo", "rung", "organd"])
    expect(await index.count(typed, { prefix: true }), typed).toBe(0);
  for (const typed of ["carpet", "runway", "rinnign"])
    expect(await index.count(typed, { fuzzy: true }), typed).toBe(0);
});

test("the ~ operator and highlights follow", async () => {
  const { english } = indexes;
  expect(idsOf(await english.search("runnign~1"))).toEqual(["running"]);
  const { hits } = await english.search("organizatio", { prefix: true, highlight: {} });
  expect(hits[0].highlights.t.snippets[0].html).toBe("<mark>organization</mark>");
});

test.each([
  ["ning", "ning", false, 0],
  ["nign", "ning", false, 1],
  ["ing", "ning", false, 1],
  ["atoin", "ations", false, 2],
  ["atoi", "ations", true, 1],
  ["at", "ations", true, 0],
])("%s and %s (as a prefix: %s) are %i edits apart", (typed, other, asPrefix, edits) => {
  expect(editDistance(typed, other, 2, asPrefix)).toBe(edits);
  expect(editDistance(`xyz${typed}`, other, 1, asPrefix)).toBeGreaterThan(1);
});
