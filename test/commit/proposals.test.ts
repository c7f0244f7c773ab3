import { describe, expect, test } from "vitest";
import { nextManifest } from "../../src/commit/change.js";
import { fateOf, newProposalRef, withBatch } from "../../src/commit/proposals.js";
import { newRoot } from "../../src/commit/root.js";
import { instantRuntime, replaceFile } from "../check/support.js";
import { all } from "../support/helpers.js";
import { idsIn, isManifest, staged } from "./stage.js";

const isProposal = (name) => name.startsWith("proposals/");
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, i) => make(i)));

/** Makes the latest commit a shared one, so that the next writers propose at once. */
async function crowded(stage, options = {}) {
  await stage.open(options);
  const indexes = await times(6, () => stage.open(options));
  await Promise.all(indexes.map((index) => index.put({ id: "crowd" })));
  expect(await stage.names("proposals/")).toEqual([]);
}

/** A writer that has left a proposal, and stalls before it asks for the turn to lead. */
async function stalledProposer(stage, call, options = {}) {
  const gate = stage.gate("create", (name) => name.startsWith("turns/"));
  const index = await stage.open(options, gate);
  const outcome = Promise.allSettled([call(index)]).then(([settled]) => settled);
  await gate.reached;
  return { index, outcome, release: gate.release };
}

test.each([8, 100])(
  "%d short-lived writers share commits, with few requests and few segments",
  staged(async (stage, writers) => {
    await stage.open();
    let requests = 0;
    const counting = (inner) =>
      Object.fromEntries(
        ["read", "create", "upload", "list", "delete"].map((operation) => [
          operation,
          (...args) => {
            requests++;
            return inner[operation](...args);
          },
        ]),
      );
    const writeThrice = async (i) => {
      for (let round = 0; round < 3; round++) {
        const index = await stage.open({}, { latencyMs: 40, overrides: counting });
        expect(await index.put({ id: `d${i}-${round}` })).toMatchObject({ added: 1, deleted: 0 });
        await index.close();
      }
    };
    expect(await stage.time(() => times(writers, writeThrice))).toBeLessThan(6000);
    expect(requests / (3 * writers)).toBeLessThanOrEqual(40);
    const index = await stage.open();
    const { documents, segments, generation } = await index.info();
    expect(documents).toBe(3 * writers);
    expect(segments.length).toBeLessThanOrEqual(10);
    expect(generation).toBeLessThan(15);
    expect((await index.check()).damage).toEqual([]);
  }),
);

test(
  "calls that share a commit take effect in order, and each gets its own counts",
  staged(async (stage) => {
    await (await stage.open()).put([
      { id: "a", group: "red" },
      { id: "b", group: "red" },
    ]);
    await crowded(stage);
    const calls = [
      (index) => index.put([{ id: "a", group: "blue" }, { id: "c" }, { id: "c", group: "red" }]),
      (index) => index.updateByQuery("group:red", { group: "green" }),
      (index) => Promise.all([index.delete("b"), index.delete(["b", "c"]), index.put({ id: "a" })]),
      (index) => index.undelete("b"),
    ];
    const writers = [];
    for (const call of calls) writers.push(await stalledProposer(stage, call));
    for (const { release } of writers) release();
    const results = (await Promise.all(writers.map(({ outcome }) => outcome))).flatMap(
      ({ value }) => value,
    );
    expect(results.map((r) => [r.added, r.deleted, r.updated, r.undeleted])).toEqual([
      [2, 1, 0, 0],
      [0, 0, 2, 0],
      [0, 1, 0, 0],
      [0, 1, 0, 0],
      [1, 1, 0, 0],
      [0, 0, 0, 1],
    ]);
    expect(new Set(results.map(({ generation }) => generation)).size).toBe(1);
    const documents = await all((await stage.open()).export());
    expect(documents.sort((a, b) => a.id.localeCompare(b.id))).toEqual([
      { id: "a" },
      { id: "b", group: "green" },
      { id: "crowd" },
    ]);
  }),
);

