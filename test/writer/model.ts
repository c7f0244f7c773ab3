// What an index should hold, as a map from id to document. It shares no code with the writer.

export const valuesOf = (doc, field) => [doc[field] ?? []].flat();

export class Model {
  /**
   * By id: `doc`, and whether it is `deleted`. A merge may have dropped one that is `unsure`. That is so of a document
   * that has been deleted, unless the index is known to have held it when the transaction was committed.
   */
  entries = new Map();

  get docs() {
    return [...this.entries.values()].filter(({ deleted }) => !deleted).map(({ doc }) => doc);
  }

  /** The model after a transaction: a list of `{ put }`, and of `{ selects, action }` with a patch or a verb. */
  after(steps) {
    const next = new Model();
    for (const [id, entry] of this.entries) next.entries.set(id, { ...entry, own: false });
    for (const { put, selects, action } of steps) {
      if (put) {
        next.entries.delete(put.id);
        next.entries.set(put.id, { doc: put, own: true });
      } else {
        for (const entry of next.entries.values()) if (selects(entry.doc)) edit(entry, action);
      }
    }
    for (const entry of next.entries.values()) entry.unsure ||= entry.deleted;
    return next;
  }

  /** Learns which of the unsure documents the index still has. */
  settle(liveIds, deletedIds) {
    for (const [id, entry] of this.entries) {
      if (entry.unsure && !(entry.deleted ? deletedIds : liveIds).has(id)) this.entries.delete(id);
      entry.unsure = false;
    }
  }
}

function edit(entry, action) {
  if (action === "delete") {
    entry.deleted = true;
    entry.unsure ||= entry.own;
  } else if (action === "undelete") {
    entry.deleted = false;
  } else if (!entry.deleted) {
    entry.doc = Object.fromEntries(
      Object.entries({ ...entry.doc, ...action }).filter(([, value]) => value !== null),
    );
  }
}
