import { describe, expect, test } from "vitest";
import { all } from "../support/helpers.js";
import { docsIn, filled, fresh, idsIn } from "../writer/support.js";

/** An index, or a writer that is busy, so that the calls of either have to wait for their turn. */
const TARGETS = {
  "an index": async (index) => ({ target: index, end: () => {} }),
  "a writer": async (index) => {
    const target = await index.writer();
    target.flush();
    return { target, end: () => target.close() };
  },
};

describe.each(Object.keys(TARGETS))("%s takes at the call", (kind) => {
  test("a document, with all that is in it", async () => {
    const index = await fresh();
    const { target, end } = await TARGETS[kind](index);
    const make = () => ({
      id: "a",
      tag: ["x"],
      when: new Date(0),
      deep: { bytes: Uint8Array.of(1), floats: Float32Array.of(1) },
    });
    const doc = make();
    const putting = target.put(doc);
    doc.id = "changed";
    doc.tag.push("y");
    doc.when.setTime(5);
    doc.deep.bytes[0] = doc.deep.floats[0] = 9;
    await putting;
    await end();
    expect(await docsIn(index)).toEqual([make()]);
    expect(await index.count("tag:y")).toBe(0);
  });

  test("an instance of a class, as its toJSON gives it", async () => {
    class Money {
      #cents = 100;
      clear() {
        this.#cents = 0;
      }
      toJSON() {
        return { cents: this.#cents };
      }
    }
    const index = await fresh();
    const { target, end } = await TARGETS[kind](index);
    const [price, bytes] = [new Money(), Buffer.from([1])];
    const putting = target.put({ id: "a", price, bytes });
    price.clear();
    bytes[0] = 9;
    await putting;
    await end();
    expect(await index.get("a")).toEqual({
      id: "a",
      price: { cents: 100 },
      bytes: Uint8Array.of(1),
    });
  });

  test("ids, queries and values", async () => {
    const index = await filled([["a", "b", "c", "d"].map((id) => ({ id, tag: id }))]);
    const { target, end } = await TARGETS[kind](index);
    const [ids, query, values] = [["a"], { term: { field: "tag", value: "b" } }, { tag: ["new"] }];
    const calls = [target.delete(ids), target.deleteByQuery(query), target.update("c", values)];
    ids[0] = query.term.value = values.tag[0] = "d";
    await Promise.all(calls);
    await end();
    expect(await docsIn(index)).toEqual([
      { id: "c", tag: ["new"] },
      { id: "d", tag: "d" },
    ]);
  });

  test("the sources of addIndexes, though they are closed at once", async () => {
    const index = await fresh();
    const { target, end } = await TARGETS[kind](index);
    const sources = [await (await filled([[{ id: "a" }]])).snapshot()];
    const adding = target.addIndexes(sources);
    await sources.pop().close();
    await adding;
    await end();
    expect(await idsIn(index)).toEqual(["a"]);
  });
});

test.each([
  ["an array", (docs) => docs],
  ["an array's iterator", (docs) => docs.values()],
  [
    "a generator",
    function* (docs) {
      yield* docs;
    },
  ],
])("put takes all of %s at the call", async (_, over) => {
  const index = await fresh();
  const batch = [{ id: "a" }, { id: "b" }];
  const putting = index.put(over(batch));
  batch.length = 0;
  expect((await putting).ids).toEqual(["a", "b"]);
  expect(await idsIn(index)).toEqual(["a", "b"]);
});

test("options are taken at the call", async () => {
  const index = await fresh();
  const options = { userData: { step: [1] }, idempotencyKey: "one" };
  const calls = [index.put({ id: "a" }, options), index.addFields({ more: "text" }, options)];
  options.userData.step[0] = 2;
  options.idempotencyKey = "two";
  const results = await Promise.all(calls);
  expect(results.filter(({ applied }) => applied)).toHaveLength(1);
  expect((await all(index.log()))[0].userData).toEqual({ step: [1] });
  expect((await index.delete("a", { idempotencyKey: "two" })).applied).toBe(true);
});
