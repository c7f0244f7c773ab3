import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { NotFoundError, UnavailableError, UnsupportedError } from "../../src/index.js";
import { replicate } from "../replication/engine.js";
import { wrap } from "../support/helpers.js";
import { idsIn, isManifest, staged } from "./stage.js";

const CASES = ["flush", "commit", "close"].flatMap((call) =>
  ["diskFull", "throttle", "lostAnswer", "lateWrite"].map((fault) => [call, fault]),
);

test.each(CASES)(
  "a %s that fails (%s) leaves the index intact, keeps the documents, and can be repeated",
  staged(async (stage, call, fault) => {
    const [index, other] = [await stage.open(), await stage.open()];
    await index.put([{ id: "kept" }, { id: "doomed" }]);
    const writer = await index.writer();
    await writer.put({ id: "new" });
    await writer.delete("doomed");
    index.connection.setFaults({ [fault]: 1 });
    await expect(writer[call]()).rejects.toMatchObject({ code: "unavailable" });
    expect(await idsIn(other)).toEqual(["doomed", "kept"]);
    index.connection.setFaults({});
    await writer[call]();
    await writer.close();
    expect(await idsIn(other)).toEqual(["kept", "new"]);
    expect((await other.info()).generation).toBe(3);
  }),
);

test.each(["lostAnswer", "lateWrite", "throttle"])(
  "a commit whose manifest went unanswered (%s) is applied once when it is repeated",
  staged(async (stage, fault) => {
    let failing = true;
    const overrides = (connection) => ({
      create(name, ...rest) {
        connection.setFaults(failing && isManifest(name) ? { [fault]: 1 } : {});
        return connection.create(name, ...rest);
      },
    });
    const [index, other] = [await stage.open({}, { overrides }), await stage.open()];
    const writer = await index.writer();
    await writer.put({ body: "no id of its own" });
    await expect(writer.commit()).rejects.toMatchObject({ code: "unknown_outcome" });
    await other.put({ id: "other" });
    failing = false;
    expect(await writer.commit()).toMatchObject({ applied: true, added: 1 });
    expect(await other.info()).toMatchObject({ generation: 3, documents: 2 });
  }),
);

describe("a writer that stalls past a collection", () => {
  async function stalled(stage, commitsMeanwhile) {
    const gate = stage.gate("create", isManifest);
    const [other, index] = [await stage.open({}, { latencyMs: 0 }), await stage.open({}, gate)];
    const putting = Promise.allSettled([index.put({ id: "stalled" })]);
    await gate.reached;
    for (let i = 0; i < commitsMeanwhile; i++) await other.put({ id: "other" });
    await other.gc({ keep: 0 });
    gate.release();
    return { other, outcome: (await putting)[0] };
  }

  test(
    "does not believe in a freed name, and commits again with files uploaded anew",
    staged(async (stage) => {
      const { other, outcome } = await stalled(stage, 3);
      expect(outcome.value).toMatchObject({ generation: 5, applied: true });
      expect(await idsIn(other)).toEqual(["other", "stalled"]);
    }),
  );

  test(
    "says that the outcome is unknown when no manifest remembers",
    staged(async (stage) => {
      const { other, outcome } = await stalled(stage, 70);
      expect(outcome.reason).toMatchObject({ code: "unknown_outcome" });
      expect(await idsIn(other)).toEqual(["other"]);
    }),
  );
});

describe("a store is refused before the first commit", () => {
  const overwriting = (inner) => ({
    create: (name, bytes) =>
      inner.upload(
        name,
        (async function* () {
          yield bytes;
        })(),
      ),
  });

  test(
    "if it ignores conditional creates",
    staged(async (stage) => {
      const refusal = {
        code: "unsupported",
        message: expect.stringContaining("ignores conditional creates"),
      };
      await expect(stage.open({}, { overrides: overwriting })).rejects.toMatchObject(refusal);
      expect(await stage.names()).toEqual([]);
      await (await stage.open()).put({ id: "a" });
      const before = await stage.names();
      const index = await stage.open({}, { overrides: overwriting });
      await expect(index.put({ id: "b" })).rejects.toMatchObject(refusal);
      expect(await idsIn(index)).toEqual(["a"]);
      expect(await stage.names()).toEqual(before);
    }),
  );

  test(
    "if it rejects them",
    staged(async (stage) => {
      const overrides = () => ({
        create: () => Promise.reject(new UnsupportedError("no conditional creates")),
      });
      await expect(stage.open({}, { overrides })).rejects.toThrow("no conditional creates");
      expect(await stage.names()).toEqual([]);
    }),
  );
});

