import { cpSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { MultiReader } from "../../src/expert/index.js";
import { openIndex } from "../../src/index.js";
import { idsOf, scratchFolder } from "../support/helpers.js";

/** test/fixtures/analysis-1 was written by the first release, with this schema and document. */
const schema = {
  plain: "text",
  en: { type: "text", analyzer: "english" },
  pt: { type: "text", analyzer: "portuguese", foldAccents: true },
  ro: { type: "text", analyzer: "romanian" },
  ar: { type: "text", foldAccents: true },
  code: { type: "text", analyzer: "whitespace" },
} as const;
const DOC = {
  plain: 'red fox דובר צה"ל 도서관에서 책',
  en: "the connection of generous news",
  pt: "informação",
  ro: "vorbește",
  ar: "کتاب",
  code: "A-1",
};

/** What finds the document under either revision. */
const ALWAYS = [
  ...["fox", "connection", "generous", "news", "informação", "informacao", "vorbește", "کتاب"],
  ...[
    'צה"ל',
    '"דובר צה\\"ל"',
    "도서관에서",
    '"도서관에서 책"',
    "도서관*",
    "A-1",
    "ar:کت*",
    "conection~1",
  ],
  ...['"connection of generous news"', "+connection +generous"],
];
/** What finds it only under revision 2. */
const MENDED = ["connect", "informações", "vorbesc", "كتاب", "도서관"];

function openOld(options = {}) {
  const folder = scratchFolder();
  cpSync(new URL("../fixtures/analysis-1", import.meta.url), folder, { recursive: true });
  return openIndex(folder, options);
}

async function openNew(given = schema) {
  const index = await openIndex(new MemoryDirectory(), { schema: given });
  await index.put({ id: "new", ...DOC });
  return index;
}

const found = async (index, query, options = {}) =>
  idsOf(await index.search(query, { sort: "id", ...options })).join(" ");

test("a new field has the mended analysis", async () => {
  const index = await openNew();
  for (const query of [...ALWAYS, ...MENDED]) expect(await found(index, query), query).toBe("new");
  expect((await index.info()).outdated).toBeUndefined();
});

test("an old field keeps its terms, also when its schema is given again and documents are added", async () => {
  const generation = (await (await openOld()).info()).generation;
  const index = await openOld({ schema });
  expect((await index.addFields(index.schema)).generation).toBe(generation);
  await index.addFields({ more: { type: "text", analyzer: "english" } });
  await index.put({ id: "later", ...DOC });
  await index.merge();
  for (const query of ALWAYS) expect(await found(index, query), query).toBe("later old");
  for (const query of MENDED) expect(await found(index, query), query).toBe("");
  expect(await index.count({ term: { field: "en", value: "connec" } })).toBe(2);
  await index.put({ id: "more", more: "connection" });
  expect(await found(index, "connect")).toBe("more");
});

test("programs see the same schema for an old and a new index, and can pass it on", async () => {
  const [old, fresh] = [await openOld(), await openNew()];
  expect(fresh.schema.en).toEqual({ type: "text", analyzer: "english" });
  for (const seen of [fresh.schema, (await fresh.info()).schema, (await fresh.snapshot()).schema])
    expect(JSON.stringify(seen)).toBe(JSON.stringify(old.schema));
  expect(await found(await openNew(old.schema), "connect")).toBe("new");
  await openOld({ schema: fresh.schema });
  await expect(fresh.addFields({ en: "text" })).rejects.toThrow(/^(?!.*revisions).*cannot become/);
});

test("info says what reindex would improve, and nothing of a field that it would leave as it is", async () => {
  const { outdated } = await (await openOld()).info();
  expect(Object.keys(outdated)).toEqual(["plain", "en", "pt", "ro", "ar"]);
  expect(outdated.en).toMatch(/^reindex would improve English stemming/);
});

async function joined(target, source) {
  await target.addIndexes([await source.snapshot()]);
  await target.merge();
  return target;
}

const together = async (...indexes) =>
  MultiReader.open(await Promise.all(indexes.map((index) => index.snapshot())));

describe.each([
  ["searched together, old first", async () => together(await openOld(), await openNew())],
  ["searched together, new first", async () => together(await openNew(), await openOld())],
  ["joined into the old one", async () => joined(await openOld(), await openNew())],
  ["joined into the new one", async () => joined(await openNew(), await openOld())],
])("an old and a new index %s", (_, open) => {
  test("find the documents of both, and exclude those of both", async () => {
    const both = await open();
    for (const query of ALWAYS) {
      expect(await found(both, query), query).toBe("new old");
      expect(await found(both, `*:* -(${query})`), query).toBe("other");
    }
    for (const query of MENDED) expect(await found(both, query), query).toContain("new");
    expect(await found(both, "connectio", { prefix: true })).toBe("new old");
    expect(await found(both, "connectoin", { fuzzy: true })).toBe("new old");
    expect(JSON.stringify(both.schema)).not.toContain("revisions");
  });
});

test("a word that both revisions analyze alike scores once", async () => {
  const [old, fresh] = [await openOld(), await openNew()];
  const { hits } = await (await together(old, fresh)).search("code:A-1 en:unrelated", {
    explain: true,
  });
  expect(hits.map((hit) => hit.explanation.description)).not.toContain("sum of");
  expect(hits).toHaveLength(3);
});

test("a joined index is still outdated, takes its schema again, and gives new documents the latest analysis", async () => {
  const index = await joined(await openOld(), await openNew());
  await index.addFields(schema);
  await index.put({ id: "later", ...DOC });
  expect(await found(index, "connect")).toBe("later new");
  expect(await found(index, "connection")).toBe("later new old");
  expect((await index.info()).outdated).toHaveProperty("en");
});
