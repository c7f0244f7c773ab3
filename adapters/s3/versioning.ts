import pLimit from "p-limit";
import { Failure, failedAs } from "../../src/store/remote/failure.js";
import type { Attempt } from "../../src/store/remote/watchdog.js";
import { UnsupportedError } from "../../src/util/errors.js";
import { explain } from "./failures.js";

/** One version of an object. `id` is absent where the bucket has no versioning. */
interface Version {
  readonly key: string;
  readonly id: string | undefined;
}

/** The two requests that the guard needs. */
export interface VersionRequests {
  /** A put with `If-None-Match: *`. Returns the new object's version id. */
  create(key: string, bytes: Uint8Array, attempt: Attempt): Promise<string | undefined>;
  remove(key: string, versionId: string | undefined, attempt: Attempt): Promise<void>;
}

const PROBE_BYTES = new TextEncoder().encode("varve\n");

/**
 * Keeps conditional creates safe when a bucket's versioning is switched on under an open writer.
 *
 * Ceph 16 honours `If-None-Match` only until then. Afterwards a second create of a manifest
 * succeeds and hides the first, so a commit that was acknowledged is lost. The only sign is the
 * version id in the answers to writes. When one appears, the guard proves the condition again with
 * a probe object before it lets any create succeed. If the proof fails, it deletes the versions
 * that its own creates made meanwhile, which brings back whatever they hid.
 */
export class VersioningGuard {
  private state: "unversioned" | "unproven" | "proven" = "unversioned";
  /** Creates that the store accepted with a version id while the condition was unproven. */
  private readonly doubtful = new Set<Version>();
  private readonly lock = pLimit(1);

  constructor(
    private readonly requests: VersionRequests,
    private readonly prefix: string,
    private readonly location: string,
  ) {}

  /** Takes note of the version id, or its absence, in the answer to a write. */
  observe(versionId: string | undefined): void {
    if (versionId && this.state === "unversioned") this.state = "unproven";
    // Versioning was suspended. If it comes back, the condition is proved once more.
    if (!versionId && this.state === "proven") this.state = "unversioned";
  }

  async create(key: string, bytes: Uint8Array, attempt: Attempt): Promise<void> {
    if (this.state === "unproven") await this.prove(attempt, "turnedAway");
    const id = await this.requests.create(key, bytes, attempt);
    this.observe(id);
    if (!id || this.state === "proven") return;
    this.doubtful.add({ key, id });
    await this.prove(attempt, "uncertain");
  }

  /** `kind` is what a proof that cannot be completed means for the caller's create. */
  private prove(attempt: Attempt, kind: "turnedAway" | "uncertain"): Promise<void> {
    return this.lock(async () => {
      if (this.state === "proven") return;
      try {
        if (await this.honoursCondition(attempt)) return this.doubtful.clear();
        for (const version of this.doubtful) {
          await this.requests.remove(version.key, version.id, attempt);
          this.doubtful.delete(version);
        }
      } catch (error) {
        const failure = explain(error);
        throw new Failure(
          kind === "turnedAway" && failedAs(failure, "denied") ? "denied" : kind,
          `the bucket has versioning, and conditional creates cannot be confirmed: ${failure.message}`,
        );
      }
      throw new UnsupportedError(
        `${this.location}: the store ignores conditional creates in a bucket with versioning. ` +
          "Writers could overwrite one another's commits there, so Varve only reads from it. " +
          "Replicate the index to a bucket that has never had versioning",
      );
    });
  }

  /** Creates one probe object twice, and updates `state`. The second create must be refused. */
  private async honoursCondition(attempt: Attempt): Promise<boolean> {
    const key = `${this.prefix}probes/${crypto.randomUUID()}`;
    const made: (string | undefined)[] = [];
    try {
      while (made.length < 2) made.push(await this.requests.create(key, PROBE_BYTES, attempt));
      this.state = "unproven";
      return false;
    } catch (error) {
      if (made.length === 0 || !failedAs(explain(error), "taken")) throw error;
      this.state = "proven";
      return true;
    } finally {
      // Without the right to delete versions, a delete marker at least hides the probe.
      for (const id of made) {
        await this.requests
          .remove(key, id, attempt)
          .catch(() => this.requests.remove(key, undefined, attempt))
          .catch(() => {});
      }
    }
  }
}
