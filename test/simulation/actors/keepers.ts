const TAGS = ["one", "two"];

async function repeatedly(world, process, most, act) {
  const index = await process.open();
  for (let left = index ? world.random.int(1, most) : 0; left > 0 && !process.crashed; left--) {
    await world.clock.sleep(world.random.int(0, 200));
    await world.pause();
    await act(index);
  }
  await index?.close();
}

export function merger(world, process) {
  const merge = (index) => index.merge({ maxSegments: world.random.pick([1, 1, 2]) });
  return repeatedly(world, process, 2, (index) =>
    process.attempt("merge", () => merge(index), ["conflict", "expired"]),
  );
}

export function collector(world, process) {
  return repeatedly(world, process, 4, (index) => {
    const keep = world.random.pick([0, 0, 150, 1000, undefined]);
    return process.attempt(`gc, keeping ${keep}`, () => index.gc({ keep }));
  });
}

/** Tags, untags and restores. */
export function historian(world, process) {
  const { random, model } = world;
  const gone = ["expired", "not_found"];
  return repeatedly(world, process, 3, (index) => {
    const name = random.pick(TAGS);
    const generation = Math.max(1, model.acknowledged - random.int(0, 3));
    // These two calls do not tell which generation they made.
    const silently = (call) => async () => void (await call());
    const tag = () => {
      const apply = ({ tags }) => tags.set(name, generation);
      const send = silently(() => index.tag(name, { at: generation }));
      return model.commit(process, `tag ${generation} as ${name}`, { apply }, send, gone);
    };
    const untag = () => {
      const apply = ({ tags }) => tags.delete(name);
      return model.commit(
        process,
        `untag ${name}`,
        { apply },
        silently(() => index.untag(name)),
        gone,
      );
    };
    const restore = () => {
      const at = random.pick([name, generation, generation]);
      const apply = (state) => {
        state.docs = new Map(model.states[state.tags.get(at) ?? at]?.docs);
      };
      return model.commit(process, `restore ${at}`, { apply }, () => index.restore(at), gone);
    };
    return random.pick([tag, tag, untag, restore, restore])();
  });
}
