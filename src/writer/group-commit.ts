import type { CommitOptions } from "../commit/guarded.js";
import type { Manifest } from "../commit/manifest.js";
import { Io } from "../store/io.js";
import { onAbort } from "../util/abort.js";
import { ConflictError, hasCode, UnknownOutcomeError } from "../util/errors.js";
import { abortable } from "../util/promises.js";
import type { ChangeCounts, CommitResult } from "./commit-result.js";
import { PatchBatch, type PatchRequest } from "./edits/patch-batch.js";
import type { IndexWriter } from "./index-writer.js";
import { MergeBudget } from "./merge/claims.js";
import type { Write } from "./write.js";
import type { WriterFactory } from "./writer-factory.js";

/** How often a batch is given to a new writer because another process has changed the schema. */
const MAX_SCHEMA_CHANGES = 8;

/** What one call did. `ids` are those of the documents that it put, in order. */
export interface WriteOutcome {
  readonly result: CommitResult;
  readonly ids: string[];
}

/** A call from the moment that it is made until it has its answer. */
interface PendingCall {
  /** It is `undefined` for a call that is made only to commit finished merges. */
  readonly write: Write | undefined;
  readonly options: CommitOptions;
  /** An abort takes a call out of the queue. Once it is in a batch, the batch decides. */
  state: "queued" | "in a batch" | "aborted";
  /** What the writer counts this call's changes under, or 0 if it has the commit to itself. */
  number: number;
  ids: string[];
  resolve(outcome: WriteOutcome): void;
  reject(error: unknown): void;
}

interface OpenWriter {
  readonly writer: IndexWriter;
  /** The index's fields and sort when the writer was opened, as `layoutOf` gives them. */
  readonly layout: string;
  awaitsMerges?: boolean;
}

/** The calls of a batch were checked and indexed under a schema that the index no longer has. */
class SchemaChanged extends ConflictError {}

const layoutOf = ({ fields, sort }: Manifest) => JSON.stringify([fields, sort]);

/** A condition, a key and user data are about a whole commit, so such a call commits alone. */
const commitsAlone = ({ options }: PendingCall) =>
  (options.ifGeneration ?? options.idempotencyKey ?? options.userData) !== undefined;

const isPatch = (write: Write | undefined): write is PatchRequest => write?.type === "patch";

/**
 * Runs the one-call writes of an index, such as `index.put`, on one `IndexWriter`. Calls that come
 * while a commit is under way wait in a queue, and then share the next commit. The outcome is as
 * if each had committed alone, in order: each gets its own counts, and a bad one fails no other.
 *
 * A queued call is plain data. No caller's code runs here, so no caller can hold up the queue.
 */
export class GroupCommit {
  private readonly queue: PendingCall[] = [];
  private current: OpenWriter | undefined;
  private running = false;
  /** The calls that have no answer yet. */
  private readonly unanswered = new Set<Promise<unknown>>();

  private readonly mergeBudget: MergeBudget;

  constructor(private readonly writers: WriterFactory) {
    const { runtime } = writers.readers.manifestLog.store;
    this.mergeBudget = new MergeBudget(() => runtime.now(), writers.background.closing);
  }

  submit(write: Write | undefined, options: CommitOptions): Promise<WriteOutcome> {
    const { signal } = options;
    let stopWatching = () => {};
    const answer: Promise<WriteOutcome> = new Promise<WriteOutcome>((resolve, reject) => {
      const call: PendingCall = {
        write,
        options,
        state: "queued",
        number: 0,
        ids: [],
        resolve,
        reject,
      };
      this.queue.push(call);
      stopWatching = onAbort(signal, () => {
        if (call.state !== "queued") return;
        call.state = "aborted";
        reject(signal?.reason);
      });
    }).finally(() => {
      stopWatching();
      this.unanswered.delete(answer);
    });
    this.unanswered.add(answer);
    if (!this.running) this.writers.background.track(this.run());
    return answer;
  }

  /** Resolves when all the calls that have been made so far have their answers. */
  async caughtUp(signal: AbortSignal | undefined): Promise<void> {
    await abortable(Promise.allSettled(this.unanswered), signal);
  }

  private async run(): Promise<void> {
    this.running = true;
    // Calls that are made in the same turn of the event loop make one batch.
    await undefined;
    while (this.queue.length > 0) {
      // A patch reads what is committed, so patches share a commit only with one another.
      const ofPatches = isPatch(this.queue[0].write);
      const end = this.queue.findIndex(
        (call) => commitsAlone(call) || isPatch(call.write) !== ofPatches,
      );
      const taken = this.queue.splice(0, end < 0 ? this.queue.length : Math.max(1, end));
      const batch = taken.filter((call) => call.state === "queued");
      for (const call of batch) call.state = "in a batch";
      await this.commitOrReject(batch);
      this.commitMergesLater();
    }
    this.running = false;
  }

  private commitOrReject(calls: readonly PendingCall[]): Promise<void> {
    return this.commitBatch(calls).catch((error) => {
      for (const call of calls) call.reject(error);
    });
  }

