import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { startServe } from "../support/serve.mjs";
import { launchChromium } from "./chromium.mjs";

const MARKUP = `<img src=x onerror="document.title='ran'"><script>document.title='ran'</script> &amp; </li><b>`;
const ODD_FIELD = "<i>kind</i>";
const MARKED_UP = {
  id: MARKUP,
  title: `kraken ${MARKUP}`,
  body: `${MARKUP} kraken ${MARKUP}`,
  [ODD_FIELD]: MARKUP,
};
const schema = {
  title: "text",
  body: "text",
  [ODD_FIELD]: "keyword",
  year: "number",
  seen: "date",
};
const voyage = (i) => ({
  id: `v${i}`,
  title: `Voyage ${i}`,
  body: `A ${i % 2 ? "whale" : "walrus"} was sighted. ${i === 0 ? "w".repeat(200) : ""}`,
  [ODD_FIELD]: i < 10 ? "north" : "south",
  year: 1800 + i,
  seen: new Date(Date.UTC(1800 + i, 5)),
});

let folder = "";
let browser: Browser;
let server: Awaited<ReturnType<typeof startServe>>;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "varve-"));
  const index = await openIndex(folder, { schema, writer: { mergePolicy: { select: () => [] } } });
  await index.put(Array.from({ length: 20 }, (_, i) => voyage(i)));
  await index.tag("early");
  for (let i = 0; i < 20; i++) await index.tag(`step-${i}`);
  await index.put([...Array.from({ length: 25 }, (_, i) => voyage(20 + i)), MARKED_UP]);
  await index.delete("v44");
  await index.close();
  [browser, server] = await Promise.all([launchChromium(), startServe(folder)]);
});

afterAll(async () => {
  await Promise.all([browser?.close(), server?.stop()]);
  rmSync(folder, { recursive: true, force: true });
});

/**
 * Every test fails if its page throws, breaks its own policy, or asks another origin for anything.
 */
async function visit(hash = "", options = {}, { url } = server) {
  const page = await browser.newPage(options);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(`${url}#${hash}`);
  const settled = () => page.waitForSelector('body[aria-busy="false"]');
  const texts = async (selector) => {
    await settled();
    return page.locator(selector).allTextContents();
  };
  await settled();
  const press = (name) => page.getByRole("button", { name }).click();
  return {
    page,
    texts,
    press,
    total: async () => Number.parseInt((await texts("#status strong"))[0], 10),
  };
}

test("it searches as one types, highlights, and offers a correction", async () => {
  const { page, texts, total, press } = await visit();
  expect(await total()).toBe(45);
  await page.keyboard.type("wha");
  expect([await total(), new Set(await texts("mark"))]).toEqual([22, new Set(["whale"])]);
  await page.keyboard.type('le AND ("');
  expect(await texts("#problem:visible")).toEqual([]);
  await page.fill("#query", "walrsu");
  expect([await total(), new Set(await texts("mark"))]).toEqual([22, new Set(["walrus"])]);
  await page.fill("#query", "+walrsu");
  expect(await total()).toBe(0);
  await press("Search for +walrus");
  expect(await total()).toBe(22);
});

test("it reads the query language only where that is plainly meant", async () => {
  const { page, total } = await visit();
  const totals = {
    "whale sigh": 22,
    "NOT WHALE": 22,
    "note:whale*": 22,
    "voyage -whale": 22,
    "year:1803": 1,
    '"whale a"': 0,
  };
  for (const [text, expected] of Object.entries(totals)) {
    await page.fill("#query", text);
    expect(await total(), text).toBe(expected);
  }
});

test("facets narrow the matches, pages go through them all, and the address keeps the state", async () => {
  const { page, texts, total, press } = await visit("q=whale");
  const titles = await texts("h3");
  for (const _ of [1, 2]) {
    await press("Next");
    titles.push(...(await texts("h3")));
  }
  expect([new Set(titles).size, await texts("#paging > *")]).toEqual([
    22,
    ["Previous", "21–22 of 22"],
  ]);
  await press(/^north/);
  expect(await total()).toBe(5);
  await press(/^south/);
  expect(await total()).toBe(22);
  await press(/^south/);
  await press(/^1802 to under 1804/);
  await texts("h3");
  await page.reload();
  expect(await texts("h3")).toEqual(["Voyage 3"]);
  await press(/^Remove year/);
  expect(await total()).toBe(5);
  await page
    .getByRole("toolbar", { name: "seen" })
    .getByRole("button", { name: /: [1-9]/ })
    .first()
    .click();
  expect(await total()).toBeLessThan(5);
  await page.goBack();
  await expect.poll(total, { timeout: 30_000 }).toBe(5);
});

