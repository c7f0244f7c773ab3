import { describe, expect, test } from "vitest";
import { openIndex, UnavailableError } from "../../src/index.js";
import { systemRuntime } from "../../src/util/runtime.js";
import { openIndex as openWithRuntime } from "../support/engine.js";
import { all, wrap } from "../support/helpers.js";
import { filled, fresh, idsIn, segmentSizes, watched } from "../writer/support.js";

const OLD = [[{ id: "old" }]];

describe("index.write", () => {
  test("commits once when the callback returns, with the commit's options", async () => {
    const index = await filled(OLD);
    const kept = [];
    const callback = async (writer) => {
      kept.push(writer);
      await writer.put({ id: "new" });
      await writer.delete("old");
    };
    const options = { ifGeneration: 2, idempotencyKey: "k", userData: { by: "test" } };
    const result = await index.write(callback, options);
    expect(result).toMatchObject({ generation: 3, applied: true, added: 1, deleted: 1 });
    expect((await all(index.log()))[0].userData).toEqual({ by: "test" });
    await expect(kept[0].put({ id: "late" })).rejects.toThrow("the writer is closed");
    expect(await index.write(callback, { idempotencyKey: "k" })).toMatchObject({ applied: false });
    expect(await idsIn(index)).toEqual(["new"]);
  });

  test.each([{}, { replace: true }, { exclusive: true }])(
    "rolls back on a throw, and leaves no file and no lease: %o",
    async (options) => {
      const index = await filled(OLD);
      const files = await index.dataFiles();
      const failing = async (writer) => {
        await writer.put({ id: "new" });
        await writer.flush();
        throw new Error("mine");
      };
      await expect(index.write(failing, options)).rejects.toThrow("mine");
      expect(await index.dataFiles()).toEqual(files);
      await (await index.again()).put({ id: "other" });
      expect(await idsIn(index)).toEqual(["old", "other"]);
    },
  );

  test("rolls back when its commit is refused", async () => {
    const index = await filled(OLD);
    const writing = index.write((writer) => writer.put({ id: "new" }), { ifGeneration: 1 });
    await expect(writing).rejects.toMatchObject({ code: "conflict" });
    await index.close();
    expect(await idsIn(await index.again())).toEqual(["old"]);
  });

  test("replaces, keeps others out while exclusive, and is waited for by close", async () => {
    const index = await filled(OLD);
    const other = await index.again();
    const callback = async (writer) => {
      await expect(other.put({ id: "other" })).rejects.toMatchObject({ code: "conflict" });
      await writer.put({ id: "new" });
    };
    const writing = index.write(callback, { replace: true, exclusive: true });
    await index.close();
    expect(await idsIn(other)).toEqual(["new"]);
    expect(await writing).toMatchObject({ added: 1, deleted: 1 });
    await other.put({ id: "other" });
  });

  test("names what is wrong with its arguments", async () => {
    const index = await fresh();
    await expect(index.write([{ id: "a" }])).rejects.toThrow("write takes a function");
    await expect(index.write(() => {}, { replce: true })).rejects.toThrow(
      'unknown option "replce"',
    );
    await expect(index.write((writer) => writer.close())).rejects.toThrow("closed the writer");
  });
});

describe("a replacing writer that is rolled back", () => {
  async function rolledBack() {
    const index = await filled(OLD);
    const writer = await index.writer({ replace: true });
    await writer.put({ id: "first try" });
    await writer.rollback();
    return { index, writer };
  }

  test("replaces with its retry, and only with that", async () => {
    const { index, writer } = await rolledBack();
    await writer.put({ id: "retry" });
    expect(await idsIn(await writer.reader())).toEqual(["retry"]);
    await writer.commit();
    await writer.put({ id: "later" });
    await writer.close();
    expect(await idsIn(index)).toEqual(["retry", "later"]);
  });

  test.each(["close", "commit", "merge"])("changes nothing by %s", async (call) => {
    const { index, writer } = await rolledBack();
    expect(await idsIn(await writer.reader())).toEqual(["old"]);
    await writer[call]();
    expect(await index.info()).toMatchObject({ generation: 2, documents: 1 });
  });

  test("still replaces after a commit of nothing", async () => {
    const { index, writer } = await rolledBack();
    await writer.commit();
    await writer.put({ id: "retry" });
    await writer.close();
    expect(await idsIn(index)).toEqual(["retry"]);
  });
});

test("merge takes the options of a commit", async () => {
  const index = await filled([[{ id: "a" }], [{ id: "b" }], [{ id: "c" }]]);
  await expect(index.merge({ ifGeneration: 3 })).rejects.toMatchObject({ code: "conflict" });
  expect(await segmentSizes(index)).toEqual([1, 1, 1]);
  const options = { maxSegments: 2, ifGeneration: 4, idempotencyKey: "k", userData: { a: 1 } };
  expect(await index.merge(options)).toMatchObject({ applied: true });
  expect((await all(index.log())).some(({ userData }) => userData?.a === 1)).toBe(true);
  expect(await index.merge({ idempotencyKey: "k" })).toMatchObject({ applied: false });
  expect(await segmentSizes(index)).toHaveLength(2);
});

test("a garbage collection that fails in the background is an event", async () => {
  const store = watched(() => {});
  const refusal = new UnavailableError("no deletes today");
  const directory = wrap(store, { delete: () => Promise.reject(refusal) });
  const clock = { now: Date.now() };
  const runtime = { ...systemRuntime, now: () => clock.now };
  const events = [];
  const writer = { onEvent: (event) => events.push(event) };
  const index = await openWithRuntime(directory, { schema: {}, retention: "1h", runtime, writer });
  await index.put({ id: "a" });
  clock.now += 30 * 86_400_000;
  await index.put({ id: "b" });
  await index.close();
  expect(events.filter(({ type }) => type === "backgroundFailed")).toEqual([
    { type: "backgroundFailed", job: "gc", error: refusal },
  ]);
});

test("the first search's trace has every request that it counts, those of opening too", async () => {
  const directory = watched(() => {});
  await filled([[{ id: "a", body: "whale" }], [{ id: "b", body: "whale" }]], { directory });
  const sources = [await openIndex(directory), await (await openIndex(directory)).snapshot()];
  sources.push(await (await (await openIndex(directory)).snapshot()).refresh());
  for (const source of sources) {
    const { trace, requests, rounds, bytes } = (await source.search("whale", { trace: true }))
      .stats;
    expect(trace).toHaveLength(requests);
    expect(Math.max(...trace.map(({ round }) => round))).toBe(rounds);
    expect(trace.reduce((sum, request) => sum + request.bytes, 0)).toBe(bytes);
    const starts = trace.map(({ startMs }) => startMs);
    expect(starts).toEqual(starts.toSorted((a, b) => a - b));
  }
});

test.each(["runtime", "deferred", "lazyAnalyzers"])("openIndex has no option %s", async (name) => {
  const opening = openIndex("memory://", { schema: {}, [name]: true });
  await expect(opening).rejects.toThrow(`unknown option "${name}"`);
});
