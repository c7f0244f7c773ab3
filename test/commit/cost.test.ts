import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { seeded } from "../support/random.js";
import { schema, staged } from "./stage.js";

const documents = (count, random = seeded(1)) =>
  random.times(count, (i) => ({
    id: `d${i}`,
    body: random.times(random.int(4, 10), () => random.word(5000)).join(" "),
    group: random.word(20),
  }));

test(
  "a warm commit of one document takes at most four rounds, whether it inserts, replaces or deletes",
  staged(async (stage) => {
    const docs = documents(6000);
    const index = await stage.open();
    await index.put(docs);
    for (let i = 0; i < 20; i++) {
      const doc = docs[i * 150];
      const calls = [
        () => index.put({ ...doc, id: `d${i * 150}b` }),
        () => index.put(doc),
        () => index.delete(`d${i * 150 + 70}`),
      ];
      for (const call of calls)
        expect((await call()).stats.rounds, `${i}: ${call}`).toBeLessThanOrEqual(4);
    }
  }),
);

test(
  "the first commit after opening reads the segments while it verifies their manifest",
  staged(async (stage) => {
    await (await stage.open()).put({ id: "d0" });
    const gate = stage.gate("read", (name) => name.startsWith("tokens/"));
    const putting = (await stage.open({}, gate)).put({ id: "d0" });
    await gate.reached;
    await stage.clock.sleep(1000);
    // Its files are uploaded, and its manifest waits for the witness.
    expect((await stage.names("data/")).length).toBeGreaterThan(1);
    expect(await stage.names("commits/")).toHaveLength(1);
    gate.release();
    expect(await putting).toMatchObject({ added: 1, deleted: 1 });
    expect((await (await stage.open()).put({ id: "d0" })).stats.rounds).toBe(4);
  }),
);

test(
  "a commit after a long pause takes at most four rounds too",
  staged(async (stage) => {
    const docs = documents(6000);
    const index = await stage.open();
    await index.put(docs);
    await index.put({ id: "warm" });
    for (const doc of [{ id: "new" }, docs[1000], docs[5000]]) {
      await stage.clock.sleep(600_000);
      expect((await index.put(doc)).stats.rounds).toBeLessThanOrEqual(4);
    }
  }),
);

test(
  "a writer that was idle while its base was collected and forgotten commits without doubt",
  staged(async (stage) => {
    const [idle, busy] = [await stage.open({ cacheMb: 0 }), await stage.open({}, { latencyMs: 0 })];
    await idle.put({ id: "a", body: "first" });
    for (let i = 0; i < 70; i++) await busy.put({ id: "a", body: "busy" });
    await busy.gc({ keep: 0 });
    await stage.clock.sleep(600_000);
    expect(await idle.put({ id: "a", body: "last" })).toMatchObject({ generation: 73, deleted: 1 });
  }),
);

test("5,000 commits of one document and a collection leave at most twice the size, and open in as few rounds", async () => {
  const docs = documents(5000);
  const [once, singly] = [new MemoryDirectory(), new MemoryDirectory()];
  await (await openIndex(once, { schema })).put(docs);
  const index = await openIndex(singly, { schema });
  const rounds = [];
  for (const doc of docs) rounds.push((await index.put(doc)).stats.rounds);
  expect([...rounds.entries()].filter(([, count]) => count > 4)).toEqual([]);
  await index.close();
  await (await openIndex(singly)).gc({ keep: 0 });
  expect(singly.byteLength).toBeLessThanOrEqual(2 * once.byteLength);
  const [a, b] = await Promise.all(
    [once, singly].map(async (store) =>
      (await openIndex(store)).search("w1 w2", { exactTotal: true }),
    ),
  );
  expect(b.total).toBe(a.total);
  expect(b.stats.rounds).toBeLessThanOrEqual(a.stats.rounds);
});
