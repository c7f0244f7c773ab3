/**
 * What made a writer flush: a limit that it reached, the call that needed it, or a change of the
 * schema.
 */
export type FlushReason =
  "budget" | "documents" | "deletes" | "flush" | "commit" | "reader" | "addIndexes" | "schema";

/** Work that follows a commit: collecting garbage, committing merges, or releasing a lease. */
export type BackgroundJob = "gc" | "merge" | "lease";

/**
 * What a writer tells its `onEvent`. Later releases may add types. `ms` is how long something took.
 */
export type WriterEvent =
  /** Buffered documents, and `edits` (deletes, undeletes and updates), became files of `bytes`. */
  | {
      type: "flush";
      reason: FlushReason;
      documents: number;
      edits: number;
      bytes: number;
      ms: number;
    }
  /** A merge began, of `segments` that hold so many live documents in `bytes`. */
  | { type: "mergeStart"; segments: number; documents: number; bytes: number }
  /** It ended with a segment of `bytes`, which a commit has yet to take up. */
  | { type: "merge"; segments: number; documents: number; bytes: number; ms: number }
  /** Nothing is lost: the segments stay as they are, and the merge is tried again later. */
  | { type: "mergeFailed"; segments: number; error: unknown }
  /** Work that no call was waiting for has failed. Nothing is lost, and a later commit retries. */
  | { type: "backgroundFailed"; job: BackgroundJob; error: unknown }
  /** A flush waited for merges to catch up. */
  | { type: "stall"; ms: number }
  | {
      type: "commit";
      generation: number;
      added: number;
      deleted: number;
      updated: number;
      undeleted: number;
    }
  /**
   * A field had more tokens than `maxTokensPerField`. It is stored whole, but the later ones are
   * not indexed.
   */
  | { type: "truncated"; id: string; field: string; limit: number };

export type Emit = (event: WriterEvent) => void;

/** A listener that throws must not fail a call whose change has been made. */
export function emitterFor(listener: Emit | undefined): Emit {
  return (event) => {
    try {
      Promise.resolve(listener?.(event)).catch(() => {});
    } catch {
      // There is nobody else to tell.
    }
  };
}

/** Returns a function that gives the milliseconds since this call. */
export function stopwatch(): () => number {
  const began = performance.now();
  return () => Math.round(performance.now() - began);
}