test(
  "a damaged proposal fails no other, and its writer commits alone",
  staged(async (stage) => {
    await crowded(stage);
    const unlucky = await stalledProposer(stage, (index) => index.put({ id: "unlucky" }));
    await replaceFile(stage.store, (await stage.names("proposals/"))[0], new Uint8Array(9));
    const other = await stage.open();
    const { generation } = await other.put({ id: "other" });
    unlucky.release();
    expect((await unlucky.outcome).value).toMatchObject({ generation: generation + 1, added: 1 });
    expect(await idsIn(other)).toEqual(["crowd", "other", "unlucky"]);
  }),
);

test(
  "another writer takes over from a leader that has died",
  staged(async (stage) => {
    await crowded(stage);
    const dying = (connection) => ({
      async create(name, ...rest) {
        await connection.create(name, ...rest);
        if (name.startsWith("turns/")) connection.crash();
      },
    });
    await expect(
      (await stage.open({}, { overrides: dying })).put({ id: "dead" }),
    ).rejects.toMatchObject({ code: "unknown_outcome" });
    const others = await times(3, () => stage.open());
    const putAll = () => Promise.all(others.map((index, i) => index.put({ id: `d${i}` })));
    expect(await stage.time(putAll)).toBeLessThan(5000);
    expect(await idsIn(others[0])).toEqual(["crowd", "d0", "d1", "d2", "dead"]);
  }),
);

test(
  "a proposal that meets an exclusive writer is withdrawn, and is not applied afterwards",
  staged(async (stage) => {
    await crowded(stage);
    const refused = await stalledProposer(stage, (index) => index.put({ id: "refused" }));
    const index = await stage.open();
    const exclusive = await index.writer({ exclusive: {} });
    refused.release();
    expect((await refused.outcome).reason).toMatchObject({ code: "conflict" });
    await exclusive.close();
    await crowded(stage);
    expect(await idsIn(index)).toEqual(["crowd"]);
  }),
);

test.each([{}, { idempotencyKey: "alone" }])(
  "a write that was given up never undoes a later one (%j)",
  staged(async (stage, options) => {
    await crowded(stage);
    const stop = new AbortController();
    const first = await stalledProposer(stage, (index) =>
      index.put({ id: "a", body: "old" }, { signal: stop.signal }),
    );
    stop.abort();
    first.release();
    expect((await first.outcome).reason).toMatchObject({ code: "unknown_outcome" });
    // The proposal turns up only after the later write, as if its request had been slow.
    const [name] = await stage.names("proposals/");
    const bytes = await stage.store.read(name);
    await stage.store.delete([name]);
    await first.index.put({ id: "a", body: "new" }, options);
    await stage.store.create(name, bytes);
    await crowded(stage);
    expect((await first.index.get("a")).body).toBe("new");
  }),
);

test(
  "a writer whose proposal had an unknown outcome applies it once when it commits again",
  staged(async (stage) => {
    await crowded(stage);
    const overrides = (connection) => ({
      async create(name, ...rest) {
        await connection.create(name, ...rest);
        if (isProposal(name)) connection.setFaults({ throttle: 1 });
      },
    });
    const index = await stage.open({}, { overrides });
    const writer = await index.writer();
    await writer.put({ body: "no id of its own" });
    await expect(writer.commit()).rejects.toMatchObject({ code: "unknown_outcome" });
    const { generation } = await (await stage.open()).put({ id: "other" });
    index.connection.setFaults({});
    expect(await writer.commit()).toMatchObject({ generation, added: 1 });
    expect(await index.info()).toMatchObject({ generation, documents: 3 });
  }),
);

