// What today's build does to an index while the release is frozen, and the check afterwards.
import assert from "node:assert/strict";

/** The folders that only format 2 has, and that the upgrade leaves objects in. */
export const KINDS_OF_FORMAT_2 = ["claims", "proposals"];

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const namesIn = (store) => all(store.list(""));

/** A Directory that awaits `before()` ahead of each request. */
export function through(store, before) {
  const directory = {
    location: store.location,
    async *list(...args) {
      await before();
      yield* store.list(...args);
    },
  };
  for (const operation of ["read", "create", "upload", "delete"]) {
    directory[operation] = async (...args) => {
      await before();
      return store[operation](...args);
    };
  }
  return directory;
}

/**
 * Raises the index to format 2, and leaves it in mid-use: with a tag, a writer that has flushed and
 * not committed, and the proposals and claims that dead writers would leave.
 */
export async function upgrade(today, store, collects) {
  const isKept = (name) => KINDS_OF_FORMAT_2.includes(name.split("/")[0]);
  const directory = {
    ...through(store, () => new Promise((resolve) => setImmediate(resolve))),
    delete: (names) => store.delete(names.filter((name) => !isKept(name))),
  };
  const open = (options) => today.openIndex(directory, { maxStaleness: 0, ...options });
  await today.promote(directory);
  // The release may have been frozen while it held a lease, which has run out by today's clock.
  const first = await open({ schema: { detail: "json" }, compression: "best" });
  await first.put({ id: "new", body: "new", detail: { depth: 1 } });
  await first.close();
  const crowd = await Promise.all([0, 1, 2].map(() => open({ autoGc: false })));
  await Promise.all(crowd.map((one, i) => one.put({ id: `crowd-${i}`, body: "new" })));
  const [index] = crowd;
  await index.patch("b", { body: "patched" });
  await index.tag("new");
  if (collects) {
    await index.merge();
    await index.gc({ keep: 0 });
  }
  const writer = await index.writer();
  await writer.put({ id: "flushed", body: "new" });
  await writer.flush();

  const documents = await all(index.export());
  const kept = (await namesIn(store)).filter(isKept);
  return {
    kinds: kept.map((name) => name.split("/")[0]),

    /** Checks that nothing was lost or changed, and returns the ids that the index has. */
    async verify() {
      const names = await namesIn(store);
      assert.deepEqual(names.filter(isKept), kept);
      const reopened = await today.openIndex(store, { autoGc: false });
      assert.deepEqual(await all(reopened.export()), documents);
      await writer.close();
      await Promise.all(crowd.map((one) => one.close()));
      for (const at of [undefined, "old", "new"])
        assert.deepEqual((await reopened.check({ at })).damage, []);
      await all(reopened.log());
      const snapshot = await reopened.snapshot();
      assert.equal(await snapshot.count("body:new"), 5);
      assert.equal(await snapshot.count("+detail.depth:1"), 1);
      return documents.map(({ id }) => id);
    },
  };
}
