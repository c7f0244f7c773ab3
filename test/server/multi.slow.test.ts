import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { seeded } from "../support/random.js";
import { startServe } from "../support/serve.mjs";
import { client, TOKEN } from "./support.js";

const CACHE_MB = 16;
/** Makes the server print the memory that it cannot free, whenever it gets SIGUSR2. */
const PROBE = `process.on("SIGUSR2", () => {
  gc(); gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  console.error("held", heapUsed + arrayBuffers);
});
console.error("pid", process.pid);`;

test("one server holds 1,000 small indexes within its cache's bound", async () => {
  const folder = mkdtempSync(join(tmpdir(), "varve-multi-"));
  writeFileSync(join(folder, "probe.cjs"), PROBE);
  const server = await startServe(join(folder, "indexes"), ["--multi", "--cache", `${CACHE_MB}`], {
    VARVE_TOKEN: TOKEN,
    NODE_OPTIONS: `--expose-gc --require "${join(folder, "probe.cjs")}"`,
  });
  onTestFinished(async () => {
    await server.stop();
    rmSync(folder, { recursive: true });
  });
  const ask = client(fetch, server.url);
  const held = async () => {
    const readings = () => [...server.stderr().matchAll(/held (\d+)/g)];
    const before = readings().length;
    process.kill(Number(/pid (\d+)/.exec(server.stderr())[1]), "SIGUSR2");
    await expect.poll(() => readings().length, { timeout: 60_000 }).toBe(before + 1);
    return Number(readings().at(-1)[1]);
  };
  const random = seeded(1);
  const fill = async (name) => {
    await ask(`PUT /indexes/${name}`, { body: { schema: { body: "text", tag: "keyword" } } });
    const words = () => random.times(30, () => random.word(5000)).join(" ");
    const body = random.times(50, (i) => ({
      id: `${name}-${i}`,
      body: `all ${words()}`,
      tag: name,
    }));
    expect((await ask(`POST /indexes/${name}/documents`, { body })).json.added).toBe(50);
  };
  const search = async (name) => {
    const { facets } = (await ask(`/indexes/${name}/search?q=all+w1*&facets=tag`)).json;
    expect(facets.tag.buckets).toEqual([{ value: name, count: 50 }]);
  };
  const inPairs = async (names, work) => {
    for (let i = 0; i < names.length; i += 2) await Promise.all(names.slice(i, i + 2).map(work));
  };
  const names = random.times(1000, (i) => `tenant-${i}`);
  // The first few load and compile the code.
  await inPairs(names.slice(0, 10), (name) => fill(name).then(() => search(name)));
  const before = await held();
  await inPairs(names.slice(10), fill);
  await inPairs(names, search);
  const grown = ((await held()) - before) / 2 ** 20;
  const counted =
    Number(/^varve_cache_bytes (.+)$/m.exec((await ask("/metrics")).text)[1]) / 2 ** 20;
  expect(counted).toBeGreaterThan(CACHE_MB / 2);
  expect(counted).toBeLessThanOrEqual(CACHE_MB);
  // Optimized code and the like come on top of the cache.
  expect(grown).toBeLessThan(CACHE_MB + 6);
}, 300_000);
