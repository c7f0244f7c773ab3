import { once } from "node:events";
import { describe, expect, onTestFinished, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { createHandler, createToken } from "../../src/server/index.js";
import { library, startWorker, watched, withoutStats } from "./support.js";

const QUERY = "whale ship";
const OPTIONS = { facets: ["tag"], highlight: true };
const NEVER = new Promise(() => {});
const SECRET = "a secret of at least thirty-two characters";

async function pool({ count = 3, handler = {}, ...settings } = {}) {
  const { directory, index } = await library();
  const workers = await Promise.all(
    Array.from({ length: count }, () => startWorker(directory, handler)),
  );
  for (const worker of workers) onTestFinished(worker.stop);
  const own = watched(directory);
  const urls = workers.map(({ url }) => url);
  const spread = await openIndex(own.directory, {
    workers: { urls, hedgeAfter: "1h", ...settings },
    maxStaleness: 0,
  });
  const expectWhole = async () =>
    expect(withoutStats(await spread.search(QUERY, OPTIONS))).toEqual(
      withoutStats(await index.search(QUERY, OPTIONS)),
    );
  return { directory, index, workers, spread, expectWhole, dataReads: own.dataReads };
}

const refusal = (status, message) => Response.json({ error: { message } }, { status });

describe("a share goes to another worker", () => {
  test.each(["statistics", "rank", "fetch"])("when its own is cut off during %s", async (step) => {
    const { workers, expectWhole, dataReads } = await pool();
    let cuts = 0;
    for (const worker of workers) {
      worker.intercept = ({ task }, response) => {
        if (task.step !== step || cuts++ > 0) return undefined;
        response.writeHead(200).write('{"commit":', () => response.destroy());
        return NEVER;
      };
    }
    await expectWhole();
    expect(cuts).toBeGreaterThan(1);
    expect(dataReads).toEqual([]);
  });

  test.each([
    ["is too busy", () => refusal(429, "too many requests")],
    ["is of a release without the route", () => refusal(404, "there is no path")],
    ["speaks another protocol", (request, _, pass) => pass({ ...request, protocol: 0, more: 1 })],
    ["is no Varve server", () => new Response("<html>Welcome</html>")],
  ])("when its own %s, which is then asked last", async (_, intercept) => {
    const { workers, expectWhole } = await pool();
    workers[0].intercept = intercept;
    await expectWhole();
    // The statistics and the facets are asked for at once, before either has failed.
    expect(workers[0].requests.map(({ task }) => task.step).sort()).toEqual(["rank", "statistics"]);
  });

  test("when its own is slow, whose request is then closed", async () => {
    const { workers, expectWhole } = await pool({ hedgeAfter: 20 });
    const closed = [];
    workers[0].intercept = (_, response) => {
      closed.push(once(response, "close"));
      return NEVER;
    };
    while (closed.length === 0) await expectWhole();
    await Promise.all(closed);
  });

  test("when its own serves another index with as many commits", async () => {
    const { directory, index, workers } = await pool({ count: 1 });
    const other = await library();
    const stranger = await startWorker(other.directory);
    onTestFinished(stranger.stop);
    const both = await openIndex(directory, { workers: [stranger.url, workers[0].url] });
    expect((await both.search(QUERY)).hits).toEqual((await index.search(QUERY)).hits);
    const misled = await openIndex(directory, { workers: [stranger.url] });
    await expect(misled.search(QUERY)).rejects.toThrow("this worker serves another index");
  });

  test("behind one URL, by asking again with another key for the load balancer", async () => {
    const { workers, expectWhole } = await pool({ count: 1, shares: 3 });
    const [balancer] = workers;
    balancer.intercept = () => (balancer.requests.length === 1 ? refusal(502, "down") : undefined);
    await expectWhole();
    const keys = new Set(balancer.headers.map((headers) => headers["varve-share"]));
    expect([...keys].map((key) => key.replace(/^\d/, "n")).sort()).toEqual(["n", "n", "n", "n.1"]);
  });
});

test("a share that no worker answers fails the search, and the error names each worker", async () => {
  const { workers, spread } = await pool();
  for (const worker of workers)
    worker.intercept = ({ task }) => (task.leaves.includes(4) ? refusal(503, "down") : undefined);
  const error = await spread.search(QUERY).catch((error) => error);
  expect(error.code).toBe("unavailable");
  for (const { url } of workers) expect(error.message).toContain(`${url}: 503 down`);
});

test("workers that all hang fail the search by their own time limit", async () => {
  const { workers, spread } = await pool({ timeout: 10 });
  for (const worker of workers) worker.intercept = () => NEVER;
  await expect(spread.search(QUERY)).rejects.toThrow("no answer within 10 ms");
});

test("workers that have not seen the newest commit find it, and a cursor keeps its own", async () => {
  const { index, spread, expectWhole } = await pool({ handler: { open: { maxStaleness: "1h" } } });
  const { cursor } = await spread.search(QUERY, { cursor: true });
  const second = await index.search(QUERY, { cursor });
  await index.put({ id: "new", title: "ship" });
  await index.delete(second.hits[0].id);
  await expectWhole();
  expect(withoutStats(await spread.search(QUERY, { cursor }))).toEqual(withoutStats(second));
});

test("an abort closes every request, and the time that is left goes with each", async () => {
  const { workers, spread } = await pool();
  const stop = new AbortController();
  const closed = [];
  for (const worker of workers) {
    worker.intercept = (_, response) => {
      if (closed.push(once(response, "close")) === 3) stop.abort(new Error("enough"));
      return NEVER;
    };
  }
  const search = spread.search(QUERY, { signal: stop.signal, timeout: "25s" });
  await expect(search).rejects.toThrow("enough");
  await Promise.all(closed);
  for (const { requests } of workers) expect(requests[0].timeout).toBeLessThanOrEqual(25_000);
  await expect(spread.search(QUERY, { timeout: 20 })).rejects.toThrow("its timeout of 20 ms");
});

test("a search that is at fault fails as in one process, and is not repeated", async () => {
  const { index, workers, spread } = await pool();
  const failureOf = (source, query, options) =>
    source.search(query, options).catch(({ code, message }) => ({ code, message }));
  for (const options of [{ sort: "nothing" }, { facets: ["title"] }, { offset: 10_000 }])
    expect(await failureOf(spread, QUERY, options)).toEqual(await failureOf(index, QUERY, options));
  expect(workers.flatMap(({ requests }) => requests)).toEqual([]);
  const narrow = { maxExpansions: 1 };
  expect(await failureOf(spread, "s*", narrow)).toEqual(await failureOf(index, "s*", narrow));
  await expect(spread.search(QUERY, { maxMemoryMb: 0.001 })).rejects.toThrow('"maxMemoryMb"');
});

test("stats and the trace cover what the workers have read, which is nothing the second time", async () => {
  const { spread } = await pool();
  const { stats } = await spread.search(QUERY, { trace: true });
  const ofData = ({ trace }) => trace.filter(({ name }) => name.startsWith("data/"));
  expect(new Set(ofData(stats).map(({ name }) => name)).size).toBe(6);
  expect(stats.trace.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(stats.bytes);
  expect(ofData((await spread.search(QUERY, { trace: true })).stats)).toEqual([]);
});

test("a worker asks the store about a commit only once, and facets wait for no statistics", async () => {
  const { index, workers, spread } = await pool();
  const options = { facets: ["tag"], trace: true };
  const before = await spread.snapshot({ at: 6 });
  await before.search(QUERY);
  const { stats } = await before.search(QUERY, options);
  expect(stats.trace.filter(({ name }) => !name.startsWith("data/"))).toEqual([]);

  // No statistics are answered until a worker has been asked to count the facets.
  let counted = () => {};
  const counting = new Promise<void>((resolve) => {
    counted = resolve;
  });
  for (const worker of workers) {
    worker.intercept = async ({ task }, _, pass) => {
      if (task.step === "rank" && Array.isArray(task.options.facets)) counted();
      if (task.step === "statistics") await counting;
      return pass();
    };
  }
  expect((await spread.search(QUERY, options)).facets).toEqual(
    (await index.search(QUERY, options)).facets,
  );
});

test("a search too large for the workers is answered by the coordinator", async () => {
  const { index, spread, dataReads } = await pool({ handler: { maxBodyMb: 0.001 } });
  const options = { filter: { tag: Array.from({ length: 500 }, (_, i) => `t${i}`) } };
  expect((await spread.search(QUERY, options)).hits).toEqual(
    (await index.search(QUERY, options)).hits,
  );
  expect(dataReads).not.toEqual([]);
});

describe("tokens", () => {
  const handler = { readToken: "let-me-read", tokenSecret: SECRET };
  const post = (server, path, token, body) =>
    server(
      new Request(`http://localhost${path}`, {
        method: "POST",
        headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
        body: JSON.stringify(body),
      }),
    );

  test("the workers' token is sent, and a wrong one is reported without being shown", async () => {
    await (await pool({ handler, token: "let-me-read" })).expectWhole();
    const { spread } = await pool({ handler, token: "guessed" });
    const error = await spread.search(QUERY).catch((error) => error);
    expect(error.code).toBe("denied");
    expect(error.message).not.toContain("guessed");
  });

  test("a limited token cannot search a share, and sees only its part on a coordinator", async () => {
    const { index, workers, spread, expectWhole } = await pool({ handler, token: "let-me-read" });
    await expectWhole();
    const [request] = workers[0].requests.splice(0);
    const [coordinator, alone] = [spread, index].map((source) => createHandler(source, handler));
    const limited = await createToken(SECRET, { filter: { tag: "t1" }, expiresIn: "1h" });
    expect((await post(coordinator, "/share", "let-me-read", request)).status).toBe(200);
    expect((await post(coordinator, "/share", limited, request)).status).toBe(403);

    const search = { query: QUERY, facets: ["tag"], cursor: false };
    const found = await (await post(coordinator, "/search", limited, search)).json();
    expect(found).toEqual(await (await post(alone, "/search", limited, search)).json());
    expect(found.facets.tag.buckets.map(({ value }) => value)).toEqual(["t1"]);
    const sent = workers.flatMap(({ requests }) => requests).slice(-3);
    expect(sent.map(({ limits }) => limits)).toEqual(Array(3).fill({ filter: { tag: "t1" } }));
  });

  test("a filter that does not fit tells of no field, whoever finds that out", async () => {
    const { workers, spread } = await pool({ handler, token: "let-me-read" });
    const logged = [];
    const server = createHandler(spread, { ...handler, onError: (error) => logged.push(error) });
    // A coordinator cannot tell that a pattern has too many terms. This stands for such a filter.
    const unfit = { nothing: 1 };
    for (const worker of workers)
      worker.intercept = (body, _, pass) => pass({ ...body, limits: { filter: unfit } });
    for (const filter of [unfit, { tag: "t1" }]) {
      const token = await createToken(SECRET, { filter, fields: ["title"], expiresIn: "1h" });
      const response = await post(server, "/search", token, {});
      expect(response.status).toBe(403);
      expect((await response.json()).error.message).toMatch(/^the token's filter does not fit/);
      expect(logged.pop().message).toContain('no field "nothing"');
    }
  });

  test("a worker refuses a location, a deleted document and what is not in the commit", async () => {
    const { index, workers, expectWhole } = await pool();
    await index.delete("0-0");
    await expectWhole();
    const server = createHandler(index);
    const request = workers[0].requests.findLast(({ generation }) => generation === 8);
    const task = {
      step: "fetch",
      leaves: [0],
      query: QUERY,
      options: {},
      reach: { skipped: 0, limit: 1 },
    };
    const statusOf = async (changes, outer = {}) =>
      (await post(server, "/share", "", { ...request, task: { ...task, ...changes }, ...outer }))
        .status;
    const hit = (leaf, doc) => ({ docs: [{ leaf, doc, score: 1 }] });
    expect(await statusOf(hit(0, 1))).toBe(200);
    expect(await statusOf(hit(0, 1), { location: "memory://other" })).toBe(400);
    const wrong = [
      hit(0, 0),
      hit(0, 20),
      hit(1, 1),
      { location: "memory://other" },
      { leaves: [6] },
      { leaves: [1, 1] },
      { step: "constructor" },
      { step: "rank", wanted: 1e9 },
      { step: "rank", after: { leaf: 0, doc: 0, values: ["a"] } },
      { statistics: [["a", 1]] },
      { query: { $: ["Function", []] } },
    ];
    for (const changes of wrong) expect(await statusOf(changes), JSON.stringify(changes)).toBe(400);
  });
});

test.each([
  [[], "give one or more URLs"],
  [["127.0.0.1:7700"], "is no URL such as"],
  [["http://me:hidden@127.0.0.1:7700"], "neither a password nor a query"],
  [["lambda://"], "name a function"],
  [["lambda://search?zone=1"], 'takes region and endpoint, not "zone"'],
  [{ urls: ["http://127.0.0.1:7700"], shares: 0 }, '"shares"'],
  ["http://127.0.0.1:7700", "a list of URLs"],
])("workers: %j is refused on opening", async (workers, message) => {
  await expect(openIndex("memory://", { schema: {}, workers })).rejects.toThrow(message);
});
