import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { all, wrap } from "../support/helpers.js";

export const schema = { body: "text", tag: "keyword", n: "number", when: "date", ok: "boolean" };
export const NO_MERGES = { select: () => [] };

export const range = (length, make = (i) => i) => Array.from({ length }, (_, i) => make(i));
export const docsIn = (searchable) => all(searchable.export());
export const idsIn = async (searchable) => (await docsIn(searchable)).map(({ id }) => id);
export const segmentSizes = async (index) =>
  (await index.info()).segments.map(({ maxDoc }) => maxDoc);

/** A new index in memory. It notes the events of its writers, and `again` opens it as another process would. */
export async function fresh({ writer = {}, directory = new MemoryDirectory(), ...options } = {}) {
  const events = [];
  const onEvent = (event) => events.push(event);
  const index = await openIndex(directory, {
    schema,
    maxStaleness: 0,
    writer: { onEvent, ...writer },
    ...options,
  });
  return Object.assign(index, {
    events: (type) => events.filter((event) => type === undefined || event.type === type),
    again: (more = {}) =>
      openIndex(directory, { maxStaleness: 0, writer: { mergePolicy: NO_MERGES }, ...more }),
    dataFiles: () => all(directory.list("data/")),
  });
}

/** A new index with one segment for each batch. */
export async function filled(batches, options = {}) {
  const index = await fresh({ ...options, writer: { mergePolicy: NO_MERGES, ...options.writer } });
  for (const batch of batches) await index.put(batch);
  return index;
}

/** A store in memory. `before(operation, name, options)` is awaited ahead of each read, create and upload, and may throw. */
export function watched(before) {
  const store = new MemoryDirectory();
  const watch = (operation) => [
    operation,
    async (name, ...rest) => {
      await before(operation, name, rest.at(-1));
      return store[operation](name, ...rest);
    },
  ];
  return wrap(store, Object.fromEntries(["read", "create", "upload"].map(watch)));
}
