import { anyEdit } from "../edits.js";

/** Errors after which a writer still has its changes, and the same call may succeed. */
const PASSING = ["unavailable", "unknown_outcome", "corrupt"];

/** Gives a writer some edits, with flushes between them, and returns those that it took. */
export async function stage(world, process, writer) {
  const taken = [];
  for (let left = world.random.int(1, 4); left > 0 && !process.crashed; left--) {
    const edit = anyEdit(world);
    if (!(await process.attempt(edit.what, () => edit.send(writer), ["expired"])).error) taken.push(edit);
    if (world.random.chance(0.6)) continue;
    await process.attempt("flush", () => writer.flush(), ["expired"]);
    await world.pause();
  }
  return taken;
}

/** Commits, again and again if that fails. If it gives up, it rolls back. Returns what the last attempt gave. */
export async function commitStaged(world, process, writer, what, effect, send = (signal) => writer.commit({ signal })) {
  const { random, model, clock } = world;
  const call = model.begin(process, what, effect);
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
    outcome = await process.attempt(what, () => send(impatience.signal), {
      includes: (code) => expected().includes(code),
    });
    call.doubted ||= outcome.error?.code === "unknown_outcome";
    if (![...PASSING, "aborted"].includes(outcome.error?.code)) break;
    await world.pause();
  }
  model.end(call, outcome);
  if (outcome.error) await process.attempt("rollback", () => writer.rollback());
  return outcome;
}

async function writeBatches(world, process, options) {
  const { random, model } = world;
  const index = await process.open();
  const writer = index && (await process.attempt("open a writer", () => index.writer(options), ["conflict"])).value;
  const generations = [];
  for (let round = 0, rounds = writer ? random.int(1, 3) : 0; round < rounds && !process.crashed; round++) {
    const replaces = options.replace && round === 0;
    const edits = await stage(world, process, writer);
    const apply = (state) => {
      if (replaces) state.docs.clear();
      for (const edit of edits) edit.apply(state);
    };
    const what = `${replaces ? "replace with" : "commit"} [${edits.map((edit) => edit.what).join(", ")}]`;
    const { value, error } = await commitStaged(world, process, writer, what, { apply });
    if (value?.applied) generations.push(value.generation);
    if (error && replaces) break;
  }
  if (writer) {
    let tries = 3;
    while ((await process.attempt("close", () => writer.close(), ["conflict", "expired"])).error && --tries > 0);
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
  return writeBatches(world, process, { ramBudgetMb: random.pick([0.001, 16, 16]), replace: random.chance(0.1) });
}

export function exclusiveWriter(world, process) {
  const { random } = world;
  return writeBatches(world, process, {
    exclusive: { wait: random.pick([0, 3000]), lease: random.pick([2000, 8000]) },
  });
}
