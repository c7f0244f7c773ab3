import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { analyze } from "../../src/analysis/analyze.js";
import { loadAnalyzers } from "../../src/analysis/registry.js";
import {
  shortAsciiTokens,
  standardAsciiTokens,
  standardTokens,
} from "../../src/analysis/standard.js";
import { openIndex } from "../../src/index.js";
import { indexOf } from "../search/world.js";
import { idsOf } from "../support/helpers.js";
import { seeded } from "../support/random.js";

async function termsOf(settings, text) {
  const analyzer = (await loadAnalyzers({ t: { type: "text", ...settings } }, {}, "here")).get("t");
  return analyze(analyzer, text).map(({ term }) => term);
}

test("the ASCII fast path gives the tokens of the general tokenizer", () => {
  const random = seeded(1);
  const piece = () => {
    if (random.chance(0.005)) return random.pick([..."aZ7_"]).repeat(random.int(250, 520));
    return random.chance(0.1)
      ? String.fromCharCode(random.int(0, 127))
      : random.pick([..."abXY019__.':,;- "]);
  };
  for (let round = 0; round < 4000; round++) {
    const text = random.times(random.int(0, 24), piece).join("");
    const bytes = Buffer.from(`${text}\0\0`);
    const bounds = new Int32Array(text.length + 2);
    const count = standardAsciiTokens(bytes, text.length, bounds);
    const fast = random.times(count / 2, (i) => {
      const [start, end] = bounds.subarray(2 * i);
      return { term: bytes.toString("latin1", start, end), start, end, position: i };
    });
    expect(JSON.stringify(fast), JSON.stringify(text)).toBe(JSON.stringify(standardTokens(text)));
    expect(JSON.stringify(shortAsciiTokens(text))).toBe(JSON.stringify(fast));
  }
});

test.each([
  [{}, "Don’t e-mail U.S.A. 3.14 a_b ΟΔΟΣ", ["don't", "e", "mail", "u.s.a", "3.14", "a_b", "οδοσ"]],
  [{}, "ＡＢＣ ｶﾞｽ 한국어", ["abc", "ガ", "ス", "한국어"]],
  [{ analyzer: "keyword" }, "New Cafe\u0301 ", ["New Café "]],
  [{ analyzer: "whitespace" }, " C++\tand\u00a0C#, ", ["C++", "and", "C#,"]],
  [{ analyzer: "english" }, "The whale’s running ponies", ["whale", "run", "poni"]],
  [{ analyzer: "english", stopWords: [] }, "to be", ["to", "be"]],
  [{ stopWords: ["The", "Über"], foldAccents: true }, "the uber ÜBER cat", ["cat"]],
  [{ stopWords: "german" }, "der Hund und die Katzen", ["hund", "katzen"]],
  [{ analyzer: "turkish", stopWords: "turkish" }, "şimdi IRMAK", ["ırmak"]],
  [
    { foldAccents: true },
    "Straße Łódź Ærø ﬁn Việt ёж мой ά が ที่",
    ["strasse", "lodz", "aero", "fin", "viet", "еж", "мой", "α", "が", "ที่"],
  ],
  [{ analyzer: "keyword", foldAccents: true }, "Ørsted É", ["Orsted E"]],
])("%j makes the terms of %j", async (settings, text, terms) => {
  expect(await termsOf(settings, text)).toEqual(terms);
});

test.each([
  ["danish", "hundene", "hund"],
  ["dutch", "katten", "kat"],
  ["finnish", "taloissa", "talo"],
  ["french", "l’arbre", "arbres"],
  ["german", "Häuser", "Haus"],
  ["greek", "ΑΝΘΡΩΠΟΣ", "ανθρώπους"],
  ["italian", "dell'amico", "amici"],
  ["portuguese", "meninos", "menino"],
  ["russian", "книгами", "книга"],
  ["spanish", "corriendo", "correr"],
  ["swedish", "flickorna", "flicka"],
  ["turkish", "İstanbul'da", "istanbul"],
  ["turkish", "KAPILARI", "kapılar"],
])("in %s, %s and %s are one term", async (analyzer, a, b) => {
  expect(await termsOf({ analyzer }, a)).toHaveLength(1);
  expect(await termsOf({ analyzer }, a)).toEqual(await termsOf({ analyzer }, b));
});

test.each(["standard", "keyword", "whitespace", "english", "french", "turkish"])(
  "composed and decomposed accents match each other under %s",
  async (analyzer) => {
    const forms = ["NFC", "NFD"].map((id) => ({ id, t: "İvédő".normalize(id) }));
    const index = await indexOf({ t: { type: "text", analyzer } }, forms);
    for (const { t } of forms) expect(idsOf(await index.search(t))).toEqual(["NFC", "NFD"]);
    expect(await index.count("Ivedo")).toBe(0);
  },
);

test("with folding, words and prefixes match with and without their accents, stemmed or not", async () => {
  const index = await indexOf({ t: { type: "text", analyzer: "english", foldAccents: true } }, [
    { t: "résumés" },
    { t: "resume" },
  ]);
  for (const query of ["resume", "Résumé", "RÉSU*"])
    expect(await index.count(query), query).toBe(2);
});

test("words are found inside Chinese, Japanese and Thai text, but not their scattered characters", async () => {
  const docs = {
    zh: "我在北京大学读书",
    scattered: "京剧在北方",
    ja: "東京タワーへ行きました",
    th: "ฉันชอบกินข้าวผัดมาก",
  };
  const index = await indexOf(
    { t: "text" },
    Object.entries(docs).map(([id, t]) => ({ id, t })),
  );
  const wanted = { 北京: "zh", 書: "", タワー: "ja", ﾀﾜｰ: "ja", 行き: "ja", ข้าวผัด: "th", ขาว: "" };
  for (const [query, id] of Object.entries(wanted))
    expect(idsOf(await index.search(query)).join(), query).toBe(id);
});

test("the index records its analysis, and opening it without a custom analyzer that it needs is an error", async () => {
  const directory = new MemoryDirectory();
  const analyzers = { reversed: { filter: (term) => [...term].reverse().join("") } };
  const schema = {
    t: { type: "text", analyzer: "reversed", foldAccents: true, stopWords: ["b", "a"] },
  };
  await (await openIndex(directory, { schema, analyzers })).put({ t: "a café" });
  const index = await openIndex(directory, { analyzers });
  expect(await index.count({ term: { field: "t", value: "efac" } })).toBe(1);
  expect(await index.count("a")).toBe(0);
  await expect(openIndex(directory)).rejects.toThrow(/field "t" needs the analyzer "reversed"/);
  await openIndex(directory, {
    analyzers,
    schema: { t: { ...schema.t, stopWords: ["a", "b", "a"] } },
  });
  await expect(
    openIndex(directory, { analyzers, schema: { t: { ...schema.t, foldAccents: false } } }),
  ).rejects.toThrow(/cannot become/);
});

test.each([
  [{ analyzer: "englsh" }, {}, /needs the analyzer "englsh".*english/],
  [{ analyzer: "constructor" }, {}, /needs the analyzer "constructor"/],
  [{ stopWords: "klingon" }, {}, /"stopWords" must be a list/],
  [{}, { english: { filter: String } }, /"english" is built in/],
  [{}, { mine: String }, /must be an object with/],
])("%j with the analyzers %o is refused", async (settings, analyzers, message) => {
  await expect(indexOf({ t: { type: "text", ...settings } }, [], { analyzers })).rejects.toThrow(
    message,
  );
});
