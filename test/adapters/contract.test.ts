import { describe, expect, test } from "vitest";
import { CachedDirectory, FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { chunksOf, noise } from "../../src/testing/contract-checks.js";
import { directoryContract } from "../../src/testing/index.js";
import { all, scratchFolder } from "../support/helpers.js";
import { CLOUDS, failureOf, IS_THOROUGH, useServer } from "./clouds.js";

function behavesAsDirectory(open, cases = directoryContract) {
  for (const { name, run } of cases) test(name, () => run(open()));

  test("no name or prefix reaches outside the Directory", async () => {
    const directory = open();
    const refused = { code: "invalid_input" };
    for (const name of ["../a", "/a", "a//b", "a/./b", "a\\b", "a\nb"]) {
      await expect(directory.read(name)).rejects.toMatchObject(refused);
      await expect(directory.create(name, noise(1))).rejects.toMatchObject(refused);
      await expect(directory.upload(name, chunksOf(noise(1), 1))).rejects.toMatchObject(refused);
      await expect(directory.delete([name])).rejects.toMatchObject(refused);
      await expect(all(directory.list(name))).rejects.toMatchObject(refused);
    }
  });

  test("an abort ends an upload whose source has stalled", async () => {
    const controller = new AbortController();
    async function* stalled() {
      yield noise(10);
      setTimeout(() => controller.abort(new Error("enough")));
      await new Promise(() => {});
    }
    await expect(open().upload("a", stalled(), { signal: controller.signal })).rejects.toThrow(
      "enough",
    );
  });
}

describe("memory", () => {
  behavesAsDirectory(() => new MemoryDirectory());

  test("the byte count is exact, and a listing shows one instant", async () => {
    const directory = new MemoryDirectory();
    await directory.create("a", noise(10));
    await directory.upload("b", chunksOf(noise(25), 7));
    await directory.upload("b", chunksOf(noise(25), 7));
    expect(directory.byteLength).toBe(35);
    const listing = directory.list("");
    await listing.next();
    await directory.delete(["b", "b"]);
    await directory.create("c", noise(1));
    expect(await all(listing)).toEqual(["b"]);
    expect(directory.byteLength).toBe(11);
  });
});

describe("a folder", () => behavesAsDirectory(() => new FsDirectory(scratchFolder())));

describe("a disk cache", () =>
  behavesAsDirectory(() => new CachedDirectory(new MemoryDirectory(), { path: scratchFolder() })));

describe.each(CLOUDS)("$kind", (cloud) => {
  const server = useServer(cloud);
  behavesAsDirectory(
    () => server.directory(),
    directoryContract.filter(({ name }) => IS_THOROUGH || !name.includes("a thousand names")),
  );

  test("the prefix books never touches books-2", async () => {
    const [books, neighbour] = ["books", "books-2"].map((prefix) =>
      server.directory(server.location(prefix)),
    );
    await books.create("a", noise(1));
    await neighbour.create("a", noise(2));
    await neighbour.create("b", noise(2));
    expect(await all(books.list(""))).toEqual(["a"]);
    await books.delete(["a", "b", "-2/a"]);
    expect(await all(neighbour.list(""))).toEqual(["a", "b"]);
  });

  test("two uploads of one large file at once both succeed", async () => {
    const [location, bytes] = [server.location(), noise(5 * 2 ** 20 + 9)];
    const directories = [1, 2].map(() => server.directory(location, { partMb: 5 }));
    await Promise.all(
      directories.map((directory) => directory.upload("a", chunksOf(bytes, 2 ** 20))),
    );
    expect(Buffer.compare(await directories[0].read("a"), bytes)).toBe(0);
  });

  test("a missing bucket is named as the cause", async () => {
    const directory = server.directory(
      server.location().replace(`//${server.bucket}/`, `//${server.bucket}-absent/`),
    );
    await expect(directory.create("a", noise(1))).rejects.toMatchObject({
      code: "not_found",
      message: expect.stringMatching(/Create the (bucket|container) first/),
    });
  });

  test("a wrong secret is denied, and is not quoted", async () => {
    const secret = btoa("wrong secret");
    const { credentials } = server.options;
    const wrong = credentials
      ? { credentials: { ...credentials, secretAccessKey: secret } }
      : { accountKey: secret };
    const error = await failureOf(server.directory(undefined, wrong).read("a"));
    expect(error.code).toBe("denied");
    expect(error.message).not.toContain(secret);
  });
});
