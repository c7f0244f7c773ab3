// What a process of release 0.1.0 may be doing when its index is upgraded. `prepare` runs first, and
// returns the action. `directory` is the index, and `spare` an empty store. `puts` is the id that
// the action writes, and `mayFailAs` lists error codes beside the refusal of the format.
import assert from "node:assert/strict";

const late = { id: "late", body: "old" };

/** A scenario of one call on an index that is open already. */
const call = (action, more) => ({
  ...more,
  async prepare({ open, directory }) {
    const index = await open(directory);
    return () => action(index);
  },
});

const commitOf = (options) => ({
  puts: late.id,
  mayFailAs: ["expired", "conflict"],
  async prepare({ open, directory }) {
    const writer = await (await open(directory)).writer(options);
    await writer.put(late);
    await writer.flush();
    return () => writer.commit();
  },
});

async function verifyReplica({ today, spare }) {
  const { damage } = await (await today.openIndex(spare)).check();
  assert.deepEqual(damage, []);
}

export const SCENARIOS = {
  "write: put": call((index) => index.put(late), { puts: late.id }),
  "write: update": call((index) => index.updateByQuery("*", { n: 3 })),
  "write: flushed writer": commitOf({}),
  "write: exclusive writer": commitOf({ exclusive: true }),
  "write: restore": call((index) => index.restore("old")),
  "write: server": {
    puts: late.id,
    // The server keeps the advice for its own log, and answers with the code.
    mayFailAs: ["unsupported", "unknown_outcome"],
    async prepare({ old, open, directory }) {
      const handler = old.createHandler(await open(directory), { token: "secret", onError() {} });
      const headers = { authorization: "Bearer secret", "content-type": "application/json" };
      return async () => {
        const request = { method: "PUT", headers, body: JSON.stringify(late) };
        const response = await handler(new Request("http://localhost/documents/late", request));
        if (!response.ok) throw (await response.json()).error;
      };
    },
  },
  merge: call((index) => index.merge()),
  "gc: within retention": call((index) => index.gc()),
  "gc: keep 0": call((index) => index.gc({ keep: 0 })),
  repair: call((index) => index.check({ repair: true }), { mayFailAs: ["expired"] }),
  "replicate: from it": {
    mayFailAs: ["expired"],
    verify: verifyReplica,
    async prepare({ old, runtime, directory, spare }) {
      await old.replicate(directory, spare, { runtime, at: "old" });
      return () => old.replicate(directory, spare, { runtime, history: true });
    },
  },
  "replicate: onto it": {
    async prepare({ old, runtime, open, directory, spare }) {
      await old.replicate(directory, spare, { runtime, history: true });
      await old.promote(spare, { runtime });
      await old.replicate(spare, directory, { runtime, demote: true });
      await (await open(spare)).put(late);
      return () => old.replicate(spare, directory, { runtime });
    },
  },
};
