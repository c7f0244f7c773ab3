import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { openIndex as openInBrowser } from "../../src/browser.js";
import { openIndex } from "../../src/index.js";
import { HttpDirectory } from "../../src/publish/http.js";
import { failureOf } from "../adapters/clouds.js";
import { documents, SCHEMA, site } from "./support.js";

const searchAt = async (url) => (await openIndex(url)).count("ship");
const ignoringRanges = (answer) => {
  if (answer.status === 206)
    Object.assign(answer, { status: 200, body: answer.whole, headers: {} });
};

describe.each([
  ["404", {}],
  ["403", { status: 403 }],
  [
    "the site's own page",
    { status: 200, headers: { "content-type": "text/html" }, body: "<p>Oops" },
  ],
  ["a page with no type", { status: 200, body: "\n<!doctype html>" }],
])("where a missing file gives %s", (_, missing) => {
  const quirk = (answer) => answer.status === 404 && Object.assign(answer, missing);

  test("no index is reported as such, and an ordinary index is read without a listing", async () => {
    const { url, target } = await site({ count: 0, quirk });
    for (const open of [openIndex, openInBrowser])
      await expect(open(url)).rejects.toMatchObject({ code: "not_found" });
    const index = await openIndex(target, { schema: SCHEMA });
    for (let i = 0; i < 5; i++) await index.put(documents(1, i));
    expect(await (await openIndex(url)).count("whale")).toBe(5);
  });
});

test.each([
  ["ignores ranges", ignoringRanges],
  [
    "compresses ranges",
    (answer) => {
      if (answer.status !== 206) return;
      answer.body = gzipSync(answer.body);
      answer.headers["content-encoding"] = "gzip";
    },
  ],
  [
    "sends another range",
    (answer) =>
      answer.status === 206 && Object.assign(answer.headers, { "content-range": "bytes 1-2/3" }),
  ],
])("a host that %s is named for it", async (words, quirk) => {
  const { url, publish } = await site({ quirk });
  await publish();
  expect(await failureOf(searchAt(url))).toMatchObject({
    code: "unsupported",
    message: expect.stringContaining(`the host ${words}`),
  });
});

test("small files need no ranges, and each is fetched once", async () => {
  const { index, url, host, publish } = await site({ quirk: ignoringRanges });
  await publish({ maxFileBytes: 64_000 });
  expect((await (await openInBrowser(url)).search("ship")).hits).toEqual(
    (await index.search("ship")).hits,
  );
  expect(new Set(host.seen.map((request) => request.url)).size).toBe(host.seen.length);
});

test("headers, a query and a fetch of the user's go with every request, and into no message", async () => {
  const quirk = (answer, { headers }) => {
    if (headers.authorization !== "Bearer hush") Object.assign(answer, { status: 401 });
  };
  const { url, host, publish } = await site({ count: 3, quirk });
  await publish();
  let calls = 0;
  const counting = (...request) => ++calls && fetch(...request);
  const options = { headers: { authorization: "Bearer hush" }, fetch: counting };
  expect(await searchAt(new HttpDirectory(`${url}?sig=hush`, options))).toBe(1);
  expect(host.seen.filter((request) => request.url.endsWith("?sig=hush"))).toHaveLength(calls);
  const error = await failureOf(searchAt(`${url}?sig=hush`));
  expect(error.code).toBe("denied");
  expect(error.message).not.toContain("hush");
});

test("a passing failure is retried, and a host that hangs is timed out", async () => {
  let hangs = false;
  const quirk = (answer) =>
    hangs
      ? new Promise(() => {})
      : host.seen.length === 1 && Object.assign(answer, { status: 503 });
  const { url, host, publish } = await site({ count: 3, quirk });
  await publish();
  expect(await searchAt(url)).toBe(1);
  hangs = true;
  await expect(openInBrowser(url, { timeout: 20 })).rejects.toThrow("timed out");
});

test("a published index refuses writes, and shows the next publication", async () => {
  const { index, url, publish } = await site({ count: 3 });
  await publish();
  const published = await openIndex(url, { maxStaleness: 0 });
  await expect(published.put({ id: "x" })).rejects.toMatchObject({
    code: "unsupported",
    message: expect.stringContaining("read-only"),
  });
  expect(await published.count()).toBe(3);
  await index.delete("d0");
  await publish();
  expect(await published.count()).toBe(2);
});

test("an entry file may be reformatted, and not changed", async () => {
  const { url, target, publish } = await site({ count: 3 });
  await publish();
  const path = join(target, "varve-published.json");
  const text = JSON.stringify(JSON.parse(readFileSync(path, "utf8")), null, 2);
  writeFileSync(path, text);
  expect(await searchAt(url)).toBe(1);
  writeFileSync(path, text.replace('"maxDoc": 3', '"maxDoc": 2'));
  await expect(searchAt(url)).rejects.toMatchObject({ code: "corrupt" });
});
