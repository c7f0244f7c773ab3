import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { request } from "node:http";
import { connect } from "node:net";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { listen } from "../../src/server/listen.js";
import { scratchFolder, varve } from "../support/helpers.js";
import { startServe } from "../support/serve.mjs";
import { AS_WRITER, BOOKS, client, hold, schema, served, TOKEN } from "./support.js";

async function books() {
  const folder = scratchFolder();
  const index = await openIndex(folder, { schema });
  await index.put(BOOKS);
  await index.close();
  return folder;
}

async function start(...args) {
  const server = await startServe(...args);
  onTestFinished(server.stop);
  return { ...server, ask: client(fetch, server.url) };
}

async function listening(site) {
  const listener = await listen(site.handler, "127.0.0.1", 0);
  onTestFinished(() => listener.drain(0));
  return listener;
}

/** A bulk write whose headers the server has read, and whose body is still open. */
async function beginBulk(url) {
  const sent = request(`${url}documents`, {
    method: "POST",
    headers: { ...AS_WRITER, expect: "100-continue" },
  });
  await once(sent, "continue");
  sent.write('{"id":"typee"}\n');
  return sent;
}

test("varve serve is on loopback, takes no writes, knows its host, and answers as varve search does", async () => {
  const [folder, cache] = [await books(), scratchFolder()];
  const { url, ask, stop } = await start(folder, [
    "--allow-host",
    "search.example",
    "--disk-cache",
    cache,
  ]);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  const printed = JSON.parse(
    (await varve(["search", folder, "whale", "--limit", "1", "--json"])).stdout,
  );
  expect((await ask("/search?q=whale&limit=1")).json).toEqual(printed);
  expect(readdirSync(cache)).toHaveLength(1);
  expect((await ask("DELETE /documents/moby")).status).toBe(403);
  const as = async (host) => {
    const [response] = await once(request(`${url}health`, { headers: { host } }).end(), "response");
    return [response.statusCode, (await json(response)).error?.code];
  };
  for (const host of ["localhost:1", "search.example"])
    expect(await as(host)).toEqual([200, undefined]);
  expect(await as("other.example")).toEqual([403, "denied"]);
  expect(await as("not a host")).toEqual([400, "invalid_input"]);

  const page = await ask("/");
  for (const tag of ["script", "style"]) {
    const [, source] = new RegExp(`<${tag}[^>]*>(.*?)</${tag}>`, "s").exec(page.text);
    const hash = createHash("sha256").update(source).digest("base64");
    expect(page.headers.get("content-security-policy")).toContain(`${tag}-src 'sha256-${hash}';`);
  }
  expect(page.text).not.toMatch(/(src|href)="(?!data:)/);

  const second = await varve(["serve", folder, "--port", new URL(url).port]);
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining("is in use")]);
  expect(await stop()).toBe(0);
});

test("SIGTERM lets a write finish, waits for no idle connection, and ends with 0", async () => {
  const folder = await books();
  const { url, ask, stop, stderr } = await start(folder, ["--drain", "1h"], { VARVE_TOKEN: TOKEN });
  await ask("/health");
  await once(connect(Number(new URL(url).port), "127.0.0.1").resume(), "connect");
  const bulk = await beginBulk(url);
  const exited = stop();
  await expect.poll(stderr, { timeout: 60_000 }).toContain("Stopping");
  await expect(ask("/health")).rejects.toThrow();
  const [response] = await once(bulk.end(), "response");
  expect([response.headers.connection, await json(response)]).toMatchObject([
    "close",
    { added: 1 },
  ]);
  expect(await exited).toBe(0);
  expect(await (await openIndex(folder)).get("typee")).toEqual({ id: "typee" });
});

test("a request that outlasts the drain is cut off, and writes nothing", async () => {
  const site = await served();
  const listener = await listen(site.handler, "127.0.0.1", 0);
  const cut = once(await beginBulk(listener.url), "error");
  expect(await listener.drain(10)).toBe(1);
  await cut;
  await site.index.close();
  expect((await site.other.info()).generation).toBe(2);
});

test("a client that disconnects cancels its requests to the store", async () => {
  const site = await served();
  const { url } = await listening(site);
  const read = hold(site, "read");
  const sent = request(`${url}search?q=whale`)
    .on("error", () => {})
    .end();
  await read.arrived;
  sent.destroy();
  await read.aborted;
  await expect
    .poll(async () => (await site.ask("/metrics")).text)
    .toContain('{route="search",status="499"} 1');
  expect(site.errors).toEqual([]);
});

test("a sender that is still sending hears of its bad line, or of the time limit", async () => {
  const { url } = await listening(await served({ bulkTimeout: "1s" }));
  const [bad, slow] = [await beginBulk(url), await beginBulk(url)];
  bad.write("oops\n");
  const answerTo = async (sent) => (await json((await once(sent, "response"))[0])).error;
  expect(await Promise.all([bad, slow].map(answerTo))).toMatchObject([
    { line: 2 },
    { code: "unavailable" },
  ]);
  for (const sent of [bad, slow]) sent.destroy();
});
