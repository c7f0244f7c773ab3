import { expect, onTestFinished, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { createHandler, createToken } from "../../src/server/index.js";
import { NO_MERGES } from "../search/world.js";
import { expectSamePages, library, startWorker, watched } from "./support.js";

async function spreadOver(directory, open = {}, workerOpen = open) {
  const worker = await startWorker(directory, { open: workerOpen });
  onTestFinished(worker.stop);
  const own = watched(directory);
  const spread = await openIndex(own.directory, { ...open, workers: [worker.url] });
  return { spread, worker, dataReads: own.dataReads };
}

test("json fields, and values that JSON cannot hold, come through whole", async () => {
  const directory = new MemoryDirectory();
  const schema = { title: "text", when: "date", size: "number", detail: "json" };
  const index = await openIndex(directory, { schema, writer: { mergePolicy: NO_MERGES } });
  for (let i = 0; i < 5; i++) {
    const odd = JSON.parse('{ "__proto__": { "$": ["bigint", "1"] }, "half": "\\ud800" }');
    await index.put(
      [0, 1, 2].map((k) => ({
        id: `${i}-${k}`,
        title: "whale",
        when: new Date(Date.UTC(2020, i, k + 1)),
        size: [1e21, 2 ** 60, -0.1][k],
        detail: { colour: ["red", "dark red", "blue"][(i + k) % 3], mixed: [i, "a", true][k] },
        extra: { big: 2n ** 70n, bytes: new Uint8Array([i, k]), odd },
      })),
    );
  }
  const { spread, dataReads } = await spreadOver(directory);
  const searches = [
    ["detail.colour:red", { explain: true, highlight: true, facets: ["detail.mixed", "size"] }],
    ["whale", { sort: ["detail.mixed", "-size"], distinct: "detail.colour" }],
    ["whale", { filter: { when: { gte: new Date(Date.UTC(2020, 2)) }, size: { lt: 2e21 } } }],
    ["wale~1 wha*", { facets: { when: { interval: "month", timeZone: "Europe/Stockholm" } } }],
  ];
  for (const [query, options] of searches)
    expect(await expectSamePages(spread, index, query, { ...options, limit: 2 })).toBeGreaterThan(
      2,
    );
  expect(dataReads).toEqual([]);
});

test("the coordinator answers by itself what cannot be spread", async () => {
  const { directory, index } = await library();
  const { spread, worker } = await spreadOver(directory);
  const similarity = () => (freq) => freq;
  expect(await expectSamePages(spread, index, "whale", { similarity })).toBeGreaterThan(0);
  expect(worker.requests).toEqual([]);
});

test("workers get documents and make suggestions, also for a limited token", async () => {
  const { directory, index } = await library();
  await index.put({ id: "2-3", title: "wharf", tag: "t1", year: 1 });
  const { spread, dataReads } = await spreadOver(directory);
  for (const id of ["2-3", "5-19", "none"])
    expect(await spread.get(id)).toEqual(await index.get(id));
  const { suggestions } = await index.suggest("wha", { limit: 2 });
  expect(suggestions).toHaveLength(2);
  expect((await spread.suggest("wha", { limit: 2 })).suggestions).toEqual(suggestions);

  const tokenSecret = "a secret of thirty-two characters";
  const limits = { filter: { tag: "t0" }, fields: ["title"], expiresIn: "1h" };
  const headers = { authorization: `Bearer ${await createToken(tokenSecret, limits)}` };
  const ask = async (path) =>
    (
      await createHandler(spread, { tokenSecret })(
        new Request(`http://localhost/${path}`, { headers }),
      )
    ).json();
  expect(await ask("documents/0-0")).toEqual({ id: "0-0", title: "whale ship" });
  expect((await ask("documents/2-3")).error.code).toBe("not_found");
  expect((await ask("suggest?q=wha")).suggestions.map(({ text }) => text)).toEqual(["whale"]);
  expect((await ask("suggest?q=t&fields=tag")).error.message).toContain('no field "tag"');
  expect(dataReads).toEqual([]);
});

test("a warning is given as by one process", async () => {
  const { directory, index } = await library();
  const { spread } = await spreadOver(directory);
  const { warnings } = await index.search("title:[1 TO 20]");
  expect(warnings).toHaveLength(1);
  expect((await spread.search("title:[1 TO 20]")).warnings).toEqual(warnings);
});

test("a snapshot's searches are spread, and an empty index needs no worker", async () => {
  const { directory, index } = await library();
  const { spread, worker } = await spreadOver(directory);
  const [before, alone] = await Promise.all([
    spread.snapshot({ at: 3 }),
    index.snapshot({ at: 3 }),
  ]);
  expect(await expectSamePages(before, alone, "ship", {})).toBeGreaterThan(0);
  expect(new Set(worker.requests.map(({ generation }) => generation))).toEqual(new Set([3]));

  const schema = { tag: "keyword" };
  const empty = await openIndex("memory://", { schema, workers: [worker.url] });
  await expectSamePages(empty, await openIndex("memory://", { schema }), "tag:a", {
    facets: ["tag"],
  });
});
