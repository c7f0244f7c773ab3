import { claimJob } from "../commit/claims.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { Io } from "../store/io.js";
import { collectStep, isCollectionDue } from "./collect.js";

/** Far longer than a step takes. If the writer dies, no gc runs for this long. */
const CLAIM_MS = 60_000;
/** How long a writer that found gc claimed goes without asking again. */
const ASK_AGAIN_MS = 10_000;

/**
 * Collects garbage after commits, so that an index which nobody attends to stays small. Of all the
 * writers that find a gc due, the one that claims it does it. It works in bounded steps, so a
 * process that is closing only finishes its step, and leaves the rest to later writers.
 */
export class AutoGc {
  private running = false;
  private refusedAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly manifestLog: ManifestLog) {}

  /**
   * Runs a gc if one is due. If it fails, a later commit starts another.
   *
   * @param closing Once this has aborted, no further step begins.
   */
  async runIfDue(head: Manifest, closing?: AbortSignal, io = new Io()): Promise<void> {
    const { manifestLog } = this;
    const { store } = manifestLog;
    const isDue = (manifest: Manifest) => isCollectionDue(manifest, store.runtime.now());
    const wasRefused = Math.abs(store.runtime.now() - this.refusedAt) < ASK_AGAIN_MS;
    if (this.running || wasRefused || !isDue(head)) return;
    this.running = true;
    try {
      for (let isDone = false; !isDone; isDone ||= closing?.aborted === true) {
        const claim = await claimJob(store, { index: head.index, job: "gc", holdMs: CLAIM_MS }, io);
        if (!claim) {
          this.refusedAt = store.runtime.now();
          return;
        }
        try {
          // Another writer may have finished the job, and released its claim, since `head`.
          isDone =
            !isDue(await manifestLog.newest(io)) || (await collectStep(manifestLog, io, closing));
        } finally {
          await claim.release(io);
        }
      }
    } finally {
      this.running = false;
    }
  }
}
