import * as fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { openIndex } from "../../src/index.js";
import { parseUnfinishedName, UNFINISHED, unfinishedName } from "../../src/store/names.js";
import { chunksOf, noise } from "../../src/testing/contract-checks.js";
import { all, scratchFolder } from "../support/helpers.js";

// No test can mount NFS or fill a disk, so the system calls are made to answer as those would.
vi.mock("node:fs/promises", async (original) => {
  const real = await original();
  const mocked = ["link", "open", "mkdir", "rename", "unlink", "readdir"];
  return { ...real, ...Object.fromEntries(mocked.map((name) => [name, vi.fn(real[name])])) };
});
const real = await vi.importActual("node:fs/promises");
afterEach(() => vi.resetAllMocks());

const BYTES = noise(100);
const schema = { text: "text" };
const systemError = (code) => Object.assign(new Error(code), { code, syscall: "call" });
const failWith = (code) => () => Promise.reject(systemError(code));
const failing = (code, words) => ({ code, message: expect.stringContaining(words) });

/** Replaces methods of every file that is opened from now on. */
function onOpen(overrides) {
  fs.open.mockImplementation(async (path, ...rest) =>
    Object.assign(await real.open(path, ...rest), overrides(path)),
  );
}

test.each([
  ["ENOSPC", "writeFile", "unavailable", "the disk is full"],
  ["EDQUOT", "sync", "unavailable", "quota"],
  ["EIO", "sync", "unavailable", "EIO"],
  ["EFBIG", "writeFile", "unsupported", "too large"],
])(
  "%s from %s leaves nothing behind, and the call can be repeated",
  async (errno, method, code, words) => {
    const directory = new FsDirectory(scratchFolder());
    onOpen((path) => (path.includes(UNFINISHED) ? { [method]: failWith(errno) } : {}));
    await expect(directory.create("a", BYTES)).rejects.toMatchObject(failing(code, words));
    await expect(directory.upload("a", chunksOf(BYTES, 9))).rejects.toMatchObject(
      failing(code, words),
    );
    expect([await all(directory.list("")), await all(directory.list(UNFINISHED))]).toEqual([
      [],
      [],
    ]);
    fs.open.mockReset();
    await directory.create("a", BYTES);
  },
);

test.each([
  ["EROFS", fs.mkdir, "denied", "read-only"],
  ["EACCES", fs.mkdir, "denied", "permission denied"],
  ["EPERM", fs.link, "unsupported", "no hard links"],
  ["ENOTSUP", fs.link, "unsupported", "no hard links"],
  ["ENOSYS", fs.link, "unsupported", "no hard links"],
])("with %s an index is searched, and writing is refused", async (errno, call, code, words) => {
  const folder = scratchFolder();
  await (await openIndex(folder, { schema })).put([{ text: "kept" }]);
  call.mockClear().mockImplementation(failWith(errno));
  const index = await openIndex(folder);
  expect(await index.count("kept")).toBe(1);
  expect(call).not.toHaveBeenCalled();
  await expect(index.put([{ text: "more" }])).rejects.toMatchObject(failing(code, words));
  await expect(openIndex(scratchFolder(), { schema })).rejects.toMatchObject(failing(code, words));
});

test.each(["EEXIST", "EIO"])(
  "a link that works and then reports %s has created the object",
  async (errno) => {
    const directory = new FsDirectory(scratchFolder());
    fs.link.mockImplementationOnce((from, to) => real.link(from, to).then(failWith(errno)));
    await directory.create("a", BYTES);
    await expect(directory.create("a", BYTES)).rejects.toMatchObject({ code: "conflict" });
  },
);

test.each(["link", "rename", "unlink", "open"])(
  "a virus scanner's passing EPERM from %s is waited out",
  async (call) => {
    const directory = new FsDirectory(scratchFolder());
    const refused = new Set();
    ({ ...fs })[call].mockImplementation((path, ...rest) =>
      refused.size < refused.add(path).size ? failWith("EPERM")() : real[call](path, ...rest),
    );
    await directory.create("a", BYTES);
    await directory.upload("b", chunksOf(BYTES, 9));
    expect(await directory.read("b")).toEqual(BYTES);
    await directory.delete(["b"]);
    expect([await all(directory.list("")), await all(directory.list(UNFINISHED))]).toEqual([
      ["a"],
      [],
    ]);
    expect(refused.size).toBeGreaterThan(0);
  },
);

