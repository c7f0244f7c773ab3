import { expect, test } from "vitest";
import { DocCountMergePolicy } from "../../src/expert/index.js";
import { DeniedError } from "../../src/index.js";
import { docsIn, filled, fresh, range, watched } from "./support.js";

const BEFORE = range(4, (n) => ({ id: `old${n}`, body: "sea", tag: "old", n }));

/** Makes changes of every kind, of which request number `failing` fails, and repeats the call that it belongs to. */
async function play(failing) {
  let requests = Number.NEGATIVE_INFINITY;
  const directory = watched(
    () => ++requests === failing && Promise.reject(new DeniedError("not now")),
  );
  const index = await filled([BEFORE], { directory, sort: [{ field: "n" }] });
  const source = await filled([[{ id: "old3", n: -1 }]]);
  const writer = await (await index.again()).writer({
    maxBufferedDocs: 2,
    mergePolicy: new DocCountMergePolicy({ mergeFactor: 3 }),
  });
  const calls = [
    ...range(3, (n) => () => writer.put({ id: `new${n}`, body: "ice", n: 9 - n })),
    () => writer.deleteByQuery("n:8"),
    () => writer.update(["old1", "new0"], { tag: "set" }),
    () => writer.flush(),
    () => writer.addIndexes([source]),
    () => writer.delete("old0"),
    async () => (await writer.reader()).close(),
    () => writer.commit(),
    () => writer.put({ id: "old2" }),
    () => writer.close(),
  ];
  requests = 0;
  for (const call of calls) {
    await call().catch((error) => {
      expect(error.message).toContain("not now");
      return call();
    });
  }
  const sent = requests;
  requests = Number.NEGATIVE_INFINITY;
  const other = await index.again();
  const { damage } = await other.check();
  const docs = (await docsIn(other)).map(({ id, tag, n }) => `${id} ${tag} ${n}`).sort();
  return { sent, outcome: { damage, docs } };
}

test("whichever request fails, the call can be repeated and nothing is lost or doubled", async () => {
  const docs = [
    "new0 set 9",
    "new2 undefined 7",
    "old1 set 1",
    "old2 undefined undefined",
    "old3 undefined -1",
  ];
  let failing = 0;
  for (let sent = 1; failing <= sent; ) {
    const played = await play(++failing);
    expect(played.outcome, `request ${failing}`).toEqual({ damage: [], docs });
    sent = played.sent;
  }
  expect(failing).toBeGreaterThan(20);
});

test("a put whose flush fails is not taken, and the buffer keeps what it had", async () => {
  let full = false;
  const index = await fresh({
    directory: watched(() => full && Promise.reject(new DeniedError("disk full"))),
  });
  const writer = await index.writer({ maxBufferedDocs: 2 });
  for (const doc of BEFORE.slice(0, 2)) await writer.put(doc);
  full = true;
  await expect(writer.put({ id: "refused" })).rejects.toThrow("disk full");
  expect(writer.bufferedDocs).toBe(2);
  full = false;
  await writer.put(BEFORE[2]);
  await writer.close();
  expect(await docsIn(index)).toEqual(BEFORE.slice(0, 3));
});

test("a flush or commit that is aborted keeps the changes, and more can be added to them", async () => {
  let controller = new AbortController();
  const index = await fresh({
    directory: watched(
      (operation) => operation === "upload" && controller.abort(new Error("enough")),
    ),
  });
  const writer = await index.writer();
  for (const [i, call] of ["flush", "commit", "close"].entries()) {
    await writer.put(BEFORE[i]);
    controller = new AbortController();
    await expect(writer[call]({ signal: controller.signal })).rejects.toThrow("enough");
  }
  expect(await index.count()).toBe(0);
  await writer.close();
  expect(await docsIn(index)).toEqual(BEFORE.slice(0, 3));
});

test("a document that an analyzer throws on leaves no trace", async () => {
  const picky = { filter: (term) => (term === "bad" ? JSON.parse("{") : term) };
  const schema = { title: "text", body: { type: "text", analyzer: "picky" } };
  const index = await fresh({ schema, analyzers: { picky } });
  const writer = await index.writer();
  await expect(writer.put({ id: "a", title: "lost", body: "lost bad" })).rejects.toThrow();
  await writer.put({ id: "b", title: "kept", body: "kept" });
  await writer.close();
  expect([await index.count("lost"), await index.count("kept")]).toEqual([0, 1]);
  expect(await index.check()).toMatchObject({ damage: [], documents: 1 });
});
