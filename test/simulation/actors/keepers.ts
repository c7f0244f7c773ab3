import { schemaOf } from "../documents.js";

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
  const merge = (index) =>
    index.merge(world.random.pick([{}, {}, { maxSegments: 2 }, { deletesOnly: true }]));
  return repeatedly(world, process, 2, (index) =>
    process.attempt("merge", () => merge(index), ["conflict", "expired"]),
  );
}

export function collector(world, process) {
  return repeatedly(world, process, 3, (index) => {
    const keep = world.random.pick([0, 0, 150, 1000, undefined]);
    return process.attempt(`gc, keeping ${keep}`, () => index.gc({ keep }));
  });
}

/** Finds no damage, whatever is written and collected meanwhile. */
export function checker(world, process) {
  return repeatedly(world, process, 1, async (index) => {
    const { value } = await process.attempt("check", () => index.check(), ["expired", "not_found"]);
    if (!value) return;
    world.count("checks");
    world.demand(
      value.ok || process.misled,
      `${process.name} found damage: ${value.damage[0]?.problem}`,
    );
  });
}

export function schemaChanger(world, process) {
  return repeatedly(world, process, 2, (index) => {
    const name = world.random.pick(["shelf", "price"]);
    const effect = { apply: () => {}, yields: ({ fields }) => Object.hasOwn(fields, name) };
    return process.model.commit(process, `add the field ${name}`, effect, () =>
      index.addFields({ [name]: "number" }),
    );
  });
}

/** Opens the index in create mode. It gives the index a sort, or takes that away. */
export async function recreator(world, process) {
  const { random, settings, site } = world;
  await world.clock.sleep(random.int(0, 400));
  const sort = random.pick([undefined, [{ field: "group", order: "asc" }]]);
  const open = async () =>
    void (await process.openIndex(site, { schema: schemaOf(settings), sort, replace: true }));
  await site.model.commit(process, "open afresh", { apply: (state) => state.reset() }, open);
}

/** Tags, untags and restores. */
export function historian(world, process) {
  const { random } = world;
  const { model } = process;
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
      const apply = (state) => state.reset(model.states[state.tags.get(at) ?? at]);
      return model.commit(process, `restore ${at}`, { apply }, () => index.restore(at), gone);
    };
    return random.pick([tag, tag, untag, restore, restore])();
  });
}
