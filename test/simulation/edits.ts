// An edit is a change that both an Index and a Writer take. `send(target, options, process)` makes
// it, and `apply(state)` models it.

import { FilterReader } from "../../src/expert/index.js";
import { GROUPS, IDS, inGroup, newDocument } from "./documents.js";

function put(world) {
  const doc = newDocument(world);
  return {
    kind: "put",
    what: `put ${doc.id}:${doc.group}:${doc.version}`,
    send: (target, options) => target.put(doc, options),
    apply: (state) => state.put(doc),
  };
}

/** Some documents, as a call names them and as the model finds them. */
function select({ random }, by) {
  const [id, group] = [random.pick(IDS), random.pick(GROUPS)];
  return by === "id"
    ? { suffix: "", name: id, given: id, matches: (doc) => doc.id === id }
    : {
        suffix: "ByQuery",
        name: group,
        given: inGroup(group),
        matches: (doc) => doc.group === group,
      };
}

const selecting = (verb, by) => (world) => {
  const { suffix, name, given, matches } = select(world, by);
  const moves = verb === "update" &&
    world.random.chance(0.5) && { group: world.random.pick(GROUPS) };
  const values = verb === "update" ? [{ version: world.newVersion(), ...moves }] : [];
  return {
    kind: verb + suffix,
    what: [verb + suffix, name, ...Object.values(values[0] ?? {})].join(" "),
    send: (target, options) => target[verb + suffix](given, ...values, options),
    apply: (state) => state[verb](matches, ...values),
  };
};

/** From another store, by copying its segments or through a filter, which merges them. */
function addIndexes(world) {
  const group = world.random.chance(0.4) ? world.random.pick(GROUPS) : undefined;
  const isTaken = (doc) => group === undefined || doc.group === group;
  return {
    kind: "addIndexes",
    what: `addIndexes ${group ?? "all"}`,
    async send(target, options, process) {
      const shard = await process.openIndex(await world.shard());
      const source = group
        ? await FilterReader.open(await shard.snapshot(), { query: inGroup(group) })
        : shard;
      return target.addIndexes([source], options);
    },
    apply(state) {
      for (const doc of world.shardDocs.filter(isTaken)) state.put(doc);
    },
  };
}

const EDITS = [
  [put, 14],
  [selecting("delete", "id"), 3],
  [selecting("delete", "query"), 2],
  [selecting("undelete", "id"), 1],
  [selecting("undelete", "query"), 2],
  [selecting("update", "id"), 3],
  [selecting("update", "query"), 3],
  [addIndexes, 1],
].flatMap(([edit, weight]) => Array(weight).fill(edit));

export function anyEdit(world) {
  const edit = world.random.pick(EDITS)(world);
  world.count(`edits: ${edit.kind}`);
  return edit;
}
