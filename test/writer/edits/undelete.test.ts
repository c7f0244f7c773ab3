import { expect, test } from "vitest";
import { docsIn, filled, fresh, idsIn, range, segmentSizes } from "../support.js";

const X = { id: "x", body: "whale", n: 1 };

test.each([
  ["one document", [X]],
  ["a large segment", range(3000, (n) => ({ id: `d${n}`, body: `word${n} whale`, n }))],
])("put, delete and undelete bring back %s, in another process too", async (_, docs) => {
  const index = await fresh();
  const ids = docs.map(({ id }) => id);
  await index.put(docs);
  await index.delete(ids);
  expect(await index.count("whale")).toBe(0);
  expect(await index.info()).toMatchObject({ documents: 0, deleted: docs.length });
  expect((await index.check()).ok).toBe(true);
  const result = await (await index.again()).undelete(ids);
  expect(result).toMatchObject({ undeleted: docs.length });
  expect(result.warning).toBeUndefined();
  expect(await docsIn(index)).toEqual(docs);
});

test.each([
  ["nothing", () => {}],
  ["flush", (writer) => writer.flush()],
  ["commit", (writer) => writer.commit()],
])("a writer brings back its own document, with %s between the calls", async (_, between) => {
  const index = await fresh();
  await index.write(async (writer) => {
    await writer.put(X);
    await between(writer);
    await writer.delete("x");
    await between(writer);
    await writer.undelete("x");
  });
  expect(await docsIn(index)).toEqual([X]);
});

test("an emptied segment outlasts other commits, and goes when its id is put again", async () => {
  const index = await filled([[X]]);
  await index.delete("x");
  await index.put({ id: "other" });
  await index.undeleteByQuery("whale");
  expect(await idsIn(index)).toEqual(["x", "other"]);
  await index.delete("x");
  await index.put({ id: "x" });
  expect(await index.info()).toMatchObject({ documents: 2, deleted: 0 });
});

test("emptied segments do not pile up, and a merge drops them", async () => {
  const index = await fresh();
  for (const id of range(15, String)) {
    await index.put({ id });
    await index.delete(id);
  }
  expect(await segmentSizes(index)).toHaveLength(11);
  expect(await index.merge({ deletesOnly: true })).toMatchObject({ applied: true });
  expect(await segmentSizes(index)).toEqual([]);
});

test("a document that a merge has dropped is named, with the generation that has it", async () => {
  const index = await filled([[X, { id: "y" }], [{ id: "z" }]]);
  const { generation } = await index.update("x", { n: 2 });
  await index.delete("x");
  await index.merge();
  await index.delete("y");
  const result = await index.undelete(["x", "y", "z", "never"]);
  expect(result).toMatchObject({ undeleted: 1 });
  expect(result.missing).toEqual([{ id: "x", generation }, { id: "never" }]);
  expect(result.warning).toContain(`snapshot({ at: ${generation} })`);
  expect(await (await index.snapshot({ at: generation })).get("x")).toEqual({ ...X, n: 2 });

  const byWriter = await index.write((writer) => writer.undelete("x"));
  expect(byWriter.missing).toEqual([{ id: "x", generation }]);
  expect((await index.undeleteByQuery("whale")).warning).toContain("a merge may have dropped");
});
