// A MultiReader over four shards of the corpus against one index of it, and what a snapshot says of its memory.
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { FilterReader, MultiReader } from "../../../dist/expert.js";
import { openIndex } from "../../../dist/index.js";
import { corpus } from "../corpus.mjs";
import { median } from "../measure.mjs";
import { queriesFor } from "../queries.mjs";
import { scratch } from "../setup.mjs";

const SHARDS = 4;

async function indexOf(name, docs) {
  const location = scratch(name);
  const index = await openIndex(location, { schema: { body: "text", shard: "number" } });
  await index.put(docs);
  await index.close();
  return location;
}

/** Ties may fall otherwise among shards, so the hits that have the last score are compared by score alone. */
async function answers(reader, queries) {
  const found = [];
  for (const { query } of queries) {
    const { total, hits } = await reader.search(query);
    const above = hits.filter((hit) => hit.score > hits.at(-1).score);
    found.push([
      total,
      hits.map((hit) => hit.score),
      new Map(above.map((hit) => [hit.id, hit.score])),
    ]);
  }
  return found;
}

async function warmMicroseconds(reader, queries) {
  const times = [];
  for (const { query } of [...queries, ...queries]) {
    const start = performance.now();
    await reader.search(query);
    times.push(1000 * (performance.now() - start));
  }
  return median(times.slice(queries.length));
}

async function heldByProcess() {
  setFlagsFromString("--expose-gc");
  for (let i = 0; i < 3; i++)
    await new Promise((resolve) => setImmediate(resolve, runInNewContext("gc")()));
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** With a cache of 0, only what the snapshot holds is left after its searches. */
async function memoryOf(location, cacheMb, queries) {
  const copies = [];
  const before = await heldByProcess();
  for (let i = 0; i < 4; i++) {
    copies.push(await (await openIndex(location, { cacheMb })).snapshot());
    for (const { query } of queries) await copies[i].search(query);
  }
  const measured = ((await heldByProcess()) - before) / copies.length;
  const { heldBytes, cacheBytes } = copies[0].memory;
  return {
    cacheMb,
    "Held kB": heldBytes / 1000,
    "Cache kB": cacheBytes / 1000,
    "Measured kB": measured / 1000,
  };
}

export default async function shards(report, options) {
  const { queries, origin } = queriesFor(options);
  const lines = readFileSync(corpus(), "utf8").trim().split("\n");
  const docs = lines.map((line, i) => ({ ...JSON.parse(line), shard: i % SHARDS }));
  const open = async (location) => (await openIndex(location)).snapshot();
  const location = await indexOf("shards-whole", docs);
  const whole = await open(location);
  const parts = [];
  for (let i = 0; i < SHARDS; i++)
    parts.push(
      await open(
        await indexOf(
          `shard-${i}`,
          docs.filter(({ shard }) => shard === i),
        ),
      ),
    );
  const multi = await MultiReader.open(parts);
  const view = await FilterReader.open(whole, { query: "shard:0" });

  const [expected, found] = [await answers(whole, queries), await answers(multi, queries)];
  const differing = queries.filter((_, i) => !isDeepStrictEqual(found[i], expected[i]));
  if (differing.length > 0)
    throw new Error(`shards answer ${differing.length} queries otherwise: ${differing[0].query}`);
  const sample = queries.filter((_, place) => place % 5 === 0);
  const rows = [];
  for (const [name, reader] of [
    ["One index", whole],
    [`MultiReader of ${SHARDS} shards`, multi],
    ["One shard", parts[0]],
    ["FilterReader of that shard's documents", view],
  ]) {
    rows.push({
      Reader: name,
      Documents: reader.numDocs,
      "Warm top 10, median µs": await warmMicroseconds(reader, sample),
    });
  }
  report.table(`Composed readers, on a fifth of the queries (${origin})`, rows);
  const memory = [await memoryOf(location, 0, sample), await memoryOf(location, 256, sample)];
  report.table("What a snapshot reports after those, and what the process holds for it", memory);
  report.target("Queries whose total, hits or scores differ over four shards", differing.length, {
    atMost: 0,
  });
}
