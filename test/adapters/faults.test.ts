import { getEventListeners } from "node:events";
import { inspect } from "node:util";
import { describe, expect, test, vi } from "vitest";
import { openIndex } from "../../src/index.js";
import { HEDGE_BURST, READS_PER_HEDGE } from "../../src/store/remote/hedger.js";
import { PARTS_AT_ONCE } from "../../src/store/remote/uploader.js";
import { chunksOf, noise } from "../../src/testing/contract-checks.js";
import { all } from "../support/helpers.js";
import { behindProxy, CLOUDS, failureOf, useServer } from "./clouds.js";

const MIB = 2 ** 20;
const BYTES = noise(5000);
const LARGE = noise(5 * MIB + 100);
const eventually = (check) => vi.waitFor(check, { timeout: 60_000 });
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const firstThenPass = (fault) => (exchange) =>
  exchange.number === 0 ? fault(exchange) : exchange.pass();
const isPart = ({ url }) =>
  url.searchParams.has("partNumber") || url.searchParams.get("comp") === "block";
const isCompletion = ({ method, url }) =>
  (method === "POST" && url.searchParams.has("uploadId")) ||
  url.searchParams.get("comp") === "blocklist";

async function halfAnswer(exchange) {
  const { status, headers, body } = await exchange.ask();
  await new Promise((resolve) =>
    exchange.response.writeHead(status, headers).write(body.subarray(0, 9), resolve),
  );
}

const CODES = {
  S3: { busy: "SlowDown", cold: [403, "InvalidObjectState"], noParts: [404, "NoSuchUpload"] },
  Azure: { busy: "ServerBusy", cold: [409, "BlobArchived"], noParts: [400, "InvalidBlockList"] },
};

