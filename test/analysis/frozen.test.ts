// An index holds terms, not words. If a hash here changes, indexes that exist no longer find what
// they hold: give the new behaviour a new revision instead. See src/analysis/revisions.ts.
import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { analyze } from "../../src/analysis/analyze.js";
import { loadStopWords } from "../../src/analysis/languages.js";
import { loadAnalyzers } from "../../src/analysis/registry.js";
import { LANGUAGES } from "../../src/analysis/settings.js";

const ENGLISH_ENDINGS =
  "s es ies ed ing ly ational ization fulness iveness alli icate ement ous able 's".split(" ");

/** Words of the language's own letters and endings, made by joining its stop words. */
async function sample(language) {
  const words = await loadStopWords(language);
  const endings = language === "english" ? ENGLISH_ENDINGS : words;
  const joined = Array.from(
    { length: 400 },
    (_, i) => words[i % words.length] + endings[(i * 7 + 3) % endings.length],
  );
  return [...words, ...joined].join(" ");
}

async function hashesOf(settings) {
  const hashes = {};
  for (const analyzer of LANGUAGES) {
    const fields = {
      plain: { type: "text", analyzer, ...settings },
      folded: { type: "text", analyzer, foldAccents: true, ...settings },
    };
    const text = await sample(analyzer);
    const terms = [...(await loadAnalyzers(fields, {}, "here")).values()].map((loaded) =>
      analyze(loaded, text).map(({ term }) => term),
    );
    expect(terms[0].filter((term) => !text.includes(` ${term} `)).length, analyzer).toBeGreaterThan(
      20,
    );
    hashes[analyzer] = createHash("sha256")
      .update(JSON.stringify([text, terms]))
      .digest("hex")
      .slice(0, 12);
  }
  return hashes;
}

test("every language gives the terms of revision 2 that it always has", async () => {
  expect(await hashesOf({ revisions: [2] })).toMatchInlineSnapshot(`
    {
      "arabic": "dbc591bba131",
      "armenian": "5be995022dd1",
      "danish": "5a91b3a8a867",
      "dutch": "7c8b2c15a57f",
      "english": "08457eee72ac",
      "finnish": "6a50592e1224",
      "french": "8055ca931648",
      "german": "686455b151ac",
      "greek": "ae41cbc168f2",
      "hindi": "1834b1398d33",
      "hungarian": "515723fd37d8",
      "indonesian": "a67d15b6aea6",
      "irish": "48318e9702d5",
      "italian": "b8236041c820",
      "lithuanian": "987235e49671",
      "nepali": "90175c31cf5c",
      "norwegian": "9257fcd44a63",
      "portuguese": "e4c16b187cad",
      "romanian": "bc243b76926d",
      "russian": "f790ca74b445",
      "serbian": "7057c5d276a8",
      "spanish": "738133e9d44a",
      "swedish": "e169010599e0",
      "tamil": "233178eaa4f7",
      "turkish": "0a0017f0f5af",
    }
  `);
});

test("every language gives the terms that it always has", async () => {
  expect(await hashesOf({})).toMatchInlineSnapshot(`
    {
      "arabic": "c4567e847a1b",
      "armenian": "5be995022dd1",
      "danish": "377cb0251282",
      "dutch": "7c8b2c15a57f",
      "english": "ee532025ba9b",
      "finnish": "6a50592e1224",
      "french": "634fedd4d5e6",
      "german": "686455b151ac",
      "greek": "ae41cbc168f2",
      "hindi": "1834b1398d33",
      "hungarian": "c3b58e7f89d8",
      "indonesian": "a67d15b6aea6",
      "irish": "48318e9702d5",
      "italian": "b8236041c820",
      "lithuanian": "f5c3af0f1f6d",
      "nepali": "90175c31cf5c",
      "norwegian": "d3c9c6a4e910",
      "portuguese": "222ae6bc372d",
      "romanian": "c34ca792eb8b",
      "russian": "f790ca74b445",
      "serbian": "da52af78ae1a",
      "spanish": "f56f4227963a",
      "swedish": "26147f0fbe40",
      "tamil": "233178eaa4f7",
      "turkish": "11a4c0c57487",
    }
  `);
});
