import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex as openInBrowser } from "../../src/browser.js";
import { openIndex, replicate } from "../../src/index.js";
import { publish } from "../../src/publish/publish.js";
import { behindProxy, CLOUDS, useServer } from "../adapters/clouds.js";
import { all, idsOf, scratchFolder, varve } from "../support/helpers.js";
import { documents, SCHEMA, site } from "./support.js";

afterEach(() => vi.useRealTimers());

const OPENERS = [
  ["varve", openIndex],
  ["varve/browser", openInBrowser],
];

test.each(OPENERS)(
  "%s finds what the original does, in four rounds from nothing",
  async (_, open) => {
    const { index, url, host, publish } = await site();
    await publish();
    const published = await open(url);
    const { hits, stats } = await published.search("ship");
    expect(hits).toEqual((await index.search("ship")).hits);
    expect(stats.rounds).toBeLessThanOrEqual(4);
    expect(host.seen.filter(({ url }) => !url.includes("/data/"))).toHaveLength(1);
    const options = {
      facets: ["price"],
      sort: [{ field: "price", order: "desc" }],
      highlight: true,
    };
    const [ours, theirs] = [
      await published.search('"whale ship"', options),
      await index.search('"whale ship"', options),
    ];
    expect({ ...ours, stats: 0 }).toEqual({ ...theirs, stats: 0 });
    expect((await published.suggest("shi")).suggestions).toEqual(
      (await index.suggest("shi")).suggestions,
    );
  },
);

test("many documents are published in the large layout, so that a search reads no whole norms", async () => {
  const { index, url, publish } = await site({ count: 0 });
  const count = 60_000;
  await index.put(Array.from({ length: count }, (_, i) => ({ id: i, body: `w${i % 5000} sea` })));
  await publish();
  for (const [, open] of OPENERS) {
    const { hits, stats } = await (await open(url)).search("w7", { trace: true });
    expect(hits).toEqual((await index.search("w7")).hits);
    expect(stats.rounds).toBeLessThanOrEqual(4);
    expect(Math.max(...stats.trace.map(({ bytes }) => bytes))).toBeLessThan(count);
  }
  expect(await publish()).toMatchObject({ files: 0 });
});

test("files stay under the size that is set, and the parts make a sound index", async () => {
  const { index, url, target, publish, sizes } = await site();
  await publish({ maxFileBytes: 50_000 });
  expect(sizes().length).toBeGreaterThan(3);
  expect(Math.max(...sizes())).toBeLessThanOrEqual(50_000);
  expect((await (await openIndex(target)).check()).ok).toBe(true);
  const copy = new MemoryDirectory();
  await replicate(url, copy);
  expect(await all((await openIndex(copy)).export())).toEqual(await all(index.export()));
});

test("publishing again sends only what is new, even from an index that was built anew", async () => {
  const { index, publish } = await site();
  const first = await publish();
  expect(await publish()).toMatchObject({ files: 0, bytes: 0 });
  const rebuilt = await openIndex("memory://", { schema: SCHEMA });
  await rebuilt.put(documents(1500));
  expect((await publish({ from: rebuilt })).bytes).toBeLessThan(1000);
  for (const i of [2000, 2001, 2002]) await index.put(documents(1, i));
  const second = await publish();
  expect(second).toMatchObject({ files: 2, documents: 1503 });
  expect(second.bytes).toBeLessThan(first.bytes / 20);
});

test("deleted documents, old values, user data and omitted fields are in no published file", async () => {
  const { index, url, target, publish } = await site({ count: 0 });
  const maker = { name: "Acme", phone: "QQphone" };
  await index.put([
    { id: "kept", body: "whale", price: 1, maker, notes: [{ own: "QQnote", open: "yes" }] },
    { id: "QQgone", body: "qqdeleted" },
    { id: "renamed", body: "ship", maker: { name: "QQold" } },
  ]);
  await index.delete("QQgone");
  await index.update("renamed", { "maker.name": "New" }, { userData: { ticket: "QQticket" } });
  await publish({ omit: ["maker.phone", "notes.own", "price"] });
  for (const name of [
    "varve-published.json",
    ...readdirSync(join(target, "data")).map((file) => `data/${file}`),
  ])
    expect(readFileSync(join(target, name), "latin1")).not.toMatch(/qq[a-z]{3}|price|phone/i);
  const published = await openIndex(url);
  expect(await all(published.export())).toEqual([
    { id: "kept", body: "whale", maker: { name: "Acme" }, notes: [{ open: "yes" }] },
    { id: "renamed", body: "ship", maker: { name: "New" } },
  ]);
  expect(await all(published.log())).toHaveLength(1);
  expect((await published.check()).ok).toBe(true);

  await publish({ fields: ["body"] });
  expect(await (await openIndex(url)).get("kept")).toEqual({ id: "kept", body: "whale" });
});