describe.each(CLOUDS)("$kind", (cloud) => {
  const server = useServer(cloud);
  const codes = CODES[cloud.kind];
  /** The same, with the object `a` in place. */
  async function holding(handle, options = {}) {
    const place = await behindProxy(server, handle, options);
    await place.direct.create("a", BYTES);
    return place;
  }

  test("a user's objects are listed with their facts, and read only while unchanged", async () => {
    const directory = server.directory();
    await directory.create("logs/a b+%é", BYTES);
    const [object] = await all(directory.objects("logs/a"));
    expect(object).toMatchObject({ name: "logs/a b+%é", size: BYTES.length });
    expect(object.modified).toBeGreaterThan(0);
    expect(await directory.readObject(object, { offset: 1, length: 2 })).toEqual(BYTES.slice(1, 3));
    await directory.upload(object.name, chunksOf(noise(9), 9));
    await expect(directory.readObject(object)).rejects.toMatchObject({ code: "conflict" });
  });

  describe("reads", () => {
    test.each([
      ["a server error", (exchange) => exchange.refuse(500, "InternalError")],
      ["throttling", (exchange) => exchange.refuse(503, codes.busy)],
      [
        "a gateway's page",
        (exchange) => exchange.answer({ status: 502, body: "<html><p>Bad gateway" }),
      ],
      ["a dropped connection", (exchange) => exchange.cut()],
      ["a body that breaks off", (exchange) => halfAnswer(exchange).then(exchange.cut)],
    ])("are repeated after %s", async (_, fault) => {
      const { directory, seen } = await holding(firstThenPass(fault));
      expect(await directory.read("a", { offset: 10, length: 100 })).toEqual(BYTES.slice(10, 110));
      expect(seen).toHaveLength(2);
    });

    test("give up after the stated attempts, with none of the SDK's beside them", async () => {
      const { directory, seen, location } = await holding((e) => e.refuse(500, "InternalError"), {
        attempts: 3,
      });
      const error = await failureOf(directory.read("a"));
      expect(error.code).toBe("unavailable");
      expect(error.message).toContain(`${location}: cannot read a: 500 InternalError`);
      expect(seen).toHaveLength(3);
    });

    test.each([
      ["no answer", () => {}],
      ["a body that stalls", halfAnswer],
    ])("meet their deadline with %s, and free the connection", async (_, stall) => {
      const { directory, seen } = await holding(stall, { timeout: 250, attempts: 1 });
      const error = await failureOf(directory.read("a"));
      expect(error).toMatchObject({
        code: "unavailable",
        message: expect.stringContaining("timed out"),
      });
      await Promise.all(seen.map((exchange) => exchange.closed));
    });

    test("get their range from a store that ignores ranges", async () => {
      const whole = { headers: { etag: '"1"', "content-length": BYTES.length }, body: BYTES };
      const { directory } = await holding((exchange) => exchange.answer(whole));
      expect(await directory.read("a", { offset: 70, length: 30 })).toEqual(BYTES.slice(70, 100));
      await expect(directory.read("a", { offset: 4990, length: 30 })).rejects.toMatchObject({
        code: "corrupt",
      });
    });

    test("stay within the concurrency, and an abort ends those sent and those waiting", async () => {
      const { directory, seen } = await holding(() => {}, { concurrency: 3, timeout: "forever" });
      const controller = new AbortController();
      const { signal } = controller;
      const reads = Array.from({ length: 20 }, () => failureOf(directory.read("a", { signal })));
      await eventually(() => expect(seen).toHaveLength(3));
      await pause(50);
      expect(getEventListeners(signal, "abort")).toHaveLength(1);
      controller.abort(new Error("enough"));
      expect(new Set(await Promise.all(reads))).toEqual(new Set([signal.reason]));
      await Promise.all(seen.map((exchange) => exchange.closed));
      expect(seen).toHaveLength(3);
    });

    test("of an object in a cold tier say what to restore", async () => {
      const { directory, seen } = await holding((exchange) => exchange.refuse(...codes.cold));
      const error = await failureOf(directory.read("data/x.seg"));
      expect(error).toMatchObject({
        code: "denied",
        message: expect.stringMatching(/data\/x\.seg.*Restore it/),
      });
      expect(seen).toHaveLength(1);
    });

    test("fail without the signatures that a store quotes", async () => {
      const quoted =
        "Denied https://me:hush1@host/a?sv=1&amp;sig=hush2 with Credential=hush3/x, Signature=hush4";
      const options =
        cloud.kind === "Azure" ? { accountKey: undefined, sasToken: "sv=1&sig=hush5" } : {};
      const { directory } = await behindProxy(
        server,
        (exchange) => exchange.refuse(403, "Nope", quoted),
        options,
      );
      const error = await failureOf(directory.read("a"));
      expect(error).toMatchObject({
        code: "denied",
        message: expect.stringContaining("403 Nope: Denied"),
      });
      expect(inspect([error, directory], { depth: 20, showHidden: true })).not.toContain("hush");
    });
  });

  describe("hedging", () => {
    const patient = { timeout: "forever", attempts: 1 };

    test.each([20, undefined])(
      "a read that hangs is overtaken and hung up on (hedgeAfter %s)",
      async (hedgeAfter) => {
        const { directory, seen } = await holding(
          firstThenPass(() => {}),
          { ...patient, hedgeAfter },
        );
        expect(await directory.read("a")).toEqual(BYTES);
        expect(seen).toHaveLength(2);
        await seen[0].closed;
      },
    );

    test("a hedge that fails does not fail the read", async () => {
      const handle = async (exchange) => {
        if (exchange.number > 0) return exchange.refuse(500, "InternalError");
        await eventually(() => expect(place.seen[1]?.response.writableEnded).toBe(true));
        await exchange.pass();
      };
      const place = await holding(handle, { ...patient, hedgeAfter: 20 });
      expect(await place.directory.read("a")).toEqual(BYTES);
    });

    test("a store that is slow all over gets few extra requests", async () => {
      const slow = (exchange) => pause(30).then(exchange.pass);
      const { directory, seen } = await holding(slow, { hedgeAfter: 1, concurrency: 8 });
      await Promise.all(Array.from({ length: 60 }, () => directory.read("a")));
      expect(seen.length).toBeGreaterThan(60);
      expect(seen.length).toBeLessThanOrEqual(60 + HEDGE_BURST + 60 / READS_PER_HEDGE);
    });

    test("writes and large reads are never hedged", async () => {
      const { directory, seen } = await holding((exchange) => pause(30).then(exchange.pass), {
        hedgeAfter: 1,
      });
      await directory.create("b", noise(MIB + 1));
      await directory.read("b", { length: MIB + 1 });
      expect(seen).toHaveLength(2);
    });
  });

  describe("creates", () => {
    test.each([
      ["is lost", (exchange) => exchange.ask().then(exchange.cut)],
      [
        "is a server error",
        (exchange) => exchange.ask().then(() => exchange.refuse(500, "InternalError")),
      ],
      ["is a bare 503", (exchange) => exchange.ask().then(() => exchange.answer({ status: 503 }))],
    ])("are not sent again when the answer %s", async (_, fault) => {
      const { directory, direct, seen } = await behindProxy(server, firstThenPass(fault));
      await expect(directory.create("a", BYTES)).rejects.toMatchObject({ code: "unavailable" });
      expect(seen).toHaveLength(1);
      expect(await direct.read("a")).toEqual(BYTES);
    });

    test("are sent again when the store has turned them away", async () => {
      const { directory, seen } = await behindProxy(
        server,
        firstThenPass((e) => e.refuse(503, codes.busy)),
      );
      await directory.create("a", BYTES);
      expect(seen).toHaveLength(2);
    });

    test("say so when nothing listens", async () => {
      const { directory, stop } = await behindProxy(server, undefined, { attempts: 2 });
      await stop();
      const error = await failureOf(directory.create("a", BYTES));
      expect(error).toMatchObject({
        code: "unavailable",
        message: expect.stringContaining("ECONNREFUSED"),
      });
    });

    test("commit once when every first answer is lost", async () => {
      const tried = new Set();
      const { directory } = await behindProxy(server, (exchange) => {
        const { method, url } = exchange;
        if (method !== "PUT" || !url.pathname.endsWith(".json") || tried.has(url.pathname))
          return exchange.pass();
        tried.add(url.pathname);
        return exchange.ask().then(exchange.cut);
      });
      const index = await openIndex(directory, { schema: { text: "text" } });
      expect((await index.put([{ text: "once" }])).generation).toBe(2);
      expect(await index.count("once")).toBe(1);
      expect(tried.size).toBe(2);
    });

    test.each([
      [
        501,
        "NotImplemented",
        "A header you provided implies functionality that is not implemented",
      ],
      [400, "InvalidArgument", "If-None-Match is not supported"],
    ])(
      "that the store rejects with %i refuse the index by name of the cause",
      async (...refusal) => {
        const handle = (exchange) =>
          exchange.headers["if-none-match"] ? exchange.refuse(...refusal) : exchange.pass();
        const { directory } = await behindProxy(server, handle);
        const error = await failureOf(openIndex(directory, { schema: { text: "text" } }));
        expect(error).toMatchObject({
          code: "unsupported",
          message: expect.stringContaining("rejects conditional creates"),
        });
      },
    );
  });

  describe("uploads", () => {
    test("send parts side by side, and stop pulling while the store is behind", async () => {
      const handle = (exchange) => (isPart(exchange) ? undefined : exchange.pass());
      const { directory, seen } = await behindProxy(server, handle, {
        partMb: 5,
        timeout: "forever",
      });
      let pulled = 0;
      async function* endless() {
        for (;;) {
          pulled++;
          yield LARGE.subarray(0, MIB);
        }
      }
      const controller = new AbortController();
      const failure = failureOf(directory.upload("a", endless(), { signal: controller.signal }));
      await eventually(() =>
        expect(seen.filter((e) => isPart(e) && e.body)).toHaveLength(PARTS_AT_ONCE),
      );
      expect(pulled).toBe((PARTS_AT_ONCE + 1) * 5);
      controller.abort(new Error("enough"));
      expect(await failure).toBe(controller.signal.reason);
      expect(seen.filter((exchange) => exchange.method === "DELETE")).toHaveLength(
        cloud.kind === "S3" ? 1 : 0,
      );
    });

    test("repeat a failed part, and survive losing the answer to their completion", async () => {
      const counts = { parts: 0, completions: 0 };
      const handle = (exchange) => {
        if (isPart(exchange) && counts.parts++ === 0) return exchange.refuse(500, "InternalError");
        if (!isCompletion(exchange)) return exchange.pass();
        return counts.completions++ === 0
          ? exchange.ask().then(exchange.cut)
          : exchange.refuse(...codes.noParts);
      };
      const { directory, direct } = await behindProxy(server, handle, { partMb: 5 });
      await directory.upload("a", chunksOf(LARGE, MIB));
      expect(counts).toEqual({ parts: 3, completions: 2 });
      expect(Buffer.compare(await direct.read("a"), LARGE)).toBe(0);
    });

    test.each([
      ["a part is refused", isPart, [403, "AccessDenied"], "denied"],
      ["the parts are gone", isCompletion, codes.noParts, "unavailable"],
      ...(cloud.kind === "S3"
        ? [["a 200 holds an error", isCompletion, [200, "InternalError"], "unavailable"]]
        : []),
    ])("fail, and are discarded, when %s", async (_, applies, refusal, code) => {
      const handle = (exchange) =>
        applies(exchange) ? exchange.refuse(...refusal) : exchange.pass();
      const { directory, direct, seen } = await behindProxy(server, handle, {
        partMb: 5,
        attempts: 2,
      });
      await expect(directory.upload("a", chunksOf(LARGE, MIB))).rejects.toMatchObject({ code });
      expect(await all(direct.list(""))).toEqual([]);
      expect(seen.some((exchange) => exchange.method === "DELETE")).toBe(cloud.kind === "S3");
    });
  });
});