  private async commitBatch(calls: readonly PendingCall[], schemaChanges = 0): Promise<void> {
    const { writer, layout } = await this.openWriter();
    const batch = await stageCalls(calls, writer);
    if (batch.length === 0) return;
    const checkBase = (base: Manifest) => {
      if (schemaChanges < MAX_SCHEMA_CHANGES && layoutOf(base) !== layout) {
        throw new SchemaChanged();
      }
    };
    const requests = batch.map((call) => call.write).filter(isPatch);
    const patches =
      requests.length > 0 ? new PatchBatch(requests, this.writers.readers.location) : undefined;
    const isShared = batch.length > 1;
    const options = isShared ? {} : batch[0].options;
    const watches = isShared ? batch.map((call) => this.abandonOnAbort(call)) : [];
    try {
      const io = new Io(options.signal);
      const { result, byCall } = await writer.commit(
        { ...options, checkBase, stage: patches?.stage },
        io,
      );
      for (const call of batch) {
        if (isPatch(call.write) && patches?.failures.has(call.write))
          call.reject(patches.failures.get(call.write));
        const counts = patches
          ? { added: 0, deleted: 0, updated: Number(result.applied) }
          : isShared && ownCounts(call, byCall.of(call.number));
        call.resolve({ result: { ...result, ...counts }, ids: call.ids });
      }
    } catch (error) {
      // Merges that cannot be committed would otherwise be offered again for ever.
      await writer.rollback(new Io(), batch.some((call) => !call.write) ? "stop" : "keep");
      if (error instanceof SchemaChanged) return await this.commitBatch(batch, schemaChanges + 1);
      if (!isShared || !hasCode(error, "invalid_input")) throw error;
      // Some faults show only when an edit meets the index, such as a query that matches too many
      // terms. Halving the batch finds the call that is to blame.
      await this.commitOrReject(batch.slice(0, batch.length >> 1));
      await this.commitOrReject(batch.slice(batch.length >> 1));
    } finally {
      for (const stopWatching of watches) stopWatching();
    }
  }

  /** A shared commit is not one caller's to stop. An abort only ends that caller's wait. */
  private abandonOnAbort({ options: { signal }, reject }: PendingCall): () => void {
    return onAbort(signal, () => {
      const message =
        `${this.writers.readers.location}: the call was aborted while it shared a commit with ` +
        "other calls. That commit goes on, so the change may yet be made";
      reject(new UnknownOutcomeError(message, { cause: signal?.reason }));
    });
  }

  private async openWriter(): Promise<OpenWriter> {
    const layout = layoutOf(this.writers.readers.manifestLog.latest);
    if (this.current?.layout !== layout) {
      const writer = await this.writers.open({ mergeBudget: this.mergeBudget });
      if (this.current) this.writers.retire(this.current.writer);
      this.current = { writer, layout };
    }
    return this.current;
  }

  /** A large merge outlasts the call that began it, and no later call may come to commit it. */
  private commitMergesLater(): void {
    const { current } = this;
    if (!current?.writer.isMerging || current.awaitsMerges) return;
    current.awaitsMerges = true;
    const later = async () => {
      await current.writer.mergesEnded();
      current.awaitsMerges = false;
      if (current === this.current) await this.submit(undefined, {});
    };
    this.writers.runInBackground("merge", later());
  }
}

/**
 * Gives the calls' changes to the writer, rejects the calls that fail, and returns the others.
 *
 * Most bad calls fail before they have changed anything. One that fails halfway, such as a list
 * with a bad document, leaves a part of itself in the writer. The pass still goes on, to find all
 * such calls, and then one more pass stages the good ones afresh.
 */
async function stageCalls(
  calls: readonly PendingCall[],
  writer: IndexWriter,
): Promise<PendingCall[]> {
  const staged: PendingCall[] = [];
  let isSpoiled = false;
  for (const [i, call] of calls.entries()) {
    const { version } = writer;
    try {
      call.number = calls.length > 1 ? i + 1 : 0;
      await stageCall(call, writer);
      staged.push(call);
    } catch (error) {
      isSpoiled ||= writer.version !== version;
      call.reject(error);
    }
  }
  if (!isSpoiled) return staged;
  await writer.rollback(new Io());
  return stageCalls(staged, writer);
}

async function stageCall(call: PendingCall, writer: IndexWriter): Promise<void> {
  const { write, number } = call;
  const { signal } = call.options;
  signal?.throwIfAborted();
  if (isPatch(write)) return;
  if (write?.type !== "put") return write && writer.edit(write, signal, number);
  call.ids = [];
  for (const doc of write.documents) call.ids.push(await writer.put(doc, signal, number));
}

/** A call that puts one id twice adds one document, and does not count the first as deleted. */
function ownCounts({ ids }: PendingCall, counts: ChangeCounts): ChangeCounts {
  const added = new Set(ids).size;
  return { ...counts, added, deleted: counts.deleted - (ids.length - added) };
}
