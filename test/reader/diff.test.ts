import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import {
  bulky,
  documents,
  isDataRead,
  open,
  pair,
  SCHEMA,
  watched,
} from "../replication/support.js";
import { all } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

function expectedDiff(before, after) {
  return [...new Set([...before.keys(), ...after.keys()])].sort(byBytes).flatMap((id) => {
    if (before.get(id) === after.get(id)) return [];
    return { id, change: !before.has(id) ? "added" : !after.has(id) ? "deleted" : "changed" };
  });
}

test.each([1, 2, 3])(
  "any two commits of a random history differ as a model says (seed %i)",
  async (seed) => {
    const random = seeded(seed);
    const index = await open(new MemoryDirectory(), { schema: SCHEMA });
    const anyId = () => `${random.pick(["a", "\u{1f600}", "\uff5e"])}${random.int(0, 400)}`;
    const states = new Map([[1, new Map()]]);
    let model = new Map();
    for (let step = 0; step < 12; step++) {
      model = new Map(model);
      const ids = random.times(random.pick([2, 30, 600]), anyId);
      const action = random.pick(["put", "put", "put", "delete", "merge", "restore"]);
      if (action === "put") {
        const docs = ids.map((id) => ({ id, n: random.int(0, 1) }));
        await index.put(docs);
        for (const { id, n } of docs) model.set(id, n);
      } else if (action === "delete") {
        await index.delete(ids);
        for (const id of ids) model.delete(id);
      } else if (action === "merge") {
        await index.merge();
      } else {
        const at = random.pick([...states.keys()]);
        await index.restore(at);
        model = states.get(at);
      }
      states.set((await index.info()).generation, model);
    }
    for (const [from, before] of states) {
      const [to, after] = random.pick([...states]);
      expect(await all(index.diff(from, { to }))).toEqual(expectedDiff(before, after));
      expect(await all(index.diff(from))).toEqual(expectedDiff(before, model));
    }
  },
);

test("a merge, and a document that is put again as it was, change nothing", async () => {
  const { source } = await pair();
  const dated = { id: "dated", when: new Date(0), big: 5n };
  await source.put([dated, ...documents(1000, 400)]);
  await source.tag("before");
  await source.put([dated, ...documents(0, 2)]);
  await source.merge();
  expect(await all(source.diff("before"))).toEqual([]);
  await source.put({ ...dated, when: new Date(0).toISOString() });
  expect(await all(source.diff("before"))).toEqual([{ id: "dated", change: "changed" }]);
});

test.each([5, 300])(
  "among %i documents, one whose vector alone differs has changed",
  async (count) => {
    const index = await open(new MemoryDirectory(), {
      schema: { v: { type: "vector", dimensions: 2 } },
    });
    const { generation } = await index.put(
      Array.from({ length: count }, (_, i) => ({ id: `d${i}`, v: [i, 0.5] })),
    );
    await index.put({ id: "d2", v: [2, 0.25] });
    await index.merge();
    expect(await all(index.diff(generation))).toEqual([{ id: "d2", change: "changed" }]);
  },
);

test("a small change reads a small part of the index", async () => {
  const { from, source } = await pair();
  const { generation } = await source.put([...documents(1000, 500), bulky("big", 1_000_000)]);
  await source.put({ id: "d1007", body: "changed" });
  let read = 0;
  const counted = watched(from, (operation, name, options) => {
    if (isDataRead(operation, name)) read += options.length;
  });
  expect(await all((await open(counted)).diff(generation))).toEqual([
    { id: "d1007", change: "changed" },
  ]);
  expect(read).toBeLessThan((await source.info()).bytes / 20);
});

test("a commit that is not there, or no commit at all, is refused", async () => {
  const { source } = await pair();
  await expect(all(source.diff(99))).rejects.toMatchObject({ code: "not_found" });
  await expect(all(source.diff())).rejects.toThrow(/is not a generation, a tag or a Date/);
  await expect(all(source.diff(2, { at: 3 }))).rejects.toThrow(/unknown option "at"/);
});
