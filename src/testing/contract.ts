import pLimit from "p-limit";
import type { Directory } from "../store/directory.js";
import { hasCode } from "../util/errors.js";
import { allEnded } from "../util/promises.js";
import {
  chunksOf,
  expectAbsent,
  expectFailure,
  expectSame,
  listed,
  noise,
} from "./contract-checks.js";

/** One thing that every Directory must do. */
export interface ContractCase {
  readonly name: string;
  /**
   * Takes an empty Directory, and leaves objects in it. Rejects with an error that says what was
   * wrong.
   */
  run(directory: Directory): Promise<void>;
}

const MIB = 2 ** 20;
const SMALL = noise(1000);

const READING: Record<string, ContractCase["run"]> = {
  async "an object reads back whole"(directory) {
    for (const length of [0, 1, 70_000]) {
      await directory.create(`sizes/${length}`, noise(length));
      expectSame(
        `an object of ${length} bytes`,
        await directory.read(`sizes/${length}`),
        noise(length),
      );
    }
  },

  async "a range gives exactly its bytes"(directory) {
    await directory.create("a", SMALL);
    for (const offset of [undefined, 0, 1, 999, 1000]) {
      const from = offset ?? 0;
      for (const length of new Set([undefined, 0, Math.min(1, 1000 - from), 1000 - from])) {
        const expected = SMALL.subarray(from, length === undefined ? undefined : from + length);
        expectSame(
          `a read of length ${length} at ${offset}`,
          await directory.read("a", { offset, length }),
          expected,
        );
      }
    }
  },

  async "a range past the end is corrupt, never short"(directory) {
    await directory.create("a", SMALL);
    await directory.create("empty", new Uint8Array());
    for (const offset of [995, 1000, 5000]) {
      await expectFailure(
        `reading 10 of 1000 bytes at ${offset}`,
        () => directory.read("a", { offset, length: 10 }),
        "corrupt",
      );
    }
    await expectFailure(
      "reading a byte of an empty object",
      () => directory.read("empty", { length: 1 }),
      "corrupt",
    );
  },

  async "a missing object is not found"(directory) {
    await directory.create("folder/a", SMALL);
    for (const name of ["b", "folder", "folder/b", "folder/a/b"]) {
      for (const range of [{}, { offset: 5, length: 5 }, { length: 0 }]) {
        await expectFailure(
          `reading the missing ${name}`,
          () => directory.read(name, range),
          "not_found",
        );
      }
    }
  },

  async "stored bytes share no memory with the caller's"(directory) {
    const given = noise(3000);
    await directory.create("a", given.subarray(1000, 2000));
    given.fill(0);
    (await directory.read("a")).fill(0);
    expectSame("the object", await directory.read("a"), noise(3000).subarray(1000, 2000));
  },
};

const WRITING: Record<string, ContractCase["run"]> = {
  async "create refuses a name that is taken, and changes nothing"(directory) {
    await directory.create("created", SMALL);
    await directory.upload("uploaded", chunksOf(SMALL, 300));
    for (const name of ["created", "uploaded"]) {
      await expectFailure(
        "creating an object again",
        () => directory.create(name, SMALL),
        "conflict",
      );
      await expectFailure(
        "creating over an object",
        () => directory.create(name, noise(10, 2)),
        "conflict",
      );
      expectSame("the first object", await directory.read(name), SMALL);
    }
  },

  async "of creates that race, exactly one wins"(directory) {
    for (const name of ["a", "b", "c"]) {
      const winners: number[] = [];
      const race = (_: unknown, racer: number) =>
        directory.create(name, noise(2000, racer)).then(
          () => winners.push(racer),
          (error) => hasCode(error, "conflict", "unavailable") || Promise.reject(error),
        );
      await allEnded(Array.from({ length: 8 }, race));
      if (winners.length !== 1) throw new Error(`${winners.length} of 8 racing creates succeeded`);
      expectSame("the winner's object", await directory.read(name), noise(2000, winners[0]));
    }
  },

  async "an object is never seen in part while it is created"(directory) {
    const bytes = noise(MIB);
    let ended = false;
    const watch = async () => {
      while (!ended) {
        const seen = await directory
          .read("a")
          .catch((error) => (hasCode(error, "not_found") ? bytes : Promise.reject(error)));
        expectSame("an object that is being created", seen, bytes);
        await new Promise((resolve) => setTimeout(resolve));
      }
    };
    const creating = directory.create("a", bytes).finally(() => {
      ended = true;
    });
    await allEnded([creating, watch()]);
  },

  async "an upload of any size arrives whole, and not before its end"(directory) {
    for (const length of [0, 1000, 17 * MIB + 1]) {
      const [name, bytes] = [`uploads/${length}.bin`, noise(length)];
      const chunks = async function* () {
        yield new Uint8Array();
        yield* chunksOf(bytes, length > MIB ? MIB + 7 : 300);
        await expectAbsent(directory, name);
      };
      await directory.upload(name, chunks());
      expectSame(`an upload of ${length} bytes`, await directory.read(name), bytes);
    }
  },

  async "an upload may be repeated, even side by side, and replaces a damaged object"(directory) {
    await directory.create("a", noise(2000, 2));
    await allEnded([
      directory.upload("a", chunksOf(SMALL, 300)),
      directory.upload("a", chunksOf(SMALL, 70)),
    ]);
    expectSame("the object", await directory.read("a"), SMALL);
  },

  async "an upload whose source fails passes that error on, and leaves no object"(directory) {
    for (const length of [1000, 9 * MIB]) {
      const failure = new Error("the source failed");
      const chunks = async function* () {
        yield* chunksOf(noise(length), MIB);
        throw failure;
      };
      await expectFailure(
        "an upload whose source fails",
        () => directory.upload("a", chunks()),
        failure,
      );
      await expectAbsent(directory, "a");
    }
  },
};