test("a misspelled field, and a destination that holds an index, publish nothing", async () => {
  const { target, publish } = await site({ count: 3 });
  await expect(publish({ omit: ["prize"] })).rejects.toThrow('no document has a field "prize"');
  expect(() => readdirSync(target)).toThrow("ENOENT");
  await openIndex(target, { schema: SCHEMA });
  await expect(publish()).rejects.toThrow("there is an index here");
});

test("vectors, stemmers and an empty index are published too", async () => {
  const schema = {
    body: { type: "text", analyzer: "english" },
    v: { type: "vector", dimensions: 2 },
  };
  const { index, url, publish } = await site({ count: 0, schema });
  await publish();
  const published = await openInBrowser(url);
  expect(await published.count()).toBe(0);
  await index.put([
    { id: "a", body: "whaling", v: [1, 0] },
    { id: "b", v: [0, 1] },
  ]);
  await publish();
  await published.refresh();
  expect(idsOf(await published.search("whales"))).toEqual(["a"]);
  expect(idsOf(await published.search({ knn: { field: "v", vector: [0, 2], k: 1 } }))).toEqual([
    "b",
  ]);
});

describe.each(OPENERS)("a visitor with the old entry file, in %s,", (name, open) => {
  const options = name === "varve" ? { maxStaleness: "forever" } : {};

  test("keeps working, and moves on once the old files are gone", async () => {
    const { index, url, publish, target } = await site();
    await publish();
    writeFileSync(join(target, "data/mine.bin"), "not from varve");
    const [first, second] = [await open(url, options), await open(url, options)];
    for (const visitor of [first, second]) await visitor.count("w1");
    await index.delete("d0");
    expect(await publish()).toMatchObject({ removed: 0, kept: 1 });
    expect((await first.get("d0")).id).toBe("d0");
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 86_400_001 });
    expect(await publish()).toMatchObject({ removed: 1, kept: 0 });
    expect(await second.get("d0")).toBeUndefined();
    expect(readdirSync(join(target, "data"))).toContain("mine.bin");
  });
});

describe.each(CLOUDS)("in $kind", (cloud) => {
  const server = useServer(cloud);

  test("data is marked to be cached for ever, and the entry file never", async () => {
    const { index } = await site({ count: 3 });
    const { directory, seen } = await behindProxy(server);
    const settings = { scratch: new MemoryDirectory(), maxFileBytes: 20e6, keepMs: 0 };
    await publish((await index.snapshot()).reader, directory, settings);
    const header = (headers, name) => headers[`x-ms-blob-${name}`] ?? headers[name];
    const puts = seen.filter(({ method }) => method === "PUT");
    expect(
      puts.map(({ headers }) => [
        header(headers, "content-type"),
        header(headers, "cache-control"),
      ]),
    ).toEqual([
      ["application/octet-stream", "public, max-age=31536000, immutable"],
      ["application/json", "no-cache"],
    ]);
    expect(await (await openIndex(directory)).count("whale")).toBe(3);
  });
});

test("the command publishes an earlier commit with the search box, and searches a URL", async () => {
  const { target, url } = await site({ count: 0 });
  const folder = scratchFolder();
  const index = await openIndex(folder, { schema: SCHEMA });
  const { generation } = await index.put(documents(2));
  await index.put(documents(1, 2));
  const { stdout } = await varve([
    "publish",
    folder,
    target,
    "--at",
    `${generation}`,
    "--search-box",
  ]);
  expect(stdout).toContain(`Published generation ${generation}: 2 documents`);
  expect(readdirSync(target)).toContain("search-box.js");
  expect(JSON.parse((await varve(["search", url, "whale", "--json"])).stdout).total).toBe(2);
});
