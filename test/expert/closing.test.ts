import { expect, test } from "vitest";
import { FilterReader, leavesOf, MultiReader } from "../../src/expert/index.js";
import { indexOf } from "../search/fields/support.js";

const snapshotOf = async () =>
  (await indexOf({ body: "text" }, [{ id: "a", body: "white whale" }])).snapshot();

test("a listener is called once, when the last reference is released", async () => {
  const snapshot = await snapshotOf();
  const multi = await MultiReader.open([snapshot]);
  const calls = [];
  snapshot.onClose(() => calls.push("snapshot"));
  snapshot.onClose(() => calls.push("removed"))();
  multi.onClose(() => calls.push("multi"));
  await snapshot.close();
  expect(calls).toEqual([]);
  await multi.close();
  await multi.close();
  expect(calls).toEqual(["multi", "snapshot"]);
  expect(() => snapshot.onClose(() => {})).toThrow("closed");
});

test("a listener that throws fails the close, but keeps nothing open", async () => {
  const snapshot = await snapshotOf();
  const multi = await MultiReader.open([snapshot], { closeChildren: true });
  let called = false;
  multi.onClose(() => {
    throw new Error("mine");
  });
  multi.onClose(async () => {
    called = true;
  });
  await expect(multi.close()).rejects.toThrow("mine");
  expect([called, snapshot.refCount]).toEqual([true, 0]);
});

test("term vectors are those of the indexed text, whatever a transform shows", async () => {
  const snapshot = await snapshotOf();
  const inner = await FilterReader.open(snapshot, {
    transform: () => ({ body: "whale redacted" }),
  });
  const outer = await FilterReader.open(await MultiReader.open([inner]), { transform: () => ({}) });
  const expected = await leavesOf(snapshot)[0].termVector("body", 0);
  expect(expected.map(({ term }) => term)).toEqual(["whale", "white"]);
  for (const view of [inner, outer])
    expect(await leavesOf(view)[0].termVector("body", 0)).toEqual(expected);
});
