import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import type { Store } from "../store/store.js";
import { hasCode, NotFoundError, UnavailableError, UnsupportedError } from "../util/errors.js";
import { type Runtime, randomHex } from "../util/runtime.js";
import { Backoff } from "./backoff.js";
import { ignoreDamage } from "./damage.js";
import { newDataName, newTokenName, type Origin, ROOT_NAME } from "./layout.js";
import { type Contents, FORMAT, type Manifest } from "./manifest.js";
import { encodeForCommit } from "./manifest-codec.js";
import { fetchManifest } from "./manifest-files.js";
import type { ManifestLog } from "./manifest-log.js";

export const DEFAULT_RETENTION_MS = 7 * 86_400_000;
/** A store that shows no index may only be slow to, so a probe is created this often. */
const MAX_PROBES = 5;
const TOKEN_BYTES = new TextEncoder().encode("varve\n");
const ATTEMPTS = 6;

function randomUuid(runtime: Runtime): string {
  return randomHex(runtime, 30).replace(/(.{8})(.{4})(.{3})(.{3})/, "$1-$2-4$3-8$4-");
}

/** The first manifest of a new index, which holds no documents. Nothing is written yet. */
export function newRoot(
  contents: Omit<Contents, "segments">,
  retentionMs: number | null,
  runtime: Runtime,
): Manifest {
  const id = randomHex(runtime, 16);
  const time = new Date(runtime.now()).toISOString();
  return {
    format: FORMAT,
    index: randomUuid(runtime),
    sequence: 1,
    written: time,
    commit: { generation: 1, id, time, kind: "create" },
    ...contents,
    segments: [],
    tags: {},
    retentionMs,
    collected: time,
    oldest: 1,
    pins: [],
    epoch: 1,
    swept: 0,
    token: "",
    witness: "",
    retired: [],
    recent: [id],
  };
}

/**
 * Creates a token and returns its name. Each attempt uses a new name, because a request that lands
 * late could otherwise bring back a token that gc has deleted.
 */
export function createToken(store: Store, origin: Origin, io: Io): Promise<string> {
  const attempt = async () => {
    const name = newTokenName(origin, store.runtime);
    await store.create(name, TOKEN_BYTES, io);
    return name;
  };
  const when = (error: unknown) => hasCode(error, "unavailable", "conflict");
  return retry(attempt, { attempts: ATTEMPTS, signal: io.signal, runtime: store.runtime, when });
}

/**
 * Creates an object, and retries with the same bytes until the name has an owner. Returns false if
 * the name was taken, which may have been by an earlier attempt of this call.
 */
export async function createOnce(
  store: Store,
  name: string,
  bytes: Uint8Array,
  io: Io,
): Promise<boolean> {
  try {
    await retry(() => store.create(name, bytes, io), {
      attempts: ATTEMPTS,
      signal: io.signal,
      runtime: store.runtime,
    });
    return true;
  } catch (error) {
    if (hasCode(error, "conflict")) return false;
    throw error;
  }
}

/**
 * Throws unless the store refuses to create an existing object again. `bytes` are the current
 * contents of `name`, so nothing is harmed if the store overwrites it.
 */
export async function proveExclusiveCreate(
  store: Store,
  name: string,
  bytes: Uint8Array,
  io: Io,
): Promise<void> {
  if (!(await createOnce(store, name, bytes, io))) return;
  if (!(await createOnce(store, name, bytes, io))) {
    // The second create was refused, so the store works and the object had been deleted. Undo the
    // first create.
    await store.delete([name], io);
    throw new NotFoundError(
      `${store.location}: ${name} has been deleted since the index was opened. ` +
        'If the rest of the index is still there, run "varve check --repair"',
    );
  }
  throw ignoresConditions(store);
}

function ignoresConditions(store: Store): Error {
  return new UnsupportedError(
    `${store.location}: the store ignores conditional creates: it let an existing object be created again. ` +
      "Writers could overwrite one another's commits there, so Varve only reads from it",
  );
}

/**
 * Throws if the store ignores or rejects conditional creates. It needs no index there, and leaves
 * nothing.
 */
export async function probeConditions(store: Store, origin: Origin, io: Io): Promise<void> {
  const probe = newDataName(origin, "tmp", store.runtime);
  try {
    for (let created = 1; await createOnce(store, probe, TOKEN_BYTES, io); created++) {
      if (created === 1) continue;
      // Another process may have created an index meanwhile, and each gc of that deletes the probe.
      // Nothing deletes its root, so that is the object to try instead.
      const root = await fetchManifest(store, ROOT_NAME, io).catch(ignoreDamage);
      if (root) return await proveExclusiveCreate(store, ROOT_NAME, root.bytes, io);
      if (created === MAX_PROBES) throw ignoresConditions(store);
    }
  } finally {
    await store.delete([probe], io).catch(() => {});
  }
}

/**
 * Creates the index from the unwritten root that `manifestLog` holds. If another process creates
 * one first, `manifestLog` opens that instead. Either way it has a trusted manifest afterwards.
 * Pass `isProbed` if `probeConditions` has been run already.
 */
export async function createIndex(
  manifestLog: ManifestLog,
  io: Io,
  { isProbed = false } = {},
): Promise<void> {
  const { store, latest: proposed } = manifestLog;
  if (!isProbed) await probeConditions(store, proposed, io);
  const token = await createToken(store, proposed, io);
  const root = { ...proposed, token, witness: token };
  const bytes = encodeForCommit(root, undefined, store.location);
  if (await createOnce(store, ROOT_NAME, bytes, io)) {
    manifestLog.root = bytes;
    manifestLog.trust(root);
    manifestLog.confirmedAt = store.runtime.now();
    return;
  }
  for (const backoff = new Backoff(store.runtime); !(await manifestLog.open(io)); ) {
    if (await backoff.wait(io)) continue;
    throw new UnavailableError(
      `${store.location}: the index has been created, but cannot be read yet. Try again`,
    );
  }
  if (manifestLog.latest.index !== root.index) await store.delete([token], io).catch(() => {});
  await manifestLog.newest(io);
}
