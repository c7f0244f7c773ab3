// What cold calls ask of the store. These figures do not depend on the machine.
import { cpSync, linkSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { mean } from "../measure.mjs";
import { scratch } from "../setup.mjs";

/** The calls whose cost should not grow with the archive. */
export const SEARCHES = {
  "An absent word": ["zzyzxqq", {}],
  "A rare word": ["aardvark", {}],
  'The phrase "the aardvark"': ['"the aardvark"', {}],
  "The newest 10 with a word": ["water", { sort: "-time" }],
  "The newest 10 with the commonest word": ["webster", { sort: "-time" }],
  "A monthly histogram and a keyword facet of a common word": [
    "water",
    { facets: { time: { interval: "month" }, host: {} } },
  ],
};

/**
 * A Directory that ends all reads of one round together, as a distant store about does. A local
 * disk answers some so early that the requests which follow them would count as further rounds.
 */
function inRounds(directory) {
  const waiting = [];
  let running = 0;
  const release = () => {
    if (running === 0) for (const resolve of waiting.splice(0)) resolve();
  };
  return new Proxy(directory, {
    get(target, name) {
      if (name !== "read") return target[name]?.bind?.(target) ?? target[name];
      return async (...args) => {
        running++;
        const reading = target.read(...args);
        await reading.catch(() => {});
        running--;
        setImmediate(release);
        await new Promise((resolve) => waiting.push(resolve));
        return reading;
      };
    },
  });
}

/** Returns a function that opens the folder's index with nothing cached. */
export async function coldOpener(release, folder) {
  const load = (name) => import(pathToFileURL(join(release.root, "dist", name)));
  const [{ openIndex }, { FsDirectory }] = await Promise.all([load("index.js"), load("fs.js")]);
  return (options, wrap = (directory) => directory) =>
    openIndex(wrap(inRounds(new FsDirectory(folder))), options);
}

/** The reads that a call makes on an index opened for it, those of opening included. */
async function readsOf(open, options, call) {
  const counts = { bytes: 0, requests: 0 };
  const counted = (directory) =>
    new Proxy(directory, {
      get(target, name) {
        if (name !== "read") return target[name];
        return async (...args) => {
          counts.requests++;
          const bytes = await target.read(...args);
          counts.bytes += bytes.length;
          return bytes;
        };
      },
    });
  const index = await open(options, counted);
  await call(index);
  await index.close();
  return counts;
}

/** A copy that may be written to. Data files never change, so they are only linked. */
function linkedCopy(folder) {
  const copy = scratch("archive-copy");
  cpSync(folder, copy, { recursive: true, filter: (path) => !/\.(seg|del|upd|key)$/.test(path) });
  for (const name of readdirSync(join(folder, "data")))
    linkSync(join(folder, "data", name), join(copy, "data", name));
  return copy;
}

/** By call: bytes, requests, and for a search its rounds. */
export async function singleCalls(release, folder) {
  const open = await coldOpener(release, folder);
  const calls = {};
  for (const [name, [query, options]] of Object.entries(SEARCHES))
    calls[name] = (await (await open()).search(query, options)).stats;
  const [{ id }] = (await (await open()).search("aardvark")).hits;
  calls["A get"] = await readsOf(open, {}, (index) => index.get(id));
  const quiet = { autoGc: false, writer: { mergePolicy: { select: () => [] } } };
  const openCopy = await coldOpener(release, linkedCopy(folder));
  calls["A put of one document"] = await readsOf(openCopy, quiet, (index) =>
    index.put({ id, body: "a new version" }),
  );
  scratch("archive-copy");
  return calls;
}

/** Every query on an index opened anew. Returns the mean cost, and each query's scores. */
export async function everyQuery(release, folder, queries, options) {
  const open = await coldOpener(release, folder);
  const [stats, scores] = [[], []];
  for (const { query } of queries) {
    const result = await (await open()).search(query, options);
    stats.push(result.stats);
    scores.push(result.hits.map(({ score }) => score));
  }
  return {
    bytes: mean(stats.map(({ bytes }) => bytes)),
    requests: mean(stats.map(({ requests }) => requests)),
    rounds: Math.max(...stats.map(({ rounds }) => rounds)),
    scores,
  };
}
