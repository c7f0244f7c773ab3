import type { CommitOptions } from "../commit/guarded.js";
import { Io } from "../store/io.js";
import { abortable } from "../store/runtime.js";
import type { CommitResult, IndexWriter } from "../writer/index-writer.js";
import type { IndexCore } from "./core.js";
import { openWriter } from "./writer.js";

/** Gives a call's changes to the writer. It may be run again if another call of its batch fails. */
export type Stage<T> = (writer: IndexWriter) => Promise<T> | T;

interface Call {
  readonly stage: Stage<unknown>;
  readonly options: CommitOptions;
  /** It has conditions or data of its own, or cannot be staged twice, and so needs a commit to itself. */
  readonly alone: boolean;
  resolve(outcome: { staged: unknown; result: CommitResult }): void;
  reject(error: unknown): void;
}

/** Runs the one-call writes of an index. Calls that come while a commit is under way share the next one. */
export class SharedWriter {
  private readonly queue: Call[] = [];
  private writer: { instance: IndexWriter; schema: string } | undefined;
  private running = false;
  private watchingMerges = false;

  constructor(private readonly core: IndexCore) {}

  write<T>(stage: Stage<T>, options: CommitOptions, once = false): Promise<{ staged: T; result: CommitResult }> {
    const { ifGeneration, idempotencyKey, userData } = options;
    const alone = once || (ifGeneration ?? idempotencyKey ?? userData) !== undefined;
    return new Promise((resolve, reject) => {
      this.queue.push({ stage, options, alone, resolve: resolve as Call["resolve"], reject });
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
    }
    this.running = false;
  }

  private async open(): Promise<IndexWriter> {
    const schema = JSON.stringify(this.core.chain.latest.fields);
    if (this.writer?.schema !== schema) {
      await this.writer?.instance.rollback(new Io());
      this.writer = { instance: await openWriter(this.core, {}), schema };
    }
    return this.writer.instance;
  }

  private async commit(batch: Call[]): Promise<void> {
    const writer = await this.open();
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
    if (batch.length === 0) return;
    // A shared commit is not any one caller's to stop: an abort only ends that caller's wait.
    const options = batch.length === 1 ? batch[0].options : {};
    const committing = writer.commit(options, new Io(options.signal)).catch(async (error) => {
      await writer.rollback(new Io());
      throw error;
    });
    await Promise.all(
      batch.map((call, i) =>
        abortable(committing, batch.length > 1 ? call.options.signal : undefined).then(
          (result) => call.resolve({ staged: staged[i], result }),
          call.reject,
        ),
      ),
    );
    await committing;
    this.commitMergesLater(writer);
  }

  /** A large merge outlasts the call that began it, and no later call may come to take it along. */
  private commitMergesLater(writer: IndexWriter): void {
    if (!writer.isMerging || this.watchingMerges) return;
    this.watchingMerges = true;
    const later = async () => {
      await writer.mergesEnded();
      this.watchingMerges = false;
      await this.write(() => {}, {});
    };
    this.core.inBackground(later());
  }
}
