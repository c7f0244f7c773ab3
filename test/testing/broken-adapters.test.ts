import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { ConflictError } from "../../src/index.js";
import { concat } from "../../src/store/file-output.js";
import { chunksOf } from "../../src/testing/contract-checks.js";
import { directoryContract } from "../../src/testing/index.js";
import { all, wrap } from "../support/helpers.js";

const overwrite = (inner, name, bytes) => inner.upload(name, chunksOf(bytes, bytes.length));
const relist = (inner, change) =>
  async function* (prefix, options) {
    yield* change(await all(inner.list(prefix, options)));
  };

/** A mistake, the beginning of the name of a case that must catch it, and the operations that make it. */
const MISTAKES = [
  [
    "overwrites on create",
    "create refuses",
    (inner) => ({ create: (name, bytes) => overwrite(inner, name, bytes) }),
  ],
  [
    "looks before it creates",
    "of creates that race",
    (inner) => ({
      async create(name, bytes) {
        if ((await all(inner.list(name))).length > 0) throw new ConflictError("taken");
        await overwrite(inner, name, bytes);
      },
    }),
  ],
  [
    "shows a name before its content",
    "an object is never seen in part",
    (inner) => ({
      async create(name, bytes) {
        await inner.create(name, new Uint8Array());
        await new Promise((resolve) => setTimeout(resolve, 5));
        await overwrite(inner, name, bytes);
      },
    }),
  ],
  [
    "ignores the offset",
    "a range gives",
    (inner) => ({ read: (name, options) => inner.read(name, { length: options?.length }) }),
  ],
  [
    "returns short reads",
    "a range past the end",
    (inner) => ({
      read: async (name, { offset = 0, length = Infinity } = {}) =>
        (await inner.read(name)).slice(offset, offset + length),
    }),
  ],
  [
    "throws errors without codes",
    "a missing object",
    (inner) => ({
      read: (name, options) =>
        inner.read(name, options).catch(() => Promise.reject(new Error("404"))),
    }),
  ],
  [
    "hands out its own memory",
    "stored bytes share",
    () => {
      const held = new Map();
      return {
        create: async (name, bytes) => held.set(name, bytes.slice()),
        read: async (name) => held.get(name),
      };
    },
  ],
  [
    "keeps chunks without copying them",
    "an upload of any size",
    (inner) => ({
      upload: async (name, chunks) => overwrite(inner, name, concat(await all(chunks))),
    }),
  ],
  [
    "publishes what it has of a failed upload",
    "an upload whose source fails",
    (inner) => ({
      upload: (name, chunks) =>
        inner.upload(name, chunks).finally(() => inner.create(name, new Uint8Array(1))),
    }),
  ],
  ["keeps a damaged object", "an upload may be repeated", () => ({ upload: async () => {} })],
  [
    "lists in another order",
    "a listing gives",
    (inner) => ({ list: relist(inner, (names) => names.sort((a, b) => a.localeCompare(b))) }),
  ],
  [
    "lists one page only",
    "listings and deletes",
    (inner) => ({ list: relist(inner, (names) => names.slice(0, 1000)) }),
  ],
  [
    "deletes one batch only",
    "listings and deletes",
    (inner) => ({ delete: (names) => inner.delete(names.slice(0, 1000)) }),
  ],
  [
    "lists names in URL encoding",
    "names keep",
    (inner) => ({ list: relist(inner, (names) => names.map(encodeURI)) }),
  ],
  [
    "deletes by prefix",
    "delete removes only",
    (inner) => ({
      delete: async (names) =>
        inner.delete((await Promise.all(names.map((name) => all(inner.list(name))))).flat()),
    }),
  ],
  [
    "ignores the signal",
    "an aborted signal",
    (inner) => ({ delete: (names) => inner.delete(names) }),
  ],
  [
    "finishes an aborted upload",
    "an upload that is aborted",
    (inner) => ({ upload: (name, chunks) => inner.upload(name, chunks) }),
  ],
];

test.each(MISTAKES)("the contract catches an adapter that %s", async (_, caseName, overrides) => {
  const { run } = directoryContract.find(({ name }) => name.startsWith(caseName));
  const inner = new MemoryDirectory();
  await expect(run(wrap(inner, overrides(inner)))).rejects.toThrow(
    /must fail|, not |racing creates/,
  );
});