test.each([
  [10, true, "fulfilled"],
  [70, false, "fulfilled"],
  [70, true, "rejected"],
])(
  "a proposer that stalls for %d commits (collected: %s) is %s, and applied once",
  staged(async (stage, commits, collects, status) => {
    await crowded(stage);
    const stalled = await stalledProposer(stage, (index) =>
      index.put({ id: "a", body: "stalled" }),
    );
    const other = await stage.open({}, { latencyMs: 0 });
    const { generation } = await other.put({ id: "other" });
    for (let i = 0; i < commits; i++) await other.put({ id: "a", body: "later" });
    if (collects) await other.gc({ keep: 0 });
    stalled.release();
    const outcome =
      status === "fulfilled" ? { value: { generation } } : { reason: { code: "unknown_outcome" } };
    expect(await stalled.outcome).toMatchObject(outcome);
    expect((await other.get("a")).body).toBe("later");
  }),
);

test(
  "a writer that is alone, or has a condition, a key or user data, leaves no proposal",
  staged(async (stage) => {
    const created = [];
    const overrides = (inner) => ({
      create(name, ...rest) {
        created.push(name);
        return inner.create(name, ...rest);
      },
    });
    await crowded(stage);
    const index = await stage.open({}, { overrides });
    await index.put({ id: "a" }, { ifGeneration: (await index.info()).generation });
    await index.put({ id: "a" }, { idempotencyKey: "key" });
    await index.put({ id: "a" }, { userData: {} });
    await index.put({ id: "a" });
    expect(created.filter(isManifest)).toHaveLength(4);
    expect(created.filter(isProposal)).toEqual([]);
  }),
);

describe("the record in the manifest", () => {
  test("stays bounded, and never gives two answers about one proposal", () => {
    const runtime = instantRuntime();
    const log = [newRoot({ fields: {} }, null, runtime)];
    const proposals = [];
    for (let i = 0; i < 100; i++) {
      const base = log[i];
      const made = Array.from({ length: i < 20 ? 100 : 0 }, () => newProposalRef(base, runtime));
      const applied = made.slice(1).map((proposal) => ({ proposal, counts: [1] }));
      proposals.push(...made.slice(0, 2));
      const change =
        i < 20 ? { kind: "write" as const, proposals: withBatch(base, applied, []) } : {};
      log.push(nextManifest(base, change, runtime));
    }
    const sizes = log.map(
      (manifest) => manifest.proposals?.batches.flatMap(({ applied }) => applied).length ?? 0,
    );
    expect(Math.max(...sizes)).toBe(8 * 99);
    expect(log[100].proposals).toBeUndefined();
    for (const [i, proposal] of proposals.entries()) {
      const fates = log.slice(proposal.after - 1).map((manifest) => fateOf(proposal, manifest).is);
      const settled = i % 2 ? "applied" : "lapsed";
      expect(fates.filter((fate, at) => fate !== fates[at - 1])).toEqual([
        "pending",
        settled,
        "forgotten",
      ]);
      expect(fates[8]).toBe(settled);
    }
  });
});

test(
  "a writer that waits for a leader reads one manifest and one witness to learn its outcome",
  staged(async (stage) => {
    await crowded(stage);
    const gate = stage.gate(
      "read",
      (name) => sent.includes("create proposals") && isManifest(name),
    );
    const sent = [];
    const overrides = (inner) => {
      const { read } = gate.overrides(inner);
      const noting =
        (operation, send) =>
        (name, ...rest) => {
          sent.push(`${operation} ${name.split("/")[0]}`);
          return send(name, ...rest);
        };
      return { read: noting("read", read), create: noting("create", inner.create.bind(inner)) };
    };
    const waiter = await stage.open({}, { overrides });
    sent.length = 0;
    const putting = waiter.put({ id: "a" });
    await gate.reached;
    const { generation } = await (await stage.open()).put({ id: "b" });
    gate.release();
    expect(await putting).toMatchObject({ generation, added: 1 });
    expect(sent).toEqual(["create proposals", "read commits", "read tokens"]);
  }),
);
