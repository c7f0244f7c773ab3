// A probe is one way to read. `read(searchable)` must give what `expected(docs)` gives for the
// documents it holds.

import { describeDocs, GROUPS, IDS, inGroup } from "./documents.js";
import { all } from "./world.js";

const found = async (searching) => (await searching).hits.map((hit) => hit.doc);
const EVERY = { limit: 50 };

const PROBES = {
  export: () => ({
    read: async (reader) => describeDocs(await all(reader.export())),
    expected: describeDocs,
  }),

  text: () => ({
    read: async (reader) => describeDocs(await found(reader.search("common", EVERY))),
    expected: describeDocs,
  }),

  keyword({ random }) {
    const group = random.pick(GROUPS);
    return {
      read: async (reader) => describeDocs(await found(reader.search(inGroup(group), EVERY))),
      expected: (docs) => describeDocs(docs.filter((doc) => doc.group === group)),
    };
  },

  get({ random }) {
    const id = random.pick(IDS);
    return {
      read: async (reader) => describeDocs([await reader.get(id)].filter(Boolean)),
      expected: (docs) => describeDocs(docs.filter((doc) => doc.id === id).slice(0, 1)),
    };
  },

  /** In the order of the index sort, so that it ends early in the seeds that have one. */
  sorted: () => ({
    async read(reader) {
      const options = { sort: [{ field: "version", order: "desc" }], limit: 2, exactTotal: false };
      return String((await found(reader.search("common", options))).map((doc) => doc.version));
    },
    expected: (docs) =>
      String(
        docs
          .map((doc) => doc.version)
          .sort((a, b) => b - a)
          .slice(0, 2),
      ),
  }),

  nearest({ random }) {
    const target = random.int(0, 20) + 0.25;
    const distance = ({ embedding }) => Math.abs(embedding[0] - target);
    const query = { knn: { field: "embedding", vector: [target, 1] } };
    return {
      read: async (reader) =>
        String((await found(reader.search(query, { limit: 3 }))).map(distance)),
      expected: (docs) =>
        String(
          docs
            .map(distance)
            .sort((a, b) => a - b)
            .slice(0, 3),
        ),
    };
  },
};

/**
 * Reads in one way or another. When the run has ended, the answer must be right for one of the
 * lists of documents that `candidates()` gives. Returns the error, if the read failed.
 */
export async function probe(world, process, what, reader, candidates) {
  const kind = world.random.pick(
    Object.keys(PROBES).filter((name) => world.settings.vectors || name !== "nearest"),
  );
  const { read, expected } = PROBES[kind](world);
  const { value, error } = await process.attempt(`read ${what} (${kind})`, () => read(reader), [
    "expired",
  ]);
  if (error) return error;
  world.count(`reads: ${kind}`);
  world.atEnd.push(() => {
    const answers = candidates().map(expected);
    const problem = `${process.name} saw [${value}] in ${what} (${kind}), not [${answers.join("] or [")}]`;
    world.demand(answers.includes(value), problem);
  });
}
