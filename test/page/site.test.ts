// Publishes a real manual, serves it from a plain static server, and searches it in Chromium.
// Needs Debian's postgresql-doc-15.
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { varve } from "../support/helpers.js";
import { startStaticHost } from "../support/servers-static.mjs";
import { launchChromium } from "./chromium.mjs";

const home = mkdtempSync(join(tmpdir(), "varve-site-"));
const root = join(home, "www");
const POLICY = "default-src 'self'; require-trusted-types-for 'script'";
const PHONE = { viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true };
const HOSTILE = [
  {
    id: "a",
    title: "<img src=x onerror=alert(1)> trap",
    body: "<script>alert(2)</script> trap &amp;",
    url: " java\tscript:alert(3)",
  },
  { id: "javascript:alert(4)", title: "trap by id" },
  { id: "c", title: "trap by data", url: "data:text/html,<script>alert(5)</script>" },
  { id: "notes/a b#1?.html", title: "trap with an odd name" },
];

let browser = null;
let host = null;

async function run(args, input = "") {
  expect(await varve(args, { input })).toMatchObject({ code: 0 });
}

function writePage(path, script, attributes = "") {
  const head =
    '<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">';
  const box = `<script type="module" src="${script}"></script><varve-search ${attributes}></varve-search>`;
  writeFileSync(join(root, path), head + box);
}

beforeAll(async () => {
  cpSync("/usr/share/doc/postgresql-doc-15/html", join(root, "manual"), { recursive: true });
  await run(["add", join(home, "index"), join(root, "manual")]);
  await run(["publish", join(home, "index"), join(root, "manual/search"), "--search-box"]);
  const again = await varve(["add", join(home, "index"), join(root, "manual/search")]);
  expect(again.code, "the published folder is no input").toBe(1);
  await run(
    ["add", join(home, "hostile"), "-"],
    HOSTILE.map((doc) => JSON.stringify(doc)).join("\n"),
  );
  await run(["publish", join(home, "hostile"), join(root, "hostile")]);
  writePage("manual/find.html", "search/search-box.js");
  writePage("hostile.html", "/manual/search/search-box.js", 'src="/hostile"');
  writePage("missing.html", "/manual/search/search-box.js", 'src="/nothing" text-failed="Kaputt"');
  host = await startStaticHost(root, (answer, { url }) => {
    if (url === "/hostile.html") answer.headers["content-security-policy"] = POLICY;
  });
  browser = await launchChromium();
});

afterAll(async () => {
  await Promise.all([browser?.close(), host?.stop()]);
  rmSync(home, { recursive: true, force: true });
});

async function visit(path, device = {}) {
  const page = await browser.newPage(device);
  onTestFinished(() => page.close());
  const alarms = [];
  page.on("pageerror", (error) => alarms.push(error.message));
  page.on("dialog", (dialog) => alarms.push(dialog.message()) && dialog.dismiss());
  host.seen.length = 0;
  await page.goto(host.origin + path);
  return { page, alarms, input: page.getByRole("combobox"), options: page.getByRole("option") };
}

test("a visitor finds a page by keyboard, from half a word", async () => {
  const { page, alarms, input, options } = await visit("/manual/find.html");
  expect(host.seen.filter(({ url }) => /published|\.bin/.test(url))).toEqual([]);
  expect(host.seen.reduce((sum, { bytes = 0 }) => sum + bytes, 0)).toBeLessThan(8000);
  await page.keyboard.press("Tab");
  await page.keyboard.type("create trigg");
  await options
    .filter({ hasText: /^CREATE TRIGGER/ })
    .first()
    .waitFor();
  expect(await options.first().locator("mark").allTextContents()).toContain("TRIGGER");

  await page.keyboard.press("Escape");
  expect([await input.getAttribute("aria-expanded"), await input.inputValue()]).toEqual([
    "false",
    "create trigg",
  ]);
  await page.keyboard.press("ArrowUp");
  expect(await page.getByRole("option", { selected: true }).textContent()).toBe("Show more");
  await page.keyboard.press("Enter");
  await options.nth(15).waitFor();
  await page.keyboard.press("ArrowDown");
  const chosen = page.getByRole("option", { selected: true });
  expect(await input.getAttribute("aria-activedescendant")).toBe(await chosen.getAttribute("id"));
  const href = await chosen.getAttribute("href");
  expect(href).toMatch(/\/manual\/[\w-]+\.html$/);
  await page.keyboard.press("Enter");
  await page.waitForURL(href);
  expect(await page.textContent("body")).toMatch(/trigger/i);
  expect(alarms).toEqual([]);
});

test("on a phone the hits fit the screen, a typo is forgiven, and a tap follows a link", async () => {
  const { page, input, options } = await visit("/manual/find.html", PHONE);
  await input.tap();
  await input.fill("vacuumbd ");
  const hit = options.filter({ hasText: /^vacuumdb/ }).first();
  await hit.waitFor();
  const { x, width, height } = await hit.boundingBox();
  expect([x >= 0, x + width <= 360, height >= 44]).toEqual([true, true, true]);
  await hit.tap();
  await page.waitForURL(/app-vacuumdb\.html$/);
});

test("text stays text, and no link is a script, even under a strict policy", async () => {
  const { page, alarms, input, options } = await visit("/hostile.html");
  await input.fill("trap");
  await options.nth(3).waitFor();
  const shown = await options.evaluateAll((all) =>
    all.map((one) => [one.textContent, one.getAttribute("href")]),
  );
  expect(Object.fromEntries(shown)).toEqual({
    [HOSTILE[0].title + HOSTILE[0].body]: null,
    "trap by id": `${host.origin}/javascript%3Aalert(4)`,
    "trap by data": null,
    "trap with an odd name": `${host.origin}/notes/a%20b%231%3F.html`,
  });
  expect(await options.locator("img, script").count()).toBe(0);
  await input.fill('"( zzzzzzzz:');
  await page.getByText("No results").waitFor();
  expect(alarms).toEqual([]);
});

test("a missing index is reported in the box, in the site's own words", async () => {
  const { page, input } = await visit("/missing.html");
  await input.fill("anything");
  await page.getByText("Kaputt").waitFor();
  expect(await page.getByRole("option").count()).toBe(0);
});

test("an index on another origin needs CORS, and the error says so", async () => {
  let allows = false;
  const other = await startStaticHost(root, ({ headers }) => {
    if (allows) headers["access-control-allow-origin"] = "*";
  });
  onTestFinished(other.stop);
  cpSync(new URL("../../dist/browser", import.meta.url), join(root, "varve"), { recursive: true });
  const { page } = await visit("/missing.html");
  const search = `import("/varve/index.js")
    .then(({ openIndex }) => openIndex("${other.origin}/manual/search/"))
    .then((index) => index.search("vacuumdb"))
    .then(({ hits }) => hits[0].id, (error) => error.message)`;
  expect(await page.evaluate(search)).toContain("Access-Control-Allow-Origin");
  allows = true;
  expect(await page.evaluate(search)).toBe("app-vacuumdb.html");
});
