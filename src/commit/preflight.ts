// The checks that a commit makes beside its uploads. The protocol itself needs none of them. They
// are for what operators and services do to a store: restoring a backup, deleting manifests, or
// ceasing to honour conditional creates.

import type { Io } from "../store/io.js";
import { Backoff, BRIEFLY_MS } from "./backoff.js";
import { manifestsGone } from "./diagnosis.js";
import { ROOT_NAME, startedName } from "./layout.js";
import { idOf, type Manifest } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";
import { proveExclusiveCreate } from "./root.js";

/** How long a proof of conditional creates lasts for a writer that nobody else commits beside. */
const PROOF_LASTS_MS = 60_000;

/** By open index: when conditional creates were last proven, and the last manifest that it made. */
const proofs = new WeakMap<ManifestLog, { provenAt: number; ownId?: string }>();

/**
 * The newest manifest, verified against the store. Throws if that is the root although the index
 * has had commits, because a write or a gc would then bury the data of the lost ones.
 */
export async function verifiedHead(manifestLog: ManifestLog, io: Io): Promise<Manifest> {
  const { store, latest } = manifestLog;
  const hasStarted = async () =>
    (await store.readIfPresent(startedName(latest.index), io)) !== undefined;
  let [head, started] = await Promise.all([
    manifestLog.newestVerified(io),
    latest.sequence === 1 ? hasStarted() : undefined,
  ]);
  if (head.sequence > 1) return head;
  started ??= await hasStarted();
  // The first commit may have been made just now, and the store may be slow to show it.
  for (const backoff = new Backoff(store.runtime, BRIEFLY_MS); started && head.sequence === 1; ) {
    if (!(await backoff.wait(io))) throw manifestsGone(store.location);
    head = await manifestLog.newestVerified(io);
  }
  return head;
}

/** Records that the index has a manifest besides its root. A failure only loses that evidence. */
export async function markStarted(manifestLog: ManifestLog, index: string, io: Io): Promise<void> {
  await manifestLog.store.create(startedName(index), new Uint8Array(), io).catch(() => {});
}

/**
 * Whether a commit on `base` must prove that the store still refuses a second create. Two writers
 * can only overwrite each other's manifest if they have the same base, and at most one of them made
 * that base. So a proof by each writer that builds on another's manifest protects them all.
 */
export function needsProof(manifestLog: ManifestLog, base: Manifest): boolean {
  const last = proofs.get(manifestLog);
  if (!last || !isOwnManifest(manifestLog, base)) return true;
  return Math.abs(manifestLog.store.runtime.now() - last.provenAt) >= PROOF_LASTS_MS;
}

/** Throws `unsupported` if the store lets the root be created again. */
export async function proveConditions(manifestLog: ManifestLog, io: Io): Promise<void> {
  await proveExclusiveCreate(manifestLog.store, ROOT_NAME, manifestLog.root as Uint8Array, io);
  proofs.set(manifestLog, { provenAt: manifestLog.store.runtime.now() });
}

/** Notes a manifest that this open index has committed, after a proof. */
export function noteOwnManifest(manifestLog: ManifestLog, manifest: Manifest): void {
  const provenAt = proofs.get(manifestLog)?.provenAt ?? Number.NEGATIVE_INFINITY;
  proofs.set(manifestLog, { provenAt, ownId: idOf(manifest) });
}

/** Whether `manifest` is the last one that this open index has committed. */
export function isOwnManifest(manifestLog: ManifestLog, manifest: Manifest): boolean {
  return proofs.get(manifestLog)?.ownId === idOf(manifest);
}