const LISTING: Record<string, ContractCase["run"]> = {
  async "a listing gives the names with a prefix, ascending"(directory) {
    expectSame("the listing of an empty Directory", await listed(directory, ""), []);
    const names = [
      "books-2/a",
      "books.json",
      "books/10",
      "books/9",
      "books/Z",
      "books/a/b",
      "booksa",
      "c",
    ];
    for (const name of names.toReversed()) await directory.create(name, SMALL);
    for (const prefix of ["", "books", "books/", "books/1", "books/a/", "c", "none", "none/"]) {
      const expected = names.filter((name) => name.startsWith(prefix));
      expectSame(`the listing of "${prefix}"`, await listed(directory, prefix), expected);
    }
  },

  async "names keep their characters"(directory) {
    const names = [
      "__proto__",
      "a b",
      "a%20b",
      "a&b=c;d",
      "a+b",
      "a#b",
      "a'b@c",
      "größe",
      "日本語",
    ].sort();
    for (const [i, name] of names.entries()) await directory.create(name, noise(8, i));
    expectSame("the listing", await listed(directory, ""), names);
    for (const [i, name] of names.entries())
      expectSame(name, await directory.read(name), noise(8, i));
    await directory.delete(names);
    expectSame("the listing after deleting everything", await listed(directory, ""), []);
  },

  async "listings and deletes go beyond a thousand names"(directory) {
    const names = Array.from({ length: 1040 }, (_, i) => `many/${String(i).padStart(4, "0")}`);
    await pLimit(16).map(names, (name) => directory.create(name, new Uint8Array(1)));
    expectSame("the listing", await listed(directory, "many/"), names);
    await directory.delete(names.slice(1));
    expectSame("the listing after the delete", await listed(directory, "many/"), names.slice(0, 1));
  },

  async "delete removes only what it names, overlooks what is missing, and frees the name"(
    directory,
  ) {
    for (const name of ["a", "ab", "b/c"]) await directory.create(name, SMALL);
    await directory.delete([]);
    await directory.delete(["missing", "a", "missing/too"]);
    expectSame("the listing after the delete", await listed(directory, ""), ["ab", "b/c"]);
    await expectFailure("reading a deleted object", () => directory.read("a"), "not_found");
    await directory.create("a", noise(10, 2));
    expectSame("an object under a freed name", await directory.read("a"), noise(10, 2));
  },
};

const ABORTING: Record<string, ContractCase["run"]> = {
  async "an aborted signal stops every operation with its reason"(directory) {
    await directory.create("a", SMALL);
    const reason = new Error("stopped by the caller");
    const signal = AbortSignal.abort(reason);
    await expectFailure("an aborted read", () => directory.read("a", { signal }), reason);
    await expectFailure(
      "an aborted create",
      () => directory.create("b", SMALL, { signal }),
      reason,
    );
    await expectFailure(
      "an aborted upload",
      () => directory.upload("c", chunksOf(SMALL, 300), { signal }),
      reason,
    );
    await expectFailure("an aborted listing", () => listed(directory, "", signal), reason);
    await expectFailure("an aborted delete", () => directory.delete(["a"], { signal }), reason);
    expectSame("the listing after aborted calls", await listed(directory, ""), ["a"]);
  },

  async "an upload that is aborted midway leaves no object"(directory) {
    const [controller, reason] = [new AbortController(), new Error("stopped by the caller")];
    const chunks = async function* () {
      yield SMALL;
      controller.abort(reason);
      yield SMALL;
    };
    const { signal } = controller;
    await expectFailure(
      "an aborted upload",
      () => directory.upload("a", chunks(), { signal }),
      reason,
    );
    await expectAbsent(directory, "a");
  },
};

/**
 * What Varve needs of a Directory, as cases for any test runner. They expect listings that are up
 * to date.
 *
 * @example
 * for (const { name, run } of directoryContract) test(name, () => run(newEmptyDirectory()));
 */
export const directoryContract: readonly ContractCase[] = Object.entries({
  ...READING,
  ...WRITING,
  ...LISTING,
  ...ABORTING,
}).map(([name, run]) => ({ name, run }));
