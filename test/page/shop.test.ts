// Drives examples/shop in Chromium, and checks what it shows against the data file itself.
// With SHOP_SCREENSHOT=FILE it also takes a picture.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { launchChromium } from "./chromium.mjs";

const films = JSON.parse(
  readFileSync("node_modules/vega-datasets/data/movies.json", "utf8"),
).filter(({ Title }) => Title !== null);
const inGenres = (...genres) => films.filter((film) => genres.includes(film["Major Genre"]));
const counted = (list) => `${list.length.toLocaleString("en")} results`;

test("the shop's widgets search, refine, sort and page", async () => {
  const shop = spawn(process.execPath, ["examples/shop/server.mjs", "0"], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void shop.kill());
  const [url] = await once(createInterface(shop.stdout), "line");
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1200, height: 900 }, locale: "en-US" });
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("response", (response) => response.status() >= 400 && problems.push(response.url()));
  await page.route("**", (route) => {
    if (route.request().url().startsWith(url)) return route.continue();
    problems.push(route.request().url());
    return route.abort();
  });
  const texts = (selector) => page.locator(selector).allInnerTexts();
  const shown = (selector) => expect.poll(() => texts(selector), { timeout: 30_000 });
  const total = (list) => shown("#stats").toEqual([expect.stringContaining(counted(list))]);
  const choose = (list, value) => page.locator(`${list} input[value="${value}"]`).click();

  await page.goto(url);
  await total(films);

  await choose("#genre", "Action");
  await total(inGenres("Action"));
  const drama = page
    .locator("#genre li", { hasText: "Drama" })
    .locator(".ais-RefinementList-count");
  expect(await drama.innerText()).toBe(`${inGenres("Drama").length}`);
  await choose("#genre", "Drama");
  await total(inGenres("Action", "Drama"));

  await page.locator(".ais-RangeInput-input--min").fill("1990");
  await page.locator(".ais-RangeInput-input--max").fill("1999");
  await page.locator(".ais-RangeInput-submit").click();
  const nineties = inGenres("Action", "Drama").filter((film) =>
    / 199\d$/.test(film["Release Date"]),
  );
  await total(nineties);

  await page.locator("#sort select").selectOption("films/title");
  const titles = nineties.map(({ Title }) => `${Title}`).sort(new Intl.Collator("en").compare);
  await shown("#hits h3").toEqual(titles.slice(0, 12));
  await page.locator("#pages").getByText("2", { exact: true }).click();
  await shown("#hits h3").toEqual(titles.slice(12, 24));

  // Each answer draws all widgets again, which empties the list's own search box. So every step
  // waits for its answer before the next one begins.
  await page.locator("#clear button").click();
  await total(films);
  await page.locator("#sort select").selectOption("films");
  const mostVoted = films.toSorted((a, b) => b["IMDB Votes"] - a["IMDB Votes"])[0];
  await shown("#hits li:first-child h3").toEqual([mostVoted.Title]);
  await page.locator("#director input[type=search]").fill("spiel");
  await shown("#director mark").toEqual(["Spiel"]);
  await choose("#director", "Steven Spielberg");
  await total(films.filter(({ Director }) => Director === "Steven Spielberg"));

  await page.locator("#clear button").click();
  await total(films);
  await page.locator("#box input").pressSequentially("jurasic pa");
  await shown("#hits li:first-child h3").toEqual(["Jurassic Park"]);
  await shown("#hits li:first-child mark").toEqual(["Jurassic", "Park"]);

  await page.locator("#box input").fill("star");
  await shown("#hits li:first-child mark").toEqual(["Star"]);
  await choose("#genre", "Adventure");
  await shown("#hits li:first-child p:last-child").toEqual([expect.stringContaining("Adventure")]);
  await shown("#hits li:first-child mark").toEqual(["Star"]);
  if (process.env.SHOP_SCREENSHOT) await page.screenshot({ path: process.env.SHOP_SCREENSHOT });
  expect(problems).toEqual([]);
});
