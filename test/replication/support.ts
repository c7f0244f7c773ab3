import { join } from "node:path";
import { FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { UnavailableError } from "../../src/index.js";
import { abortable } from "../../src/util/promises.js";
import { openIndex } from "../support/engine.js";
import { all, scratchFolder, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

export const SCHEMA = { body: "text", n: "number" };

let seeds = 0;

/** A clock that only waiting moves, so that retries and pauses take no time. */
export function virtualRuntime() {
  const runtime = {
    time: Date.now(),
    now: () => runtime.time,
    random: seeded(++seeds).next,
    async sleep(ms, signal, background) {
      if (background) return abortable(new Promise(() => {}), signal);
      const until = runtime.time + ms;
      await new Promise(setImmediate);
      signal?.throwIfAborted();
      runtime.time = Math.max(runtime.time, until);
    },
  };
  return runtime;
}

export const quick = (options = {}) => ({ runtime: virtualRuntime(), ...options });

export function open(directory, options = {}) {
  return openIndex(directory, quick({ autoGc: false, maxStaleness: 0, ...options }));
}

export function documents(from, count, words = 12) {
  const random = seeded(from);
  return random.times(count, (i) => ({
    id: `d${from + i}`,
    body: random.times(words, () => random.word()).join(" "),
    n: from + i,
  }));
}

/** A document that takes about `bytes` in a segment, however that is compressed. */
export function bulky(id, bytes) {
  const random = seeded(bytes);
  return {
    id,
    blob: Buffer.from(
      Uint32Array.from({ length: bytes / 4 }, () => random.next() * 2 ** 32).buffer,
    ).toString("base64"),
  };
}

/** An index of three segments, one with deletions, and an empty place for its replica. */
export async function pair(options = {}) {
  const [from, to] = [new MemoryDirectory("source"), new MemoryDirectory("replica")];
  const source = await open(from, { schema: SCHEMA, ...options });
  for (const start of [0, 100, 200]) await source.put(documents(start, 20));
  await source.delete("d3");
  return { from, to, source };
}

/** A writable index in a folder, and a place beside it. */
export async function folders() {
  const root = scratchFolder();
  const [a, b] = [join(root, "a"), join(root, "b")];
  const { from } = await pair();
  const directory = new FsDirectory(a);
  for await (const name of from.list("")) await directory.create(name, await from.read(name));
  return { a, b, source: await open(a) };
}

/** All that a fresh reader sees of a commit. */
export async function stateOf(directory, at = undefined) {
  const snapshot = await (await open(directory)).snapshot({ at });
  const { generation, id, time, kind, userData, schema } = snapshot.info;
  const { hits } = await snapshot.search("w1 w2 w5");
  return {
    generation,
    id,
    time,
    kind,
    userData,
    schema,
    hits,
    documents: await all(snapshot.export()),
  };
}

export const logOf = async (directory) => all((await open(directory)).log());

export const dataFiles = async (directory) =>
  (await all(directory.list("data/"))).filter((n) => !n.endsWith(".tmp"));

/**
 * Calls `before(operation, name, options)` ahead of each request, and `after` once it has taken
 * effect.
 */
export function watched(inner, before, after = () => {}) {
  const around =
    (operation) =>
    async (name, ...rest) => {
      await before(operation, name, rest.at(-1));
      const result = await inner[operation](name, ...rest);
      await after(operation, name);
      return result;
    };
  async function* list(prefix, options) {
    await before("list", prefix);
    yield* inner.list(prefix, options);
  }
  const operations = ["read", "create", "upload", "delete"].map((operation) => [
    operation,
    around(operation),
  ]);
  return wrap(inner, { ...Object.fromEntries(operations), list });
}

/** Runs `event` once, just before the first request that `matches`. */
export function interrupted(inner, matches, event) {
  let happening = null;
  return watched(inner, (operation, name) => {
    if (matches(operation, name)) happening ??= event();
    return happening;
  });
}

export const isDataRead = (operation, name) => operation === "read" && name.startsWith("data/");
export const isManifestCreate = (operation, name) =>
  operation === "create" && name.startsWith("commits/");

/** A Directory that is out of service while its `down` is set. */
export function switchable(inner) {
  const directory = watched(inner, () => {
    directory.requests++;
    if (directory.down) throw new UnavailableError(`${inner.location} is down`);
  });
  return Object.assign(directory, { down: false, requests: 0 });
}

export async function overwrite(directory, name, bytes) {
  await directory.delete([name]);
  await directory.create(name, bytes);
}

export async function flipByte(directory, name, offset) {
  const bytes = await directory.read(name);
  bytes[(offset + bytes.length) % bytes.length] ^= 1;
  await overwrite(directory, name, bytes);
}

/** What any copying tool makes. */
export async function plainCopy(from, name) {
  const copy = new MemoryDirectory(name);
  for await (const file of from.list("")) await copy.create(file, await from.read(file));
  return copy;
}

export async function largestSegment(directory) {
  return (await (await open(directory)).info()).segments.toSorted((a, b) => b.bytes - a.bytes)[0]
    .name;
}
