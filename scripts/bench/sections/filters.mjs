// What filters, sorts and facets read, cold, from a year of events that were written in the order of their times.
import { openIndex } from "../../../dist/index.js";
import { MemoryDirectory } from "../../../dist/memory.js";

const DAY_MS = 86_400_000;
const START = Date.UTC(2023, 0, 1);
const EVENTS_A_DAY = 1000;
const DAYS = 365;
const LEVELS = ["debug", "info", "info", "info", "warn", "error"];

function* eventsOf(day, random) {
  const word = () => `w${Math.floor(50_000 ** random()).toString(36)}`;
  for (let i = 0; i < EVENTS_A_DAY; i++) {
    yield {
      id: `${day}-${i}`,
      time: START + day * DAY_MS + Math.floor(((i + random()) * DAY_MS) / EVENTS_A_DAY),
      level: LEVELS[Math.floor(random() * LEVELS.length)],
      ms: Math.floor(5000 ** random()),
      message: Array.from({ length: 16 }, word).join(" "),
    };
  }
}

/** Answers in a later turn, as a real store does, so that rounds are counted as they would be there. */
class DistantDirectory extends MemoryDirectory {
  async read(name, options) {
    await new Promise(setImmediate);
    return super.read(name, options);
  }
}

async function measureLayout(report, layout, directory) {
  const { bytes, segments } = await (await openIndex(directory)).info();
  const searches = {
    "A word": (word) => [word, {}],
    "One day": (_, filter) => ["*", { filter }],
    "A word in one day": (word, filter) => [word, { filter }],
    "The same, sorted, with a facet": (word, filter) => [
      word,
      { filter, sort: "-ms", facets: ["level"] },
    ],
  };
  const rows = [];
  for (const [name, make] of Object.entries(searches)) {
    const runs = [];
    for (let day = 3; day < DAYS; day += 30) {
      const filter = { time: new Date(START + day * DAY_MS).toISOString().slice(0, 10) };
      const [query, options] = make(`w${(1 + (day % 35)).toString(36)}`, filter);
      const { total, stats } = await (await openIndex(directory)).search(query, options);
      if (query === "*" && total !== EVENTS_A_DAY)
        throw new Error(`${filter.time} has ${total} events`);
      runs.push(stats);
    }
    const most = (measure) => Math.max(...runs.map((run) => run[measure]));
    const share = (100 * most("bytes")) / bytes;
    rows.push({
      Search: name,
      Rounds: most("rounds"),
      Requests: most("requests"),
      kB: most("bytes") / 1000,
      "% of the index": share,
    });
  }
  report.table(
    `${layout} (${segments.length} in all, ${(bytes / 1e6).toFixed(1)} MB): the most over 13 days`,
    rows,
  );
  const worst = Math.max(...rows.slice(1).map((row) => row["% of the index"]));
  report.target(`% of the index that a one-day filter reads: ${layout}`, worst, { atMost: 2 });
  report.target(
    `Rounds that a filter, sort and facet add: ${layout}`,
    rows[3].Rounds - rows[0].Rounds,
    { atMost: 1 },
  );
}

export default async function filters(report, { seed }) {
  let state = seed;
  const random = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  const directory = new DistantDirectory();
  const schema = { time: "date", level: "keyword", ms: "number", message: "text" };
  const index = await openIndex(directory, { schema });
  const writer = await index.writer();
  for (let day = 0; day < DAYS; day++) {
    for (const event of eventsOf(day, random)) await writer.put(event);
    await writer.commit();
  }
  await writer.close();
  await measureLayout(report, "segments from daily commits", directory);
  await index.merge();
  await index.close();
  await measureLayout(report, "merged into one segment", directory);
}
