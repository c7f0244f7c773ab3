import { describe, expect, test } from "vitest";
import { seeded } from "../support/random.js";
import { docsIn, filled, fresh, idsIn, NO_MERGES, range, watched } from "./support.js";

const countsOf = ({ added, deleted, updated, undeleted }) => [added, deleted, updated, undeleted];
const byId = (docs) => docs.toSorted((a, b) => a.id.localeCompare(b.id));

/** An index whose next commit waits, once `hold` has been called, until the result is called. */
async function holdable() {
  const gate = {};
  const directory = watched(async (operation) => {
    if (operation !== "create" || !gate.opened) return;
    gate.reached();
    await gate.opened;
  });
  const index = await fresh({ directory });
  const hold = () => {
    const reached = new Promise((resolve) => Object.assign(gate, { reached: resolve }));
    gate.opened = new Promise((resolve) => Object.assign(gate, { open: resolve }));
    return { reached, release: gate.open };
  };
  return { index, hold };
}

describe("calls that share a commit", () => {
  test("each get their own counts", async () => {
    const index = await filled([[{ id: "a" }, { id: "b", tag: "x" }, { id: "c", tag: "x" }]]);
    const results = await Promise.all([
      index.put({ id: "a", n: 1 }),
      index.delete("absent"),
      index.put([{ id: "new" }, { id: "new" }, { id: "other" }]),
      index.updateByQuery("tag:x", { n: 2 }),
      index.delete(["b", "b", "new"]),
      index.deleteByQuery("tag:x"),
      index.undelete("c"),
    ]);
    expect(results.map(countsOf)).toEqual([
      [1, 1, 0, 0],
      [0, 0, 0, 0],
      [2, 0, 0, 0],
      [0, 0, 2, 0],
      [0, 2, 0, 0],
      [0, 1, 0, 0],
      [0, 0, 0, 1],
    ]);
    expect(new Set(results.map(({ generation }) => generation)).size).toBe(1);
  });

  function anyCall(random) {
    const id = () => `d${random.int(0, 5)}`;
    const doc = () => ({ id: id(), tag: random.pick(["x", "y"]), n: random.int(0, 9) });
    const query = random.pick(["tag:x", "tag:y", "n:>4"]);
    const values = random.pick([{ n: random.int(0, 9) }, { tag: random.pick(["x", "y"]) }]);
    return random.pick([
      ["put", doc()],
      ["put", doc()],
      ["put", random.times(3, doc)],
      ["put", [doc(), { n: "bad" }]],
      ["delete", [id(), id()]],
      ["undelete", [id(), id()]],
      ["update", [id(), id()], values],
      ["deleteByQuery", query],
      ["undeleteByQuery", query],
      ["updateByQuery", query, values],
    ]);
  }

  test.each([
    ["in one flush", {}],
    ["in a sorted index", { sort: [{ field: "n", order: "desc" }] }],
    ["over many flushes", { writer: { maxBufferedDocs: 2, maxBufferedDeletes: 3 } }],
  ])("get the counts and the documents of the same calls made one by one: %s", async (_, given) => {
    for (let seed = 1; seed <= 10; seed++) {
      const random = seeded(seed);
      const first = range(4, (i) => ({ id: `d${i}`, tag: "x", n: i }));
      const options = { ...given, writer: { ...given.writer, mergePolicy: NO_MERGES } };
      const [shared, serial] = [await filled([first], options), await filled([first], options)];
      const calls = random.times(9, () => anyCall(random));
      const send = (index, [method, ...args]) => index[method](...args).then(countsOf, () => "bad");
      const expected = [];
      for (const call of calls) expected.push(await send(serial, call));
      const where = `seed ${seed}: ${JSON.stringify(calls)}`;
      expect(await Promise.all(calls.map((call) => send(shared, call))), where).toEqual(expected);
      expect(byId(await docsIn(shared)), where).toEqual(byId(await docsIn(serial)));
      expect(shared.events("commit")).toHaveLength(2);
    }
  });

  test("are counted against the commit that wins a race", async () => {
    const index = await filled([[{ id: "a" }]]);
    await (await index.again()).put({ id: "b" });
    const results = await Promise.all([index.delete("b"), index.put({ id: "b" })]);
    expect(results.map(countsOf)).toEqual([
      [0, 1, 0, 0],
      [1, 0, 0, 0],
    ]);
  });

  test.each([
    ["documents", (doc) => doc, 1],
    ["lists that go bad halfway", (doc) => [{ body: "x" }, doc], 2],
  ])("are not indexed again for each bad one: %s", async (_, wrap, passes) => {
    let analyzed = 0;
    const counting = (text) => {
      if (text === "counted") analyzed++;
      return [{ term: text, start: 0, end: text.length }];
    };
    const index = await fresh({
      schema: { body: { type: "text", analyzer: "counting" }, n: "number" },
      analyzers: { counting: { tokenize: counting } },
    });
    const docs = range(300, (i) => ({ body: "counted", n: i % 10 === 0 ? "bad" : i }));
    const outcomes = await Promise.allSettled(docs.map((doc) => index.put(wrap(doc))));
    expect(outcomes.filter(({ status }) => status === "rejected")).toHaveLength(30);
    expect(analyzed).toBe(270 * passes);
    expect(await index.count()).toBe(270 * passes);
    expect(index.events("commit")).toHaveLength(1);
  });
});

describe("an abort", () => {
  test("ends a call's wait in the queue, and its change is never made", async () => {
    const { index, hold } = await holdable();
    const { reached, release } = hold();
    const first = index.put({ id: "first" });
    await reached;
    const stop = new AbortController();
    const waiting = index.put({ id: "aborted" }, { signal: stop.signal });
    stop.abort(new Error("enough"));
    await expect(waiting).rejects.toThrow("enough");
    release();
    await first;
    await index.close();
    expect(await idsIn(await index.again())).toEqual(["first"]);
  });

  test("ends a wait behind a writer's commit", async () => {
    const { index, hold } = await holdable();
    const writer = await index.writer();
    await writer.put({ id: "first" });
    const { reached, release } = hold();
    const committing = writer.commit();
    await reached;
    const stop = new AbortController();
    const { signal } = stop;
    const waiting = [writer.put({ id: "x" }, { signal }), writer.delete("first", { signal })];
    stop.abort(new Error("enough"));
    for (const call of waiting) await expect(call).rejects.toThrow("enough");
    release();
    await committing;
    await writer.close();
    expect(await idsIn(index)).toEqual(["first"]);
  });

  test("during a shared commit gives an unknown outcome, and stops no other call", async () => {
    const { index, hold } = await holdable();
    const { reached, release } = hold();
    const stop = new AbortController();
    const calls = [index.put({ id: "a" }, { signal: stop.signal }), index.put({ id: "b" })];
    await reached;
    stop.abort(new Error("enough"));
    await expect(calls[0]).rejects.toMatchObject({
      code: "unknown_outcome",
      cause: stop.signal.reason,
    });
    release();
    await calls[1];
    expect(await idsIn(index)).toEqual(["a", "b"]);
  });
});
