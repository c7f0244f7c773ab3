import { expect, onTestFinished, test, vi } from "vitest";
import { createHandler } from "../../src/server/index.js";
import { systemRuntime } from "../../src/util/runtime.js";
import { client, hold, served } from "./support.js";

const CHECK = ["read commits", "read tokens"];

async function turns(count) {
  for (let i = 0; i < count; i++) await new Promise(setImmediate);
}

/** The requests to the store that `work` causes, without their order. */
async function costOf(site, work) {
  site.requests.length = 0;
  await work();
  return site.requests.toSorted();
}

test("a search and a commit cost the requests that docs/serverless.md states", async () => {
  const site = await served();
  const { runtime } = site.index.readers.manifestLog.store;
  const clock = vi.spyOn(systemRuntime, "now").mockImplementation(runtime.now);
  onTestFinished(() => clock.mockRestore());
  const ask = client(createHandler(site.directory, { token: "t" }));
  const headers = { authorization: "Bearer t" };
  const search = () => ask("/search?q=whale");
  expect
    .soft(await costOf(site, search))
    .toEqual([
      "list",
      "read commits",
      "read commits",
      "read data",
      "read tokens",
      "read varve.json",
    ]);
  expect.soft(await costOf(site, search)).toEqual([]);
  site.pass(1000);
  expect.soft(await costOf(site, search)).toEqual(CHECK);
  const put = (id) => () => ask(`PUT /documents/${id}`, { headers, body: { title: "Typee" } });
  await put("first")();
  // A commit confirms that its base is still there, and still the newest.
  const VERIFY = ["list", "read commits", "read commits", "read tokens"];
  const COMMIT = ["create commits", ...VERIFY, "read tokens"];
  // Every fourth commit looks whether a slower writer has claimed its turn.
  expect.soft(await costOf(site, put("second"))).toEqual([...COMMIT, "read turns", "upload data"]);
  expect.soft(await costOf(site, put("third"))).toEqual([...COMMIT, "upload data"]);
  expect
    .soft(await costOf(site, () => ask("DELETE /documents/first", { headers })))
    .toEqual([...COMMIT, "upload data"]);
  await search();
  await site.other.put({ id: "fourth" });
  site.pass(1000);
  expect
    .soft(await costOf(site, search))
    .toEqual(["read commits", "read commits", "read data", "read tokens", "read tokens"]);
});

test("another writer's commit is seen after a second, or at once by a read that demands it", async () => {
  const site = await served();
  await site.ask("/search");
  await site.other.delete("moby");
  site.pass(999);
  expect(await site.ask("/search")).toMatchObject({ generation: 2, json: { total: 3 } });
  site.pass(1);
  expect(await site.ask("/search")).toMatchObject({ generation: 3, json: { total: 2 } });
  const { generation } = await site.other.delete("pym");
  expect(await site.ask(`/search?minGeneration=${generation}`)).toMatchObject({
    generation,
    json: { total: 1 },
  });
  expect(await costOf(site, () => site.ask(`/search?minGeneration=${generation}`))).toEqual([]);
  const early = await site.ask("/documents/walden?minGeneration=99");
  expect([early.status, early.headers.get("retry-after")]).toEqual([503, "1"]);
});

test("an idle handler has no timer, and health and metrics ask the store nothing", async () => {
  const site = await served();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval"] });
  try {
    const ask = client(createHandler(site.directory, { token: "let-me-write" }));
    expect(await costOf(site, () => Promise.all([ask("/health"), ask("/metrics")]))).toEqual([]);
    for (const line of ["/search?q=whale&timeout=5s", "DELETE /documents/moby"]) await ask(line);
    expect(vi.getTimerCount()).toBe(0);
  } finally {
    vi.useRealTimers();
  }
});

test("searches that find the index stale together share one check, which outlives the client that began it", async () => {
  const site = await served();
  const crowd = () => Promise.all(Array.from({ length: 30 }, () => site.ask("/search")));
  await crowd();
  site.pass(1000);
  const gathered = async () => {
    const check = hold(site, "read");
    const answers = crowd();
    await turns(40);
    check.release();
    await answers;
  };
  expect(await costOf(site, gathered)).toEqual(CHECK);

  await site.other.delete("moby");
  site.pass(1000);
  const [check, leaving] = [hold(site, "read"), new AbortController()];
  const first = site.ask("/search", { signal: leaving.signal });
  await check.arrived;
  const rest = crowd();
  await turns(40);
  site.before = undefined;
  leaving.abort();
  expect((await first).status).toBe(499);
  expect(new Set((await rest).map(({ json }) => json.total))).toEqual(new Set([2]));
});

test("a search is answered rightly when its commit is replaced and collected under it", async () => {
  const site = await served();
  await site.ask("/info");
  const read = hold(site, "read");
  const search = site.ask("/search?q=whale");
  await read.arrived;
  await site.other.put({ id: "jonah", body: "whale" });
  const { generation } = await site.other.merge();
  await site.other.gc({ keep: 0 });
  read.release();
  expect(await search).toMatchObject({ generation, json: { total: 3 } });
});

test("a commit that waits for the store is not starved by searches that need no I/O", async () => {
  const site = await served();
  await site.ask("/search?q=whale");
  site.before = () => turns(1);
  let searched = 0;
  const write = site.ask("DELETE /documents/walden");
  const searches = Array.from({ length: 100 }, () =>
    site.ask("/search?q=whale").then(() => searched++),
  );
  expect((await write).status).toBe(200);
  expect(searched).toBeLessThan(50);
  await Promise.all(searches);
});
