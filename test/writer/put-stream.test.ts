import { expect, test } from "vitest";
import { docsIn, filled, fresh, idsIn } from "./support.js";

const never = new Promise(() => {});

test("a stream may write to the index that it is being put into", async () => {
  const index = await filled([[{ id: "old" }]]);
  async function* documents() {
    yield { id: "a" };
    await index.delete("old");
    await index.put({ id: "b" });
    yield { id: "c" };
  }
  expect(await index.put(documents())).toMatchObject({ added: 2, ids: ["a", "c"] });
  await index.close();
  expect((await idsIn(await index.again())).toSorted()).toEqual(["a", "b", "c"]);
});

test("a stalled stream holds up no other write, and an abort ends it with nothing put", async () => {
  const index = await fresh();
  async function* stalling() {
    yield { id: "streamed" };
    await never;
  }
  const stop = new AbortController();
  const streaming = index.put(stalling(), { signal: stop.signal });
  await index.put({ id: "other" });
  stop.abort(new Error("enough"));
  await expect(streaming).rejects.toThrow("enough");
  await index.close();
  expect(await idsIn(await index.again())).toEqual(["other"]);
});

test("a stream is committed after the calls that were made before it", async () => {
  const index = await fresh();
  async function* documents() {
    yield { id: "a", n: 4 };
  }
  const earlier = [1, 2, 3].map((n) => index.put({ id: "a", n }, { userData: { n } }));
  await Promise.all([...earlier, index.put(documents())]);
  expect(await docsIn(index)).toEqual([{ id: "a", n: 4 }]);
});

test("a long generator is not held in memory, and is closed when a document is bad", async () => {
  const index = await fresh();
  const state = { given: 0, closed: false };
  const padding = "x".repeat(2 ** 20);
  function* endless() {
    try {
      for (;;) yield { padding, n: ++state.given === 20 ? "bad" : 1 };
    } finally {
      state.closed = true;
    }
  }
  const putting = index.put(endless());
  expect(state.given).toBe(16);
  await expect(putting).rejects.toThrow('field "n"');
  expect(state).toEqual({ given: 20, closed: true });
  expect(await index.count()).toBe(0);
});

test("a list of promises is put as the documents that they give", async () => {
  const index = await fresh();
  const list = [{ id: "a" }, Promise.resolve({ id: "b" }), { id: "c" }];
  const putting = index.put(list);
  list.length = 0;
  expect((await putting).ids).toEqual(["a", "b", "c"]);
});
