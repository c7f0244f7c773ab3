import { GROUPS } from "./model.js";

// An edit is a change that an Index and a Writer both take: `send(target, options)` makes it, and `apply` models it.

function put({ model }) {
  const doc = model.newDocument();
  return {
    what: `put ${doc.id}:${doc.version}`,
    send: (target, options) => target.put(doc, options),
    apply: ({ docs }) => docs.set(doc.id, doc),
  };
}

function deleteById({ model }) {
  const id = model.anyId();
  return {
    what: `delete ${id}`,
    send: (target, options) => target.delete(id, options),
    apply: ({ docs }) => docs.delete(id),
  };
}

function deleteByQuery({ random }) {
  const group = random.pick(GROUPS);
  return {
    what: `delete all ${group}`,
    send: (target, options) => target.deleteByQuery(inGroup(group), options),
    apply({ docs }) {
      for (const doc of docs.values()) if (doc.group === group) docs.delete(doc.id);
    },
  };
}

export const inGroup = (group) => ({ term: { field: "group", value: group } });

const EDITS = [put, put, put, put, put, deleteById, deleteByQuery];

export const anyEdit = (world) => world.random.pick(EDITS)(world);
