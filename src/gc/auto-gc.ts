import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { Io } from "../store/io.js";
import { collect, isCollectionDue } from "./collect.js";

/** Collects garbage after commits, so that an index which nobody attends to stays small. */
export class AutoGc {
  private running = false;

  constructor(private readonly manifestLog: ManifestLog) {}

  /** Runs a garbage collection if one is due. If it fails, a later commit starts another. */
  async runIfDue(head: Manifest): Promise<void> {
    if (this.running || !isCollectionDue(head, this.manifestLog.store.runtime.now())) return;
    this.running = true;
    try {
      await collect(this.manifestLog, {}, new Io());
    } finally {
      this.running = false;
    }
  }
}