describe("a store that lags", () => {
  /**
   * Says "not found" to the names that `hides` picks, for `ms` from the first time that it is asked
   * for one.
   */
  function hiding(stage, hides, ms) {
    let until = 0;
    const overrides = (inner) => ({
      read(name, options) {
        if (hides(name)) until ||= stage.clock.now + ms;
        return hides(name) && stage.clock.now < until
          ? Promise.reject(new NotFoundError(name))
          : inner.read(name, options);
      },
    });
    return { overrides };
  }

  test.each(["data/", "varve.json", "tokens/"])(
    'is waited for when it repeats an old "not found" for %s',
    staged(async (stage, prefix) => {
      await (await stage.open()).put({ id: "a" });
      const index = await stage.open(
        { schema: undefined },
        hiding(stage, (name) => name.startsWith(prefix), 500),
      );
      expect(await idsIn(index)).toEqual(["a"]);
    }),
  );

  test(
    "does not make a second index of one whose root it hides",
    staged(async (stage) => {
      const first = await stage.open();
      await (
        await stage.open(
          {},
          hiding(stage, (name) => name === "varve.json", 10_000),
        )
      ).put({ id: "a" });
      expect(await idsIn(first)).toEqual(["a"]);
    }),
  );

  test.each([
    [15_000, "succeeds"],
    [Number.POSITIVE_INFINITY, "fails in half a minute"],
  ])(
    "with listings %d ms behind a collection, a read %s",
    staged(async (stage, lagMs) => {
      const index = await stage.open();
      await index.put({ id: "a" });
      await index.gc({ keep: 0 });
      const until = stage.clock.now + lagMs;
      const overrides = (inner) => ({
        async *list(prefix) {
          if (stage.clock.now >= until) yield* inner.list(prefix);
        },
      });
      const counting = (await stage.open({}, { overrides })).count();
      const stale = {
        code: "unavailable",
        message: expect.stringContaining("listings may be stale"),
      };
      const check = () =>
        lagMs < 60_000
          ? expect(counting).resolves.toBe(1)
          : expect(counting).rejects.toMatchObject(stale);
      expect(await stage.time(check)).toBeLessThan(30_000);
    }),
  );
});

describe("the root", () => {
  test(
    "of a new replica may land unanswered",
    staged(async (stage) => {
      await (await stage.open()).put({ id: "a" });
      const target = new MemoryDirectory();
      async function create(name, bytes) {
        await target.create(name, bytes);
        if (name === "varve.json") throw new UnavailableError("the store did not answer");
      }
      const result = await replicate(stage.store, wrap(target, { create }), {
        runtime: stage.runtime(),
      });
      expect(result).toMatchObject({ generation: 2, commits: 1 });
    }),
  );

  const DAMAGED = { code: "corrupt", file: "varve.json" };

  test(
    "when it is missing or damaged is an error that names it, with or without a schema",
    staged(async (stage) => {
      await (await stage.open()).put({ id: "a" });
      const root = await stage.store.read("varve.json");
      await stage.store.delete(["varve.json"]);
      const before = await stage.names();
      for (const options of [{}, { schema: undefined }])
        await expect(stage.open(options)).rejects.toMatchObject(DAMAGED);
      expect(await stage.names()).toEqual(before);
      await stage.store.create("varve.json", root.subarray(0, 100));
      await expect(stage.open()).rejects.toMatchObject(DAMAGED);
      await stage.store.delete(["varve.json"]);
      await stage.store.create("varve.json", root);
      expect(await idsIn(await stage.open())).toEqual(["a"]);
    }),
  );

  test(
    "is not missed among leftovers that could never be an index again",
    staged(async (stage) => {
      await (await stage.open()).put({ id: "old" });
      await stage.store.delete(["varve.json", ...(await stage.names("tokens/"))]);
      await expect(stage.open({ schema: undefined })).rejects.toThrow("there is no index here");
      expect(await idsIn(await stage.open())).toEqual([]);
    }),
  );

  test(
    "is not brought back by a process that still has a deleted index open",
    staged(async (stage) => {
      await (await stage.open()).put({ id: "a" });
      const index = await stage.open();
      await index.count();
      await stage.store.delete(await stage.names());
      const deleted = { code: "not_found", message: expect.stringContaining("has been deleted") };
      await expect(index.put({ id: "b" })).rejects.toMatchObject(deleted);
      expect(await stage.names()).toEqual([]);
      await stage.open();
      await expect(index.count()).rejects.toMatchObject(deleted);
    }),
  );
});
