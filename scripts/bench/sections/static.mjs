// Search from a static host, beside Pagefind: what a first-time visitor downloads for one search,
// code included, and how long the index takes to build. Both run in Chromium, from the same server.
//
// Each engine's command gets the same folder of pages, at its defaults. That is Pagefind's fastest
// way in: it parses a folder on all cores, but records from its Node API one at a time. Its
// --max-fragments would shorten the build somewhat, but make each search download more.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { launchChromium } from "../../../test/page/chromium.mjs";
import { roundsOf, startStaticHost } from "../../../test/support/servers-static.mjs";
import { documents } from "../corpus.mjs";
import { measure, median, varve } from "../measure.mjs";
import { debian, peersFolder, ROOT, scratch, sizeOf } from "../setup.mjs";

const MANUAL = "/usr/share/doc/postgresql-doc-15/html";
/** Every answer is held back this long, so that the rounds of requests can be told apart. */
const DELAY_MS = 50;

const MANUAL_WORDS = ["vacuum", "trigger", "replication", "jsonb", "index"];
const DICTIONARY_WORDS = ["whale", "sediment", "water", "violin", "horse"];

/** Runs in the page, and gives the titles and snippets of the first ten results. */
async function searchVarve({ word, typeahead, folder }) {
  const index = await (await import("/varve/index.js")).openIndex(`/${folder}/`);
  const { hits, stats } = await index.search(word, { typeahead, highlight: { snippets: 1 } });
  const results = hits.map(({ doc, highlights }) => JSON.stringify([doc.title, highlights]));
  return { results, rounds: stats.rounds };
}

/** The same for Pagefind. */
async function searchPagefind({ word }) {
  const { results } = await (await import("/pagefind/pagefind.js")).search(word);
  const pages = await Promise.all(results.slice(0, 10).map((result) => result.data()));
  return { results: pages.map(({ meta, excerpt }) => JSON.stringify([meta.title, excerpt])) };
}

/**
 * The dictionary as a site, with a page for each entry. A slice has every `slice`th entry, and
 * those of the words that are searched for.
 */
function dictionarySite(slice) {
  const folder = scratch("static-pages");
  const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  for (const { id, title, body } of documents()) {
    if (id % slice !== 0 && !DICTIONARY_WORDS.includes(title.toLowerCase())) continue;
    const subfolder = join(folder, String(Math.floor(id / 1000)));
    mkdirSync(subfolder, { recursive: true });
    const head = `<!doctype html><html lang="en"><title>${escaped(title)}</title>`;
    const main = `<main><h1>${escaped(title)}</h1><p>${escaped(body)}</p></main>`;
    writeFileSync(join(subfolder, `${id}.html`), `${head}<body>${main}</body></html>`);
  }
  return folder;
}

/** Publishes the index as `varve add` leaves it, and again after `varve merge`. */
async function buildVarve(input, site) {
  const index = join(scratch("static-index"), "index");
  cpSync(join(ROOT, "dist/browser"), join(site, "varve"), { recursive: true });
  const publish = async (name, ...before) => {
    const steps = [...before, await varve(["publish", index, join(site, name)])];
    return {
      name,
      seconds: steps.reduce((sum, { seconds }) => sum + seconds, 0),
      peakMb: Math.max(...steps.map(({ peakMb }) => peakMb)),
      output: join(site, name),
    };
  };
  const added = await varve(["add", index, input]);
  const asAdded = await publish("search", added);
  return [asAdded, await publish("merged", added, await varve(["merge", index]))];
}

async function buildPagefind(input, site) {
  const output = join(site, "pagefind");
  const command = join(peersFolder(), "node_modules/.bin/pagefind");
  const flags = ["--site", input, "--output-path", output, "--force-language", "en", "--quiet"];
  return { ...(await measure([command, ...flags])), output };
}

async function firstSearch(browser, host, { engine, build, search, typeahead }, word) {
  const page = await browser.newPage();
  try {
    await page.goto(`${host.origin}/blank.html`);
    host.seen.length = 0;
    const began = performance.now();
    const { results, rounds } = await page.evaluate(search, {
      word,
      typeahead,
      folder: build.name,
    });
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
      rounds,
      roundTrips: roundsOf(data),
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
    const [ours, merged] = await buildVarve(input, site);
    const theirs = await buildPagefind(input, site);
    // Pagefind always completes words. Varve does so with typeahead, as its search box uses it.
    const contenders = [
      { engine: "Varve", build: ours, search: searchVarve, typeahead: false },
      { engine: "Varve, typeahead", build: ours, search: searchVarve, typeahead: true },
      { engine: "Varve, after varve merge", build: merged, search: searchVarve, typeahead: false },
      { engine: "Pagefind", build: theirs, search: searchPagefind },
    ];
    for (const contender of contenders) {
      const { seconds, peakMb, output } = contender.build;
      const runs = [];
      for (const word of words) runs.push(await firstSearch(browser, host, contender, word));
      const typical = (key) => median(runs.map((run) => run[key]));
      rows.push({
        Corpus: name,
        Engine: contender.engine,
        "Build s": seconds,
        "Build peak MB": peakMb,
        "Published MB": sizeOf(output) / 1e6,
        Files: readdirSync(output, { recursive: true, withFileTypes: true }).filter((entry) =>
          entry.isFile(),
        ).length,
        "First search kB": typical("kb"),
        "Of that, code": typical("codeKb"),
        Requests: typical("requests"),
        "Most rounds": runs[0].rounds && Math.max(...runs.map((run) => run.rounds)),
        "Round trips for data": typical("roundTrips"),
        ms: typical("ms"),
      });
    }
    return rows;
  } finally {
    await host.stop();
  }
}

export default async function staticSites(report, options) {
  const slice = Number(options.slice ?? 1);
  if (!Number.isInteger(slice) || slice < 1)
    throw new Error("--slice takes a whole number of 1 or more");
  debian("chromium", "/usr/bin/chromium");
  debian("postgresql-doc-15", MANUAL);
  const browser = await launchChromium();
  try {
    const manual = await compare(browser, "PostgreSQL manual", MANUAL, MANUAL_WORDS);
    const name = slice === 1 ? "Dictionary" : `Dictionary, 1 entry in ${slice}`;
    const dictionary = await compare(browser, name, dictionarySite(slice), DICTIONARY_WORDS);
    report.table(
      `One word from nothing, ten results with snippets (median of 5 words, ${DELAY_MS} ms a request)`,
      [...manual, ...dictionary],
    );
    report.note(
      "Rounds are Varve's own count. Round trips are what the host saw: it speaks HTTP/1.1, over " +
        "which Chromium sends six requests at a time, so a wide round takes more than one.",
    );
    const [ours, theirs] = [dictionary[0], dictionary.at(-1)];
    for (const column of ["First search kB", "Requests", "Build s"])
      report.target(
        `${column} on the dictionary, against Pagefind`,
        ours[column] / theirs[column],
        { atMost: 1 },
      );
    report.target("Rounds on the dictionary", ours["Most rounds"], { atMost: 4 });
    report.target("kB of code, gzipped", ours["Of that, code"], { atMost: 70 });
  } finally {
    await browser.close();
  }
}
