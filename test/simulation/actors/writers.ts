import { deleteDocuments, leavesOf } from "../../../src/expert/index.js";
import { anyEdit } from "../edits.js";
import { probe } from "../probes.js";

/** Errors after which a writer still has its changes, and the same call may succeed. */
const PASSING = ["unavailable", "unknown_outcome", "corrupt"];

/**
 * The numbers come from a snapshot, which merges and other writers may leave behind before the
 * commit.
 */
function deleteByNumber(world, index) {
  let id = "";
  world.count("edits: deleteDocuments");
  return {
    what: "delete by number",
    async send(writer) {
      const leaf = world.random.pick(leavesOf(await index.snapshot()));
      if (!leaf) return;
      const number = world.random.pick([...leaf.liveDocs()]);
      [{ id }] = await leaf.documents([number]);
      await deleteDocuments(writer, leaf, [number]);
    },
    apply: (state) => state.delete((doc) => doc.id === id),
  };
}

/** Gives a writer some edits, with flushes between them, and returns those that it took. */
async function stage(world, process, index, writer) {
  const taken = [];
  for (let left = world.random.int(1, 5); left > 0 && !process.crashed; left--) {
    const edit = world.random.chance(0.06) ? deleteByNumber(world, index) : anyEdit(world);
    if (
      !(await process.attempt(edit.what, () => edit.send(writer, {}, process), ["expired"])).error
    )
      taken.push(edit);
    if (world.random.chance(0.7)) continue;
    await process.attempt("flush", () => writer.flush(), ["expired"]);
    await world.pause();
  }
  return taken;
}

/** Opens a near-real-time reader, which must show `apply` on a recent commit. */
async function preview(world, process, index, writer, apply) {
  const { model, site } = process;
  const first = index.readers.manifestLog.trusted?.commit.generation ?? 1;
  const { value: reader } = await process.attempt(
    "open the writer's reader",
    () => writer.reader(),
    ["expired"],
  );
  if (!reader) return undefined;
  world.count("readers: near-real-time");
  const last = site.head.commit.generation;
  const candidates = () =>
    model.states
      .slice(first, last + 1)
      .flatMap((base) => [...base.outcomes(apply)].map(({ docs }) => [...docs.values()]));
  return {
    look: () => probe(world, process, "the writer's reader", reader, candidates),
    close: () => reader.close(),
  };
}

/**
 * Commits, again and again if that fails. If it gives up, it rolls back. Returns what the last
 * attempt gave.
 */
async function commitStaged(world, process, writer, what, apply) {
  const { random, clock } = world;
  const { model } = process;
  const ifGeneration = random.chance(0.1) ? Math.max(1, model.acknowledged) : undefined;
  const key = random.chance(0.1) ? `batch-${world.newVersion()}` : undefined;
  const call = model.begin(process, what, { apply, key, ifGeneration });
  let outcome = {};
  for (let tries = random.int(1, 4); tries > 0; tries--) {
    const impatience = new AbortController();
    const reason = Object.assign(new Error("aborted"), { code: "aborted" });
    if (random.chance(0.1)) clock.sleep(random.int(0, 100)).then(() => impatience.abort(reason));
    const expected = () => [
      "conflict",
      "expired",
      ...(impatience.signal.aborted || call.doubted ? ["aborted", "unknown_outcome"] : []),
    ];
    outcome = await process.attempt(
      what,
      () => writer.commit({ ifGeneration, idempotencyKey: key, signal: impatience.signal }),
      {
        includes: (code) => expected().includes(code),
      },
    );
    call.doubted ||= outcome.error?.code === "unknown_outcome";
    if (![...PASSING, "aborted"].includes(outcome.error?.code)) break;
    await world.pause();
  }
  model.end(call, outcome);
  if (outcome.error) await process.attempt("rollback", () => writer.rollback());
  return outcome;
}

async function writeBatches(world, process, options) {
  const { random } = world;
  const { model } = process;
  const index = await process.open();
  const writer =
    index &&
    (await process.attempt("open a writer", () => index.writer(options), ["conflict"])).value;
  const generations = [];
  for (
    let round = 0, rounds = writer ? random.int(1, 3) : 0;
    round < rounds && !process.crashed;
    round++
  ) {
    const replaces = options.replace && round === 0;
    const edits = await stage(world, process, index, writer);
    const apply = (state) => {
      if (replaces) state.reset();
      for (const edit of edits) edit.apply(state);
    };
    const what = `${replaces ? "replace with" : "commit"} [${edits.map((edit) => edit.what).join(", ")}]`;
    const reader = random.chance(0.25)
      ? await preview(world, process, index, writer, apply)
      : undefined;
    if (random.chance(0.5)) await reader?.look();
    const { value, error } = await commitStaged(world, process, writer, what, apply);
    await reader?.look();
    await reader?.close();
    if (value?.applied) generations.push(value.generation);
    if (error && replaces) break;
  }
  if (writer) {
    let tries = 3;
    while (
      (await process.attempt("close", () => writer.close(), ["conflict", "expired"])).error &&
      --tries > 0
    );
    if (tries === 0) process.crash();
  }
  await index?.close();
  if (!options.exclusive) return;
  world.atEnd.push(() => {
    for (let generation = generations[0]; generation < generations.at(-1); generation++) {
      world.demand(
        model.senderOf(generation) === process,
        `generation ${generation} passed the lease of ${process.name}`,
      );
    }
  });
}

/** Writes in batches, with a budget that may be small enough to flush by itself. */
export function batchWriter(world, process) {
  const { random } = world;
  return writeBatches(world, process, {
    ...random.pick([{ ramBudgetMb: 0.001 }, { maxBufferedDocs: 1 }, { maxBufferedDeletes: 1 }, {}]),
    replace: random.chance(0.1),
  });
}

export function exclusiveWriter(world, process) {
  const { random } = world;
  return writeBatches(world, process, {
    exclusive: { wait: random.pick([0, 3000]), lease: random.pick([1000, 2000, 8000]) },
  });
}
