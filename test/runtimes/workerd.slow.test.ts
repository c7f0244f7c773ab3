import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFailed, test, vi } from "vitest";
import { directoryContract } from "../../src/testing/index.js";
import { ROOT, startWorker } from "./support.js";

const EXAMPLE = readFileSync(join(ROOT, "examples/cloudflare-worker/index.mjs"), "utf8");
const WITHOUT_CONTEXT = `${EXAMPLE.replace("export default", "const worker =")}
  export default { fetch: (request, env) => worker.fetch(request, env) };`;

test("R2Directory keeps the contract", async () => {
  const { origin } = await startWorker(`
    import { R2Directory } from "varve/r2";
    import { directoryContract } from "varve/testing";
    export default {
      fetch(request, env) {
        const number = new URL(request.url).pathname.slice(1);
        return directoryContract[number].run(new R2Directory(env.BUCKET, "case-" + number)).then(
          () => new Response("passed"),
          (error) => new Response(error.message),
        );
      },
    };`);
  for (const [i, { name }] of directoryContract.entries())
    expect(await (await fetch(`${origin}/${i}`)).text(), name).toBe("passed");
});

test.each([
  ["the example", EXAMPLE],
  ["a handler that is given no context", WITHOUT_CONTEXT],
])("%s takes concurrent writes and searches", async (_, source) => {
  const { origin, log } = await startWorker(source, { VARVE_TOKEN: "secret" });
  onTestFailed(() => console.error(log.join("")));
  const call = async (method, path, body, signal) => {
    const headers = { authorization: "Bearer secret", connection: "close" };
    const response = await fetch(origin + path, { method, headers, body, signal });
    return { status: response.status, ...(await response.json()) };
  };
  const writeThenRead = async (id) => {
    const put = await call("PUT", `/documents/${id}`, JSON.stringify({ title: `whale ${id}` }));
    const found = await call("GET", `/search?q=${id}`);
    return [put.status, found.status, found.hits?.[0]?.id === id];
  };
  for (const wave of ["a", "b"]) {
    const ids = Array.from({ length: 20 }, (_, i) => `${wave}${i}`);
    // Clients that hang up must hold up nobody else.
    const leaving = ids.map((_, i) =>
      call("GET", "/search?q=whale", undefined, AbortSignal.timeout(5 * i)),
    );
    const [outcomes] = await Promise.all([
      Promise.all(ids.map(writeThenRead)),
      Promise.allSettled(leaving),
    ]);
    expect(outcomes).toEqual(Array(20).fill([200, 200, true]));
  }
  const lines = Array.from({ length: 2000 }, (_, i) => JSON.stringify({ body: `whale n${i}` }));
  expect(await call("POST", "/documents", lines.join("\n"))).toMatchObject({ added: 2000 });
  expect((await call("GET", "/search?q=whale")).total).toBe(2040);
  await vi.waitFor(
    async () => expect((await call("GET", "/info")).segments.length).toBeLessThan(30),
    {
      timeout: 30_000,
    },
  );
  expect(log.join("")).not.toMatch(/different request|hung|Error/);
});

test("openIndex runs in a Worker, and says which stores it lacks there", async () => {
  const { origin } = await startWorker(`
    import { openIndex } from "varve";
    export default {
      async fetch() {
        const schema = { text: { type: "text", analyzer: "english" }, v: { type: "vector", dimensions: 2 } };
        const index = await openIndex("memory://", { schema });
        await index.put({ id: "a", text: "whaling", v: [1, 0] });
        const near = await index.search({ knn: { field: "v", vector: [1, 1] } });
        const refusal = await openIndex("./books").catch((error) => error.code);
        return Response.json([await index.count("whales"), near.hits[0].id, refusal]);
      },
    };`);
  expect(await (await fetch(origin)).json()).toEqual([1, "a", "unsupported"]);
});
