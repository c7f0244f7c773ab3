import { expect, test } from "vitest";
import { UnavailableError } from "../../src/index.js";
import { all, wrap } from "../support/helpers.js";
import { promote, replicate } from "./engine.js";
import {
  bulky,
  dataFiles,
  documents,
  flipByte,
  interrupted,
  isDataRead,
  isManifestCreate,
  logOf,
  open,
  pair,
  plainCopy,
  quick,
  stateOf,
  watched,
} from "./support.js";

const ifPresent = (error) => {
  if (error.code !== "not_found") throw error;
};

/**
 * Replicates until request number `last` to the replica, after which the process is as good as
 * dead.
 */
async function killedAt(last, from, to, options) {
  const uploaded = [];
  let requests = 0;
  const die = () => Promise.reject(new Error("killed"));
  const mortal = watched(
    to,
    () => ++requests > last && die(),
    (operation, name) => {
      if (operation === "upload") uploaded.push(name);
      return requests >= last && die();
    },
  );
  const survived = await replicate(from, mortal, quick(options)).then(
    () => true,
    (error) => expect(error.message).toMatch(/killed/),
  );
  return { survived: survived === true, uploaded };
}

test.each([
  ["a first copy", false, {}],
  ["a later pass", true, {}],
  ["a whole history", false, { history: true }],
])(
  "%s that is killed at any request shows only whole commits, and resumes",
  async (_, exists, options) => {
    const { from, to: start, source } = await pair();
    if (exists) await replicate(from, start, { at: 2 });
    await source.tag("v1", { at: 2 });
    const states = new Map();
    for (const { generation } of await logOf(from))
      states.set(generation, await stateOf(from, generation));
    let last = 1;
    for (let survived = false; !survived; last++) {
      const to = await plainCopy(start, "replica");
      const first = await killedAt(last, from, to, options);
      survived = first.survived;
      const seen = await stateOf(to).catch(ifPresent);
      if (seen) expect(seen).toEqual(states.get(seen.generation));
      if (seen && !options.history) expect(seen.generation).toBeOneOf(exists ? [2, 6] : [6]);

      const second = await killedAt(Number.POSITIVE_INFINITY, from, to, options);
      expect(first.uploaded.length + second.uploaded.length).toBe(exists ? 3 : 4);
      expect(await stateOf(to)).toEqual(states.get(6));
      if (options.history) expect(await logOf(to)).toEqual(await logOf(from));
    }
    expect(last).toBeGreaterThan(12);
  },
);

/** Leaves the files of the source's newest commit in the replica, without their manifest. */
async function uploadOnly(from, to) {
  const before = await dataFiles(to);
  const isCommit =
    before.length > 0 ? isManifestCreate : (op, name) => op === "create" && name === "varve.json";
  const stopped = interrupted(to, isCommit, () => Promise.reject(new Error("killed")));
  await expect(replicate(from, stopped, quick())).rejects.toThrow(/killed/);
  return (await dataFiles(to)).filter((name) => !before.includes(name));
}

test("a file that an earlier run left is read before it is trusted, whatever its size and the listing say", async () => {
  const { from, to } = await pair();
  const left = await uploadOnly(from, to);
  await flipByte(to, left[0], -1);
  const blind = wrap(to, { async *list() {} });
  expect(await replicate(from, blind, quick())).toMatchObject({ files: 1, resumed: 3 });
  expect(await (await open(to)).check()).toMatchObject({ ok: true });
});

test("a run resumes across a collection on the replica, unless that took its files", async () => {
  for (const [keep, expected] of [
    ["1h", { files: 0, resumed: 1 }],
    [0, { files: 1, resumed: 0 }],
  ]) {
    const { from, to, source } = await pair();
    await replicate(from, to);
    await source.put(bulky("big", 100_000));
    await uploadOnly(from, to);
    const replica = await open(to);
    await replica.gc({ keep });
    expect(await replicate(from, to)).toMatchObject(expected);
    await replica.gc({ keep: 0 });
    expect(await stateOf(to)).toEqual(await stateOf(from));
  }
});

test.each([[{}], [{ history: true }]])(
  "the source may be written, merged and collected at any request of a pass with %j",
  async (options) => {
    for (let nth = 1, reached = true; reached; nth++) {
      const { from, to, source } = await pair();
      const before = await stateOf(from);
      let requests = 0;
      const busy = interrupted(
        from,
        () => ++requests === nth,
        async () => {
          await source.put(documents(5, 3));
          await source.merge();
          await source.gc({ keep: 0 });
        },
      );
      const { generation } = await replicate(busy, to, quick(options));
      reached = requests >= nth;
      expect(await stateOf(to)).toEqual(generation === 5 ? before : await stateOf(from));
    }
  },
);

