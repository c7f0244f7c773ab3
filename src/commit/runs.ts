// A run appends many manifests in a few rounds, where one by one they would take two rounds each.
// Replication uses it to copy a long history.
//
// All the manifests of a run are made in advance, and uploaded together as the run's file. The
// first is then committed as usual. Its `run` member names the file, which fixes the bytes of all
// the others, so anybody may create those, side by side. The last is created after the rest.
//
// Nobody commits on a manifest that has a `run` member: a committer that meets one finishes the run
// first. Until then the history may have holes, and readers take those manifests from the file.

import pLimit from "p-limit";
import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { CorruptionError } from "../util/errors.js";
import { allEnded } from "../util/promises.js";
import { Backoff, BRIEFLY_MS } from "./backoff.js";
import { type Change, nextManifest } from "./change.js";
import { manifestName, newRunName } from "./layout.js";
import type { Manifest } from "./manifest.js";
import { decodeManifest, encodeForCommit } from "./manifest-codec.js";
import type { ManifestLog } from "./manifest-log.js";
import { createOnce } from "./root.js";

const CREATES_AT_ONCE = 64;

type Run = NonNullable<Manifest["run"]>;

/** The encoded manifests of each run that this process has made or read. */
const contents = new WeakMap<Run, Promise<Uint8Array[] | undefined>>();

/**
 * Makes `count` manifests that follow `base`, and uploads the run's file. Returns the first, which
 * the caller commits. `changeOn` gives the change for each parent.
 */
export async function prepareRun(
  store: Store,
  base: Manifest,
  count: number,
  changeOn: (parent: Manifest) => Change,
  io: Io,
): Promise<Manifest> {
  const { runtime, location } = store;
  const run = {
    file: newRunName(base, runtime),
    first: base.sequence + 1,
    last: base.sequence + count,
  };
  const manifests: Manifest[] = [];
  for (let parent = base; parent.sequence < run.last; manifests.push(parent)) {
    parent = nextManifest(
      parent,
      { ...changeOn(parent), run: parent.sequence + 1 < run.last ? run : undefined },
      runtime,
    );
  }
  const encoded = manifests.map((manifest, i) =>
    encodeForCommit(manifest, manifests[i - 1] ?? base, location),
  );
  const decoder = new TextDecoder();
  const bytes = new TextEncoder().encode(JSON.stringify(encoded.map((one) => decoder.decode(one))));
  await createOnce(store, run.file, bytes, io);
  contents.set(run, Promise.resolve(encoded));
  return manifests[0];
}

/** The encoded manifests of a run, or `undefined` if its file is not found or not whole. */
async function readRun(store: Store, run: Run, io: Io): Promise<Uint8Array[] | undefined> {
  const known = await contents.get(run)?.catch(() => undefined);
  if (known) return known;
  const reading = store.readIfPresent(run.file, io).then((bytes) => {
    try {
      const texts: string[] = JSON.parse(new TextDecoder().decode(bytes));
      const encoded = texts.map((text) => new TextEncoder().encode(text));
      for (const one of encoded) decodeManifest(one, run.file, store.location);
      return encoded.length === run.last - run.first + 1 ? encoded : undefined;
    } catch {
      return undefined;
    }
  });
  contents.set(run, reading);
  return reading;
}

/** Reads a manifest that `head` retains, which may so far exist only in the file of its run. */
export async function readBefore(
  manifestLog: ManifestLog,
  head: Manifest,
  sequence: number,
  io: Io,
): Promise<Manifest | undefined> {
  const { store } = manifestLog;
  const { index, run } = head;
  const manifest = await manifestLog.read(index, sequence, io);
  if (manifest || !run || sequence < run.first) return manifest;
  const bytes = (await readRun(store, run, io))?.[sequence - run.first];
  return bytes && decodeManifest(bytes, run.file, store.location);
}

/**
 * Finishes the run that the trusted `base` is a part of, if any. Returns a head that is in none.
 */
export async function finishRun(
  manifestLog: ManifestLog,
  base: Manifest,
  io: Io,
): Promise<Manifest> {
  const { store } = manifestLog;
  let head = base;
  for (const backoff = new Backoff(store.runtime, BRIEFLY_MS); head.run; ) {
    const { index, run } = head;
    const encoded = await readRun(store, run, io);
    if (encoded) {
      const create = (sequence: number) =>
        createOnce(store, manifestName(index, sequence), encoded[sequence - run.first], io);
      const limit = pLimit(CREATES_AT_ONCE);
      await allEnded(encoded.slice(2).map((_, i) => limit(create, run.first + 1 + i)));
      await create(run.last);
    }
    // Without the file, somebody else has probably finished the run.
    head = await manifestLog.newest(io, encoded ? run.last : 1);
    if (encoded) await store.delete([run.file], io).catch(() => {});
    else if (head.sequence < run.last && !(await backoff.wait(io))) {
      if (await lacksOnlyItsLast(manifestLog, head, io)) return { ...head, run: undefined };
      const problem =
        "it is needed to finish a replication that was stopped. Replicate to an empty location";
      throw new CorruptionError(run.file, problem, { location: store.location });
    }
  }
  return head;
}

/**
 * Whether `head` is the last but one of its run, and all before it are there. That is what is left
 * when a finished run loses its last manifest. No other name of the run is still to be created, so
 * a commit may take the last one's place like any other.
 */
async function lacksOnlyItsLast(manifestLog: ManifestLog, head: Manifest, io: Io) {
  const { index, sequence, run } = head;
  if (!run || sequence !== run.last - 1) return false;
  const limit = pLimit(CREATES_AT_ONCE);
  const isStored = async (earlier: number) =>
    (await manifestLog.read(index, earlier, io)) !== undefined;
  const earlier = Array.from({ length: sequence - run.first }, (_, i) => run.first + i);
  return (await allEnded(earlier.map((one) => limit(isStored, one)))).every(Boolean);
}
