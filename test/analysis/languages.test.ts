import { expect, test } from "vitest";
import { indexOf } from "../search/world.js";
import { idsOf } from "../support/helpers.js";

const folded = (analyzer) => ({ analyzer, foldAccents: true });

/** Each text finds each other text of its row. */
test.each([
  [{ analyzer: "english" }, "connect connection connections connected"],
  [{ analyzer: "english" }, "adopt adoption"],
  [folded("portuguese"), "informação informações informacao"],
  [folded("portuguese"), "informação informações informacoes"],
  [folded("spanish"), "información informaciones informacion"],
  [folded("spanish"), "comería comer comeria"],
  [folded("french"), "préférée préférer preferee"],
  [folded("german"), "Häuser Haus hauser"],
  [folded("romanian"), "vorbește vorbeşte vorbesc vorbeste"],
  [folded("turkish"), "kitapları kitaplar kitaplari"],
  [{ analyzer: "romanian" }, "vorbește vorbeşte vorbesc"],
  [{ foldAccents: true }, "كتاب کتاب كتـــاب ﻛﺘﺎﺏ كِتَاب"],
  [{ foldAccents: true }, "علي علی على"],
  [{ foldAccents: true }, "۱۲۳ ١٢٣ 123"],
  [folded("arabic"), "الكتاب الکتاب الكتـاب"],
  [{}, 'צה"ל צה״ל צה”ל'],
  [{}, "ג'ירפה ג׳ירפה"],
  [{ foldAccents: true }, 'מנכ"לית מנכלית'],
])("with %j, these find one another: %s", async (settings, row) => {
  const texts = row.split(" ");
  const index = await indexOf(
    { t: { type: "text", ...settings } },
    texts.map((t) => ({ id: t, t })),
  );
  for (const [i, query] of texts.entries()) {
    // The last text may lack its accents. It is stemmed as it stands, so only its own word finds
    // it.
    const wanted =
      i < texts.length - 1 && settings.analyzer && settings.foldAccents
        ? texts.slice(0, -1)
        : texts;
    expect(idsOf(await index.search(query)), query).toEqual(expect.arrayContaining(wanted));
  }
});

test.each([
  ["french", "un champ de maïs", "mais il pleut", "maïs", "mais"],
  ["swedish", "långt hår", "han har en bil", "hår", "har"],
])(
  "in %s with foldAccents, a word that folds to a stop word is found",
  async (analyzer, text, other, word, plain) => {
    const index = await indexOf({ t: { type: "text", ...folded(analyzer) } }, [
      { id: "word", t: text },
      { id: "stop", t: other },
    ]);
    for (const query of [word, plain, `+${plain}`, `"${plain}"`, `"${text}"`])
      expect(idsOf(await index.search(query)), query).toEqual(["word"]);
    // As a stop word it is never needed.
    expect(idsOf(await index.search(other, { operator: "and" }))).toEqual(["stop"]);
    expect(await index.count(other.replace(/\S+/g, "+$&"))).toBe(1);
    const [{ highlights }] = (await index.search(plain, { highlight: {} })).hits;
    expect(highlights.t.snippets[0].html).toContain(`<mark>${word}</mark>`);
  },
);

test("a stop word that is typed without its accents is not needed", async () => {
  const index = await indexOf({ t: { type: "text", ...folded("german") } }, [
    { t: "Buch über Wale" },
  ]);
  for (const query of ["+buch +uber +wale", '"buch uber wale"'])
    expect(await index.count(query)).toBe(1);
});

test("a Hebrew acronym is one word, and a quotation after a prefix is not", async () => {
  const index = await indexOf({ t: "text" }, [
    { id: "acronym", t: 'דובר צה"ל אמר' },
    { id: "letters", t: "צה ל" },
    { id: "quotation", t: 'ה"שלום" הגיע' },
  ]);
  for (const lenient of [false, true])
    for (const query of ['צה"ל', '"דובר צה"ל"'])
      expect(idsOf(await index.search(query, { lenient })), query).toEqual(["acronym"]);
  expect(idsOf(await index.search("שלום"))).toEqual(["quotation"]);
});

test("a Korean word is found with particles and in compounds, the same spelling first", async () => {
  const index = await indexOf({ t: "text" }, [
    { id: "particle", t: "도서관에서 책을 읽었다" },
    { id: "compound", t: "국립도서관 iPhone을 샀다".normalize("NFD") },
    { id: "plain", t: "우리 도서관 안내 책자입니다" },
    { id: "scattered", t: "관광 도시 서울에서" },
  ]);
  const ids = async (query, options = {}) => idsOf(await index.search(query, options));
  expect((await ids("도서관"))[0]).toBe("plain");
  expect((await ids("도서관에서"))[0]).toBe("particle");
  for (const query of ["도서관", "도서관에서", "도서관은"])
    expect(await ids(query, { sort: "id" }), query).toEqual(["compound", "particle", "plain"]);
  expect(await ids("iphone")).toEqual(["compound"]);
  expect(await ids('"도서관에서 책"')).toEqual(["particle"]);
  expect(await ids("도서관*", { sort: "id" })).toEqual(["particle", "plain"]);
  const { hits } = await index.search("+도서관 +책을", { highlight: {} });
  expect(hits[0].highlights.t.snippets[0].html).toBe(
    "<mark>도서관</mark>에서 <mark>책을</mark> 읽었다",
  );
});

test("suggestions are spelled with their accents, once", async () => {
  const index = await indexOf({ t: { type: "text", ...folded("french") } }, [
    { t: "le maïs préféré" },
  ]);
  for (const [typed, text] of [
    ["prefe", "préféré"],
    ["mai", "maïs"],
  ])
    expect((await index.suggest(typed)).suggestions.map((each) => each.text)).toEqual([text]);
});
