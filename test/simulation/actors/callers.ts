import { anyEdit } from "../edits.js";

/** Writes through the index's own calls, some of them at once so that they share a commit. */
export async function caller(world, process) {
  const { random } = world;
  const { model } = process;
  const index = await process.open();
  if (!index) return;
  for (let round = random.int(1, 3); round > 0 && !process.crashed; round--) {
    const edits = random.times(random.pick([1, 1, 2, 3]), () => anyEdit(world));
    const ifGeneration = random.chance(0.15) ? Math.max(1, model.acknowledged) : undefined;
    const send = (edit) => () => edit.send(index, { ifGeneration }, process);
    await Promise.all(
      edits.map((edit) =>
        model.commit(process, edit.what, { ...edit, ifGeneration }, send(edit), ["expired"]),
      ),
    );
    await world.pause();
  }
  await index.close();
}

/**
 * A function with an idempotency key. Each call runs it in the given process, and tells whether it
 * succeeded.
 */
export function keyedFunction(world) {
  const edit = anyEdit(world);
  const key = `event-${world.newVersion()}`;
  return async (process) => {
    const index = await process.open();
    if (!index) return false;
    const send = () => edit.send(index, { idempotencyKey: key }, process);
    const { error } = await process.model.commit(
      process,
      `${edit.what} as ${key}`,
      { ...edit, key },
      send,
      ["expired"],
    );
    await index.close();
    return !error;
  };
}

/** A function that its platform runs again until it succeeds, and sometimes twice at once. */
export async function retriedFunction(world, first) {
  const { random } = world;
  const invoke = keyedFunction(world);
  const duplicate =
    random.chance(0.6) && world.pause(3).then(() => invoke(world.spawn("duplicate")));
  for (let tries = 1, done = await invoke(first); !done && tries < 3; tries++)
    done = await invoke(world.spawn("retry"));
  await duplicate;
}
