// Needs Debian's postgresql-doc-15 and chromium.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { launchChromium } from "../page/chromium.mjs";
import { expectExcerpts, Reader } from "./reader.js";

test("the static site's guide ends with a search box that leads to the right page", async () => {
  expectExcerpts("static-site");
  const reader = await Reader.follow("docs/guides/static-site.md");
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(reader.withPorts("http://127.0.0.1:8080/"));
  await page.getByRole("combobox").fill("create trigg");
  await page.getByRole("option").first().click();
  await page.waitForURL(/\/sql-createtrigger\.html$/);
  expect(await page.title()).toBe("CREATE TRIGGER");

  const commands = [...reader.outputs.keys()];
  const again = (part) => reader.run(commands.find((command) => command.includes(part)));
  expect(await again("add-box.mjs")).toBe("Added the box to 0 pages\n");
  rmSync(join(reader.folder, ".cache/site/sql-createtrigger.html"));
  await expect(again("check.mjs")).rejects.toThrow("404 sql-createtrigger.html");
});
