// Thirty writers arrive together at an index whose gc, or a large merge, is due.
import { randomBytes } from "node:crypto";
import { distant } from "./distant.mjs";
import { newDocument, openPutClose, SCHEMA, sum } from "./load.mjs";

export const WRITERS = 30;
const MB = 2 ** 20;
const DAY_MS = 86_400_000;

/** `prepare` makes the job due, and `didIt` tells from a writer's requests whether it did it. */
const JOBS = {
  gc: {
    async prepare({ openIndex }, store, commits) {
      // The history is written a day more than the default retention ago.
      const { now } = Date;
      Date.now = () => now() - 8 * DAY_MS;
      try {
        const index = await openIndex(store, { schema: SCHEMA, autoGc: false });
        for (let left = commits; left > 0; left--) await index.put(newDocument());
        await index.close();
      } finally {
        Date.now = now;
      }
    },
    didIt: ({ tokens }) => tokens > 0,
  },
  merge: {
    async prepare({ openIndex }, store) {
      const writer = { mergePolicy: { select: () => [] } };
      const index = await openIndex(store, { schema: { ...SCHEMA, raw: "binary" }, writer });
      for (let left = 10; left > 0; left--)
        await index.put({ ...newDocument(), raw: randomBytes(Math.round(0.65 * MB)) });
      await index.close();
    },
    didIt: ({ dataBytes }) => dataBytes > 3 * MB,
  },
};

async function watchedWrite(build, shared) {
  const seen = { tokens: 0, dataBytes: 0, ms: 0 };
  const directory = {
    ...shared,
    create(name, ...rest) {
      if (name.startsWith("tokens/")) seen.tokens++;
      return shared.create(name, ...rest);
    },
    async read(name, options) {
      const bytes = await shared.read(name, options);
      if (name.startsWith("data/")) seen.dataBytes += bytes.length;
      return bytes;
    },
  };
  const began = performance.now();
  await openPutClose(build.openIndex, directory);
  return { ...seen, ms: performance.now() - began };
}

/** One row for each job. `commits` is the length of the history that has expired. */
export async function upkeepRows(build, commits) {
  const rows = [];
  for (const [job, { prepare, didIt }] of Object.entries(JOBS)) {
    const store = new build.MemoryDirectory();
    await prepare(build, store, commits);
    const { directory, counts } = distant(store);
    const writers = await Promise.all(
      Array.from({ length: WRITERS }, () => watchedWrite(build, directory)),
    );
    const doers = writers.filter(didIt).length;
    if (doers === 0) throw new Error(`no writer did the ${job} that was due`);
    rows.push({
      Due: job,
      "Writers that did it": doers,
      Requests: sum(Object.values(counts)),
      "Slowest write s": Math.max(...writers.map(({ ms }) => ms)) / 1000,
    });
  }
  return rows;
}
