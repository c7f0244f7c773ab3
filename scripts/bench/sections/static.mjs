// Search from a static host, beside Pagefind: what a first-time visitor downloads for one search,
// code included, and how long the index takes to build. Both run in Chromium, from the same server.
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { launchChromium } from "../../../test/page/chromium.mjs";
import { roundsOf, startStaticHost } from "../../../test/support/servers-static.mjs";
import { corpus } from "../corpus.mjs";
import { measure, median, varve } from "../measure.mjs";
import { debian, peersFolder, ROOT, scratch, sizeOf } from "../setup.mjs";

const MANUAL = "/usr/share/doc/postgresql-doc-15/html";
/** Every answer is held back this long, so that the rounds of requests can be told apart. */
const DELAY_MS = 50;

/** Each runs in the page, and gives the titles and snippets of the first ten results. */
const SEARCHES = {
  Varve: async (word) => {
    const index = await (await import("/varve/index.js")).openIndex("/search/");
    const { hits } = await index.search(word, { highlight: { snippets: 1 } });
    return hits.map(({ doc, highlights }) => JSON.stringify([doc.title, highlights]));
  },
  Pagefind: async (word) => {
    const { results } = await (await import("/pagefind/pagefind.js")).search(word);
    const pages = await Promise.all(results.slice(0, 10).map((result) => result.data()));
    return pages.map(({ meta, excerpt }) => JSON.stringify([meta.title, excerpt]));
  },
};

async function buildVarve(input, site) {
  const index = join(scratch("static-index"), "index");
  const steps = [
    await varve(["add", index, input]),
    await varve(["publish", index, join(site, "search")]),
  ];
  cpSync(join(ROOT, "dist/browser"), join(site, "varve"), { recursive: true });
  return { seconds: steps[0].seconds + steps[1].seconds, output: join(site, "search") };
}

async function buildPagefind(input, site) {
  const output = join(site, "pagefind");
  const script = join(peersFolder(), "pagefind.mjs");
  return { ...(await measure([process.execPath, script, input, output])), output };
}

async function firstSearch(browser, host, engine, word) {
  const page = await browser.newPage();
  try {
    await page.goto(`${host.origin}/blank.html`);
    host.seen.length = 0;
    const began = performance.now();
    const results = await page.evaluate(SEARCHES[engine], word);
    const ms = performance.now() - began;
    if (!results[0]?.toLowerCase().includes(word.slice(0, 4)))
      throw new Error(`${engine} does not find "${word}": ${results[0]}`);
    const seen = host.seen.filter(({ url, ended }) => ended && url !== "/favicon.ico");
    const isCode = ({ url }) => /\.js$|\/wasm\./.test(url.split("?")[0]);
    const kb = (requests) => requests.reduce((sum, { bytes }) => sum + bytes, 0) / 1e3;
    const data = seen.filter((request) => !isCode(request));
    return {
      kb: kb(seen),
      codeKb: kb(seen.filter(isCode)),
      requests: seen.length,
      rounds: roundsOf(data),
      ms,
    };
  } finally {
    await page.close();
  }
}

async function compare(browser, name, input, words) {
  const site = scratch("static-site");
  writeFileSync(join(site, "blank.html"), '<!doctype html><html lang="en"><title>Blank</title>');
  const host = await startStaticHost(site, () => sleep(DELAY_MS));
  try {
    const rows = [];
    for (const [engine, build] of Object.entries({ Varve: buildVarve, Pagefind: buildPagefind })) {
      const { seconds, output } = await build(input, site);
      const runs = [];
      for (const word of words) runs.push(await firstSearch(browser, host, engine, word));
      const typical = (key) => median(runs.map((run) => run[key]));
      rows.push({
        Corpus: name,
        Engine: engine,
        "Build s": seconds,
        "Published MB": sizeOf(output) / 1e6,
        Files: readdirSync(output, { recursive: true, withFileTypes: true }).filter((entry) =>
          entry.isFile(),
        ).length,
        "First search kB": typical("kb"),
        "Of that, code": typical("codeKb"),
        Requests: typical("requests"),
        "Most rounds of data": Math.max(...runs.map((run) => run.rounds)),
        ms: typical("ms"),
      });
    }
    return rows;
  } finally {
    await host.stop();
  }
}

export default async function staticSites(report) {
  debian("chromium", "/usr/bin/chromium");
  debian("postgresql-doc-15", MANUAL);
  const browser = await launchChromium();
  try {
    const manualWords = ["vacuum", "trigger", "replication", "jsonb", "index"];
    const dictionaryWords = ["whale", "sediment", "water", "violin", "horse"];
    const manual = await compare(browser, "PostgreSQL manual", MANUAL, manualWords);
    const dictionary = await compare(browser, "Dictionary", corpus(), dictionaryWords);
    report.table(
      `One word from nothing, ten results with snippets (median of 5 words, ${DELAY_MS} ms a request)`,
      [...manual, ...dictionary],
    );
    const [ours, theirs] = dictionary;
    for (const column of ["First search kB", "Requests", "Build s"])
      report.target(
        `${column} on the dictionary, against Pagefind`,
        ours[column] / theirs[column],
        { atMost: 1 },
      );
    report.target("Rounds on the dictionary", ours["Most rounds of data"], { atMost: 4 });
    report.target("kB of code, gzipped", ours["Of that, code"], { atMost: 70 });
  } finally {
    await browser.close();
  }
}