test("a document full of markup is shown as text everywhere", async () => {
  const { page, texts, press } = await visit("q=kraken");
  expect(await texts("h3, .passage")).toEqual([MARKED_UP.title, MARKED_UP.body]);
  expect([await texts("#facets h2"), await texts("#facets .value")]).toEqual([
    [ODD_FIELD],
    [MARKUP],
  ]);
  await press(/^<img/);
  await texts("h3");
  await page.click("summary");
  expect(JSON.parse(await page.textContent("pre:not(:empty)"))).toEqual(MARKED_UP);
  await page.fill("#query", MARKUP);
  expect(await texts("h3")).toEqual([MARKED_UP.title]);
  expect(await page.locator("#explorer :is(img, script, b, i)").count()).toBe(0);
  expect(await page.title()).toBe(`${MARKUP} · Varve`);
});

test("a click on a commit or a tag searches that moment, and the layers follow", async () => {
  const { texts, total, press } = await visit();
  expect(await texts("#layers li")).toEqual([
    expect.stringContaining("25 docs, 1 deleted"),
    expect.stringContaining("20 docs"),
  ]);
  await press(/^early/);
  expect([await total(), (await texts("#layers li")).length]).toEqual([20, 1]);
  await press("Earlier…");
  await press(/^Generation 1:/);
  expect([await total(), await texts("#layers")]).toEqual([0, ["This commit has no documents."]]);
  await press("Newest");
  expect(await total()).toBe(45);
});

test("the waterfall has a bar for each request of the last search", async () => {
  const uncached = await startServe(folder, ["--cache", "0", "--max-staleness", "0"]);
  onTestFinished(uncached.stop);
  const { page, texts } = await visit("", {}, uncached);
  const answer = page.waitForResponse((response) =>
    response.request().postData()?.includes("whale"),
  );
  await page.fill("#query", "whale");
  const { trace } = (await (await answer).json()).stats;
  expect(trace.length).toBeGreaterThan(1);
  expect(await texts("#waterfall .bar")).toHaveLength(trace.length);
});

test("it works by keyboard alone", async () => {
  const { page, total } = await visit();
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
    return total();
  };
  const focused = () =>
    page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
  expect(await keys("Tab", "ArrowLeft", "ArrowLeft", "Enter")).toBe(46);
  expect(await focused()).toMatch(/^Generation 24:/);
  await keys(...Array(12).fill("Tab"), "Enter");
  expect([await focused(), await page.textContent("#paging span")]).toEqual([
    "Next",
    "11–20 of 46",
  ]);
  expect(await keys("/", "k", "r", "a")).toBe(1);
  expect(await keys("Escape")).toBe(46);
});

test("it fits a phone, and is dark where the system is", async () => {
  const lightness = ({ page }) =>
    page.evaluate(() =>
      Number(/\d+/.exec(getComputedStyle(document.documentElement).backgroundColor)),
    );
  const phone = await visit("", {
    viewport: { width: 320, height: 640 },
    isMobile: true,
    colorScheme: "dark",
  });
  expect(await phone.page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  expect((await phone.page.locator("#hits li").first().boundingBox()).y).toBeLessThan(320);
  expect(await lightness(phone)).toBeLessThan(50);
  expect(await lightness(await visit())).toBeGreaterThan(200);
});

test("it asks for a token where reads need one, and tells of failures", async () => {
  const guarded = await startServe(folder, [], { VARVE_READ_TOKEN: "open-sesame" });
  onTestFinished(guarded.stop);
  const { page, texts, total, press } = await visit("at=99", {}, guarded);
  const enter = async (token) => {
    await page.fill("#token", token);
    await page.keyboard.press("Enter");
    return texts("#problem:visible");
  };
  expect(await enter("wrong")).toEqual(["the token is wrong"]);
  expect(await enter("open-sesame")).toEqual([
    expect.stringContaining("there is no generation 99"),
  ]);
  await press("Remove generation 99");
  expect(await total()).toBe(45);
  await guarded.stop();
  await page.fill("#query", "whale");
  expect(await texts("#problem:visible")).toEqual(["The server does not answer."]);
});