test("an entry that vanishes during a listing does not hide the others", async () => {
  const directory = new FsDirectory(scratchFolder());
  for (const name of ["a", "b/c"]) await directory.create(name, BYTES);
  fs.readdir.mockImplementation(async (path, options) =>
    options?.withFileTypes ? failWith("ENOENT")() : [...(await real.readdir(path)), "vanished"],
  );
  expect(await all(directory.list(""))).toEqual(["a", "b/c"]);
  expect(await all(directory.list("none/"))).toEqual([]);
});

test("a stale handle is opened again, and then tells whether the file is gone", async () => {
  const directory = new FsDirectory(scratchFolder());
  await directory.create("a", BYTES);
  const goStale = (meanwhile) =>
    fs.open.mockImplementationOnce(async (path) =>
      Object.assign(await real.open(path), {
        read: () => meanwhile(path).then(failWith("ESTALE")),
      }),
    );
  goStale(async () => {});
  expect(await directory.read("a")).toEqual(BYTES);
  goStale(real.unlink);
  await expect(directory.read("a")).rejects.toMatchObject({ code: "not_found" });
});

test("reads that are asked for together open their file once, and leave it closed", async () => {
  const directory = new FsDirectory(scratchFolder());
  await directory.create("a", BYTES);
  fs.open.mockClear();
  const offsets = [0, 10, 95, 90];
  const read = (offset) => directory.read("a", { offset, length: 10 }).catch((error) => error.code);
  expect(await Promise.all(offsets.map(read))).toEqual(
    offsets.map((offset) => (offset === 95 ? "corrupt" : BYTES.slice(offset, offset + 10))),
  );
  expect(fs.open.mock.settledResults.map(({ value }) => value.fd)).toEqual([-1]);
});

test("content is synced before its name appears, and so is every new folder above it", async () => {
  const top = scratchFolder();
  const events = [];
  onOpen((path) => ({
    sync: async () => events.push(path.includes(UNFINISHED) ? "content" : path),
  }));
  fs.link.mockImplementation((from, to) => real.link(from, to).then(() => events.push("link")));
  const directory = new FsDirectory(join(top, "new/index"));
  await directory.create("commits/a", BYTES);
  const eachTime = ["content", "link", join(top, "new/index/commits")];
  expect(events.splice(0)).toEqual([join(top, "new/index"), join(top, "new"), top, ...eachTime]);
  await directory.create("commits/b", BYTES);
  await directory.delete(["commits/a"]);
  expect(events).toEqual([...eachTime, join(top, "new/index/commits")]);
});

test("an upload under way is listed only as unfinished, and deleting that discards it", async () => {
  const directory = new FsDirectory(scratchFolder());
  const seen = {};
  async function* chunks() {
    yield BYTES;
    [seen.objects, seen.unfinished] = [
      await all(directory.list("")),
      await all(directory.list(UNFINISHED)),
    ];
    await directory.delete(seen.unfinished);
  }
  await expect(directory.upload("data/a", chunks())).rejects.toMatchObject({ code: "unavailable" });
  expect(seen.objects).toEqual([]);
  expect(seen.unfinished.map((name) => parseUnfinishedName(name).name)).toEqual(["data/a"]);
});

test("a collection removes a dead writer's temporary file, and nobody else's", async () => {
  const folder = scratchFolder();
  const index = await openIndex(folder, { schema });
  await index.put([{ text: "kept" }]);
  const [segment] = await all(new FsDirectory(folder).list("data/"));
  const left = join(folder, unfinishedName(segment, "dead"));
  await fs.writeFile(left, BYTES);
  await fs.writeFile(join(dirname(left), "notes.txt"), BYTES);
  await index.gc({ keep: 0 });
  expect(await fs.readdir(dirname(left))).toEqual(["notes.txt"]);
  expect(await (await openIndex(folder)).count("kept")).toBe(1);
});

test("a source's own system error comes out of an upload unchanged", async () => {
  const error = systemError("ENOENT");
  const chunks = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(error) }) };
  await expect(new FsDirectory(scratchFolder()).upload("a", chunks)).rejects.toBe(error);
});

test("a file in the place of the folder, and an absurd length, get errors of their own", async () => {
  const directory = new FsDirectory(scratchFolder());
  await directory.create("a", BYTES);
  const inside = new FsDirectory(join(directory.location, "a"));
  await expect(inside.create("b", BYTES)).rejects.toMatchObject(
    failing("invalid_input", "not a folder"),
  );
  await expect(directory.read("a", { length: 2 ** 50 })).rejects.toMatchObject({ code: "corrupt" });
});
