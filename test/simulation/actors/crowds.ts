import { anyEdit } from "../edits.js";

/** Opens the index, makes one or two changes at once, and closes it. */
export async function invoke(world, process) {
  const { random } = world;
  const index = await process.open();
  if (!index) return;
  const edits = random.times(random.chance(0.15) ? 2 : 1, () => anyEdit(world));
  const commit = (edit) =>
    process.model.commit(process, edit.what, edit, () => edit.send(index, {}, process), [
      "expired",
    ]);
  await Promise.all(edits.map(commit));
  await index.close();
}

/** Short-lived writers that start at about the same time, and so share commits. */
export async function crowd(world) {
  const { random, clock } = world;
  const size = random.chance(0.12) ? random.int(20, 24) : random.int(3, 5);
  const spreadMs = random.pick([0, 100, 600]);
  if (size >= 20) world.count("crowds of 20 or more");
  const member = async () => {
    await clock.sleep(random.next() * spreadMs);
    await invoke(world, world.spawn("function"));
  };
  await Promise.all(random.times(size, member));
}