test("a chosen commit that is collected on the way fails as expired", async () => {
  const { from, to, source } = await pair();
  await source.merge();
  const busy = interrupted(from, isDataRead, () => source.gc({ keep: 0 }));
  await expect(replicate(busy, to, quick({ at: 5 }))).rejects.toMatchObject({ code: "expired" });
  await expect(open(to)).rejects.toMatchObject({ code: "not_found" });
});

test.each([
  ["a collection", (_, to) => open(to).then((replica) => replica.gc({ keep: 0 }), ifPresent)],
  ["a second replicator", (from, to) => replicate(from, to, quick())],
  [
    "a second replicator with an older commit",
    (from, to) => replicate(from, to, quick({ at: 4 })).catch(() => {}),
  ],
  [
    "a second replicator with a newer commit, and a collection",
    async (from, to, source) => {
      await source.merge();
      await replicate(from, to, quick());
      await (await open(to)).gc({ keep: 0 });
    },
  ],
])("%s may come between any two requests to the replica", async (_, event) => {
  for (const exists of [false, true]) {
    for (let nth = 1, reached = true; reached; nth++) {
      const { from, to, source } = await pair();
      if (exists) await replicate(from, to, { at: 2 });
      let requests = 0;
      const busy = interrupted(
        to,
        () => ++requests === nth,
        () => event(from, to, source),
      );
      await replicate(from, busy, quick());
      reached = requests >= nth;
      await (await open(to)).gc({ keep: 0 });
      expect(await stateOf(to)).toEqual(await stateOf(from));
      const { segments, deleted } = await source.info();
      expect(await dataFiles(to)).toHaveLength(segments.length + deleted);
    }
  }
});

test("two replicators that run in step agree on every name, and each commit is made once", async () => {
  const { from, to } = await pair();
  const results = await Promise.all(
    [1, 2].map(() => replicate(from, to, quick({ history: true }))),
  );
  expect(results[0].commits + results[1].commits).toBe(5);
  expect(await logOf(to)).toEqual(await logOf(from));
  expect(await dataFiles(to)).toHaveLength(4);
});

test("a collection that planned before a restore was copied does not delete the restored files", async () => {
  const { from, to, source } = await pair();
  const options = quick({ autoGc: false });
  await replicate(from, to, options);
  await source.merge();
  await replicate(from, to, options);
  await source.restore(5);
  options.runtime.time += 7_200_000;
  const collector = await open(
    interrupted(to, isManifestCreate, () => replicate(from, to, options)),
    { runtime: options.runtime },
  );
  await collector.gc({ keep: "1h" });
  expect(await stateOf(to)).toEqual(await stateOf(from));
});

test("a promotion that comes before the manifest wins, and is not undone", async () => {
  const { from, to, source } = await pair();
  await replicate(from, to);
  await source.put(documents(300, 1));
  const racing = interrupted(to, isManifestCreate, () => promote(to));
  await expect(replicate(from, racing, quick({ demote: true }))).rejects.toThrow(
    /is not a replica/,
  );
  expect(await (await open(to)).info()).toMatchObject({ generation: 5, replica: false });
});

test("lost answers cost neither a commit nor a second one", async () => {
  const { from, to } = await pair();
  const answered = new Set();
  const lossy = watched(
    to,
    () => {},
    (operation, name) => {
      if (operation === "read" || name.startsWith("tokens/") || answered.has(name)) return;
      answered.add(name);
      throw new UnavailableError("timed out");
    },
  );
  expect(await replicate(from, lossy, quick({ history: true }))).toMatchObject({
    commits: 5,
    files: 4,
  });
  expect(await logOf(to)).toEqual(await logOf(from));
});

test("an abort stops a pass, and leaves no manifest", async () => {
  const { from, to } = await pair();
  const stop = new AbortController();
  const onProgress = ({ bytes }) => bytes > 0 && stop.abort(new Error("enough"));
  await expect(replicate(from, to, { signal: stop.signal, onProgress })).rejects.toThrow("enough");
  await expect(open(to)).rejects.toMatchObject({ code: "not_found" });
});

test("the manifests of a replica that was deleted in part are not built on", async () => {
  const { from, to } = await pair();
  await replicate(from, to, { history: true });
  await to.delete(["varve.json", ...(await all(to.list("tokens/"))), ...(await dataFiles(to))]);
  await expect(replicate(from, to, quick())).rejects.toThrow(/copied or deleted in part/);
});
