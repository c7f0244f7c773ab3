// Search as you type. First, how often the intended record comes first, beside MiniSearch and
// Orama. Then, what a keystroke costs on the dictionary corpus.
import { documents } from "../corpus.mjs";
import { mean, median, percentile } from "../measure.mjs";
import { scratch } from "../setup.mjs";
import { recordSets } from "../typeahead/data.mjs";
import { lastWord, miniSearchOf, miniSearchSettings, oramaSettings } from "../typeahead/peers.mjs";
import { drawKeystrokes, drawQueries, KINDS, seeded } from "../typeahead/queries.mjs";

const QUERIES_OF_A_KIND = 250;
const PHRASES = 30;
const COLD_EVERY = 5;
const TYPEAHEAD = { typeahead: true };

const percent = (items, holds) => (100 * items.filter(holds).length) / items.length;

/** One row of the table: `first` gives the id of the first hit. */
async function judge(Engine, { name, first }, queries) {
  const answers = [];
  for (const query of queries) answers.push({ ...query, first: await first(query.text) });
  const right = (kinds) =>
    percent(
      answers.filter(({ unique, kind }) => unique && kinds.includes(kind)),
      ({ id, first }) => id === first,
    );
  return {
    Engine,
    Settings: name,
    ...Object.fromEntries(KINDS.map((kind) => [`First, ${kind} %`, right([kind])])),
    "First %": right(KINDS),
    "Nothing %": percent(answers, ({ first }) => first === undefined),
  };
}

/** A peer is shown with whichever of its settings does best on these very queries. */
async function bestOf(engine, settings, queries) {
  const rows = [];
  for (const setting of settings) rows.push(await judge(engine, setting, queries));
  return rows.sort((a, b) => b["First %"] - a["First %"])[0];
}

async function quality(report, openIndex, seed) {
  for (const [name, records] of recordSets()) {
    const queries = drawQueries(seeded(seed), records, QUERIES_OF_A_KIND);
    const index = await openIndex(scratch("typeahead-records"), { schema: { title: "text" } });
    await index.put(records);
    const first = async (text) => (await index.search(text, TYPEAHEAD)).hits[0]?.id;
    const varve = await judge("Varve", { name: "typeahead", first }, queries);
    await index.close();
    const peers = [
      await bestOf("MiniSearch", miniSearchSettings(records), queries),
      await bestOf("Orama", oramaSettings(records), queries),
    ];
    const unique = queries.filter((query) => query.unique).length;
    report.table(
      `${name}: ${records.length} records, ${queries.length} queries, of which ${unique} single one out`,
      [varve, ...peers],
    );
    const lead = varve["First %"] - Math.max(...peers.map((row) => row["First %"]));
    report.target(`${name}: the intended record first, %`, varve["First %"], { atLeast: 95 });
    report.target(`${name}: nothing found, %`, varve["Nothing %"], { atMost: 0.5 });
    report.target(`${name}: points ahead of the better peer`, lead, { atLeast: 0 });
  }
}

/** Times each keystroke in each engine in turn, after a pass that warms them. */
async function warmKeystrokes(report, engines, keystrokes) {
  const times = Object.fromEntries(Object.keys(engines).map((name) => [name, []]));
  for (const timed of [false, true]) {
    for (const text of keystrokes) {
      for (const [name, search] of Object.entries(engines)) {
        // MiniSearch holds everything in memory, and needs only its code warmed.
        if (!timed && name !== "Varve" && keystrokes.indexOf(text) >= 20) continue;
        const began = performance.now();
        await search(text);
        if (timed) times[name].push(performance.now() - began);
      }
    }
  }
  const rows = Object.entries(times).map(([Engine, ms]) => ({
    Engine,
    "Mean ms": mean(ms),
    "Median ms": median(ms),
    "95th percentile ms": percentile(ms, 0.95),
  }));
  report.table(`A warm keystroke on the dictionary corpus: ${keystrokes.length} keystrokes`, rows);
  for (const measure of ["Mean ms", "Median ms"]) {
    const ratio = rows[0][measure] / rows[1][measure];
    report.target(`Warm keystroke, ${measure}, times MiniSearch's`, ratio, { atMost: 1 });
  }
}

async function coldKeystrokes(report, open, keystrokes) {
  const cold = async (query, options) => {
    const index = await open();
    const { stats } = await index.search(query, options);
    await index.close();
    return stats;
  };
  const runs = { "Plain words": [], Typeahead: [] };
  for (const text of keystrokes) {
    runs["Plain words"].push(await cold({ match: { text } }));
    runs.Typeahead.push(await cold(text, TYPEAHEAD));
  }
  const rows = Object.entries(runs).map(([Search, stats]) => ({
    Search,
    "Rounds, median": median(stats.map(({ rounds }) => rounds)),
    "Rounds, most": Math.max(...stats.map(({ rounds }) => rounds)),
    "Requests, median": median(stats.map(({ requests }) => requests)),
    "MB, median": median(stats.map(({ bytes }) => bytes / 1e6)),
  }));
  report.table(`A cold keystroke on the dictionary corpus: ${keystrokes.length} keystrokes`, rows);
  const more = rows[1]["Rounds, most"] - rows[0]["Rounds, most"];
  report.target("Cold keystroke, rounds more than a plain search", more, { atMost: 2 });
}

async function speed(report, openIndex, seed) {
  const docs = documents();
  const folder = scratch("typeahead-dictionary");
  const index = await openIndex(folder, { schema: { title: "text", body: "text" } });
  await index.put(docs);
  const peer = miniSearchOf(docs, ["title", "body"]);
  const keystrokes = drawKeystrokes(seeded(seed), docs, PHRASES);
  // MiniSearch gets the settings that do least while still completing and correcting.
  const settings = { combineWith: "AND", prefix: lastWord, fuzzy: 0.2 };
  const engines = {
    Varve: (text) => index.search(text, TYPEAHEAD),
    MiniSearch: (text) => peer.search(text, settings).slice(0, 10),
  };
  await warmKeystrokes(report, engines, keystrokes);
  await index.close();
  const some = keystrokes.filter((_, i) => i % COLD_EVERY === 0);
  await coldKeystrokes(report, () => openIndex(folder), some);
}

export default async function typeahead(report, { seed }) {
  const { openIndex } = await import("../../../dist/index.js");
  await quality(report, openIndex, seed);
  await speed(report, openIndex, seed);
}
