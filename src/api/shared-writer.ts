import type { CommitOptions } from "../commit/guarded.js";
import type { Manifest } from "../commit/manifest.js";
import { Io } from "../store/io.js";
import { ConflictError } from "../util/errors.js";
import { abortable } from "../util/promises.js";
import type { CommitResult, IndexWriter } from "../writer/index-writer.js";
import type { IndexCore } from "./core.js";
import { openWriter, retire } from "./open-writer.js";

/** Gives a call's changes to the writer. It is run again if another call of its batch fails, or the schema changes. */
export type Stage<T> = (writer: IndexWriter) => Promise<T> | T;

interface Call {
  readonly stage: Stage<unknown>;
  readonly options: CommitOptions;
  /** It cannot be staged twice. */
  readonly once: boolean;
  /** It has conditions or data of its own, or cannot be staged twice, and so needs a commit to itself. */
  readonly alone: boolean;
  resolve(outcome: { staged: unknown; result: CommitResult }): void;
  reject(error: unknown): void;
}

interface OpenWriter {
  readonly instance: IndexWriter;
  /** The index's fields and sort when it was opened. */
  readonly layout: string;
  watchingMerges?: boolean;
}

/** The calls of a batch were staged under a schema that the index no longer has. */
class SchemaChanged extends ConflictError {}

const MAX_RESTAGINGS = 8;
const layoutOf = ({ fields, sort }: Manifest) => JSON.stringify([fields, sort]);
/** The stage of a call that is made only to commit merges. */
const ONLY_MERGES = () => {};

/** Runs the one-call writes of an index. Calls that come while a commit is under way share the next one. */
export class SharedWriter {
  private readonly queue: Call[] = [];
  private writer: OpenWriter | undefined;
  private running = false;

  constructor(private readonly core: IndexCore) {}

  write<T>(
    stage: Stage<T>,
    options: CommitOptions,
    once = false,
  ): Promise<{ staged: T; result: CommitResult }> {
    const { ifGeneration, idempotencyKey, userData } = options;
    const alone = once || (ifGeneration ?? idempotencyKey ?? userData) !== undefined;
    return new Promise((resolve, reject) => {
      this.queue.push({ stage, options, once, alone, resolve: resolve as Call["resolve"], reject });
      if (this.running) return;
      this.running = true;
      this.core.inBackground(this.run());
    });
  }

  private async run(): Promise<void> {
    // Calls made in the same turn make one batch.
    await undefined;
    while (this.queue.length > 0) {
      const next = this.queue.findIndex((call) => call.alone);
      const batch = this.queue.splice(0, next < 0 ? this.queue.length : Math.max(1, next));
      await this.commit(batch).catch((error) => {
        for (const call of batch) call.reject(error);
      });
      this.commitMergesLater();
    }
    this.running = false;
  }

  private async open(): Promise<OpenWriter> {
    const layout = layoutOf(this.core.manifestLog.latest);
    if (this.writer?.layout !== layout) {
      const instance = await openWriter(this.core, {});
      if (this.writer) retire(this.core, this.writer.instance);
      this.writer = { instance, layout };
    }
    return this.writer;
  }

  /** Returns what each call staged. Those that fail are rejected, and taken out of the batch. */
  private async stage(batch: Call[], writer: IndexWriter): Promise<unknown[]> {
    const staged: unknown[] = [];
    while (staged.length < batch.length) {
      const call = batch[staged.length];
      try {
        call.options.signal?.throwIfAborted();
        staged.push(await call.stage(writer));
      } catch (error) {
        // One call's bad document must neither fail the others nor leave a part of its own behind.
        batch.splice(staged.length, 1);
        staged.length = 0;
        await writer.rollback(new Io());
        call.reject(error);
      }
    }
    return staged;
  }

  private async commit(batch: Call[], restagings = 0): Promise<void> {
    const { instance: writer, layout } = await this.open();
    const staged = await this.stage(batch, writer);
    if (batch.length === 0) return;
    const mayRestage = restagings < MAX_RESTAGINGS && !batch[0].once;
    const accept = (base: Manifest) => {
      if (mayRestage && layoutOf(base) !== layout) throw new SchemaChanged();
    };
    // A shared commit is not any one caller's to stop: an abort only ends that caller's wait.
    const options = batch.length === 1 ? batch[0].options : {};
    const committing = (async () => writer.commit(options, new Io(options.signal), accept))();
    for (const call of batch.length > 1 ? batch : []) {
      const { signal } = call.options;
      if (signal) abortable(Promise.allSettled([committing]), signal).catch(call.reject);
    }
    try {
      const result = await committing;
      for (const [i, call] of batch.entries()) call.resolve({ staged: staged[i], result });
    } catch (error) {
      // Merges that cannot be committed would otherwise be offered again for ever.
      await writer.rollback(
        new Io(),
        batch.some((call) => call.stage === ONLY_MERGES) ? "stop" : "keep",
      );
      if (!(error instanceof SchemaChanged)) throw error;
      await this.commit(batch, restagings + 1);
    }
  }

  /** A large merge outlasts the call that began it, and no later call may come to take it along. */
  private commitMergesLater(): void {
    const { writer } = this;
    if (!writer?.instance.isMerging || writer.watchingMerges) return;
    writer.watchingMerges = true;
    const later = async () => {
      await writer.instance.mergesEnded();
      writer.watchingMerges = false;
      if (writer === this.writer) await this.write(ONLY_MERGES, {});
    };
    this.core.inBackground(later());
  }
}
