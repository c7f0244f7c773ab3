import { ignoreDamage } from "../commit/damage.js";
import { DAMAGED, manifestName, newDataName } from "../commit/layout.js";
import { allFilesOf, type Manifest } from "../commit/manifest.js";
import { encodeManifest } from "../commit/manifest-codec.js";
import { readManifest } from "../commit/manifest-files.js";
import { keyOf, withCopies } from "../commit/retained-files.js";
import { createOnce } from "../commit/root.js";
import type { IndexCopy } from "../replication/lineage.js";
import { DataFile } from "../store/data-file.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import type { Store } from "../store/store.js";
import { randomHex } from "../util/runtime.js";
import { restoreFile } from "./heal.js";

/** The members of a manifest that are the same in every copy of a commit, file names apart. */
export type CommitContents = Pick<
  Manifest,
  "commit" | "fields" | "sort" | "segments" | "keys" | "keyFiles"
>;

export function contentsOf(manifest: CommitContents): CommitContents {
  const { commit, fields, sort, segments, keys, keyFiles } = manifest;
  return { commit, fields, sort, segments, keys, keyFiles };
}

/** One repair of a manifest log: the stores that it works on, and a record of what it has done. */
export class Mending {
  /** The objects that have been replaced, or whose loss no longer matters. */
  readonly mended = new Set<string>();
  /** Generations that cannot be read any more, and those that were copied from the replica. */
  readonly lost = new Set<number>();
  readonly recovered = new Set<number>();

  constructor(
    readonly store: Store,
    readonly replica: IndexCopy | undefined,
    readonly io: Io,
  ) {}

  /** The replica, if it is a copy of `index`. An unrelated index can supply data files at most. */
  replicaOf(index: string): IndexCopy | undefined {
    return this.replica?.head.index === index ? this.replica : undefined;
  }

  /**
   * Stores a manifest under a name that is missing or damaged. Damaged bytes are kept aside first.
   * Returns false, and stores nothing, if another process has put a sound manifest there.
   */
  async put(manifest: Manifest, { evenIfSound = false } = {}): Promise<boolean> {
    const { store, io } = this;
    const name = manifestName(manifest.index, manifest.sequence);
    const bytes = encodeManifest(manifest);
    const damaged = await store.readIfPresent(name, io);
    if (!damaged) return createOnce(store, name, bytes, io);
    const isSound = await this.isSound(manifest);
    if (isSound && !evenIfSound) return false;
    const aside = `${DAMAGED}${randomHex(store.runtime, 8)}-${name.split("/").at(-1)}`;
    if (!isSound && damaged.length > 0) await createOnce(store, aside, damaged, io);
    const upload = () => store.upload(name, [bytes], io);
    await retry(upload, { attempts: 3, signal: io.signal, runtime: store.runtime });
    return true;
  }

  /**
   * The contents of one of the replica's commits, under names of this index. Files that `local`
   * lacks are copied, named for `base`, and added to it. Its keys are those of `keyOf`.
   */
  async copyCommit(
    commit: Manifest,
    base: Pick<Manifest, "index" | "epoch">,
    local: Map<string, FileRef>,
  ): Promise<CommitContents> {
    const { store, io } = this;
    const { manifestLog } = this.replica as IndexCopy;
    for (const file of allFilesOf(commit)) {
      if (local.has(keyOf(file))) continue;
      const copy = { ...file, name: newDataName(base, file.name.slice(-3), store.runtime) };
      const original = new DataFile(
        manifestLog.store,
        file,
        manifestLog.explainer(commit.sequence),
      );
      await restoreFile(new DataFile(store, copy), [original], io);
      local.set(keyOf(file), copy);
    }
    return contentsOf(withCopies(commit, local));
  }

  noteRecovered(generation: number): void {
    this.lost.delete(generation);
    this.recovered.add(generation);
  }

  private async isSound({ index, sequence }: Manifest): Promise<boolean> {
    return (
      (await readManifest(this.store, index, sequence, this.io).catch(ignoreDamage)) !== undefined
    );
  }
}
