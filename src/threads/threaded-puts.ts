import { type PreparedDocument, recordHoldsAll } from "../schema/prepare.js";
import type { Io } from "../store/io.js";
import { messageOf, UnavailableError } from "../util/errors.js";
import { abortable } from "../util/promises.js";
import type { BuildSettings, Built } from "./built-segment.js";
import { type Port, ThreadPool } from "./pool.js";
import { newerTable, type SharedTable } from "./shared-table.js";

/** A writer's own buffer takes this much before threads are started, so small writes start none. */
const START_BYTES = 4 * 2 ** 20;
/** Documents go to their thread in messages of about this size. */
const MESSAGE_BYTES = 128 * 1024;
/** What a document is counted at beyond its record: its values, and its place in a message. */
const DOCUMENT_OVERHEAD = 64;

/**
 * A run's documents wait in its port until its thread gets to them. A record alone takes half the
 * memory there, so that is what is sent if the thread can find the values in it.
 */
export type SentDocument = PreparedDocument | PreparedDocument["record"];

/** The input of the task `buildSegments`. A message of `null` ends the documents. */
export interface BuildTask {
  readonly settings: BuildSettings;
  readonly documents: Port;
}

/** So many bytes of documents nearly fill a builder's buffer, and so make one segment. */
export const bytesPerBuilder = (budgetBytes: number) => Math.ceil(0.38 * budgetBytes);

/** Documents that were put one after another, and go to one thread. */
class Run {
  count = 0;
  bytes = 0;
  isOpen = true;
  readonly built: Promise<Built>;
  private readonly port: Port;
  private readonly stop = new AbortController();
  private readonly sendsRecords: boolean;
  private unsent: SentDocument[] = [];
  private sentBytes = 0;

  constructor(pool: ThreadPool, settings: BuildSettings) {
    const { port1, port2: documents } = new MessageChannel();
    this.port = port1;
    this.sendsRecords = recordHoldsAll(Object.values(settings.fields));
    const options = { transfer: [documents], signal: this.stop.signal };
    this.built = pool.run("buildSegments", { settings, documents } satisfies BuildTask, options);
    this.built.catch(() => {}).finally(() => port1.close());
  }

  add(document: PreparedDocument): void {
    this.unsent.push(this.sendsRecords ? document.record : document);
    this.count++;
    this.bytes += document.record.length + DOCUMENT_OVERHEAD;
    if (this.bytes - this.sentBytes >= MESSAGE_BYTES) this.send();
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.send();
    this.port.postMessage(null);
  }

  abort(): void {
    this.stop.abort();
  }

  private send(): void {
    this.port.postMessage(this.unsent);
    [this.unsent, this.sentBytes] = [[], this.bytes];
  }
}

/**
 * The puts of an `IndexWriter` that worker threads invert and encode. The writer still checks each
 * document, so `put` refuses a bad one at once. Consecutive documents form a run, each run becomes
 * segments on one thread, and the writer takes those in the order of the runs. So the last put of
 * an id wins, as it does on one thread.
 *
 * These puts always come after all that is in the writer's own buffer. Before the writer takes any
 * other change, it takes all the runs.
 */
export class ThreadedPuts {
  /** Each thread's share of the writer's memory budget. */
  readonly budgetBytes: number;
  private runs: Run[] = [];
  private pool: ThreadPool | undefined;
  private hasTriedPool = false;
  private docsBefore = 0;
  private table: SharedTable | undefined;

  constructor(
    private readonly threads: number,
    budgetBytes: number,
    private readonly settings: () => BuildSettings,
  ) {
    this.budgetBytes = budgetBytes / threads;
  }

  get isEmpty(): boolean {
    return this.runs.length === 0;
  }

  get count(): number {
    return this.runs.reduce((sum, run) => sum + run.count, 0);
  }

  get byteLength(): number {
    return this.runs.reduce((sum, run) => sum + run.bytes, 0);
  }

  /** Whether `makeRoom` must be awaited before the next put. */
  needsRoom(ownBytes: number): boolean {
    if (!this.hasTriedPool) return this.isWorthwhile(ownBytes);
    return this.runs.at(-1)?.isOpen === false;
  }

  /** Whether the next put goes here, given the size of the writer's own buffer. */
  takes(ownBytes: number): boolean {
    return this.pool !== undefined && (!this.isEmpty || this.isWorthwhile(ownBytes));
  }

  add(document: PreparedDocument): void {
    if (!this.runs.at(-1)?.isOpen) this.beginRun();
    const run = this.runs[this.runs.length - 1];
    run.add(document);
    this.docsBefore++;
    if (run.bytes >= bytesPerBuilder(this.budgetBytes)) run.close();
  }

  /** Starts the threads, or has the writer `flush` so many runs that one thread is free. */
  async makeRoom(flush: (keepRuns: number) => Promise<void>): Promise<void> {
    if (this.hasTriedPool) {
      await flush(this.threads - 1);
      this.beginRun();
      return;
    }
    this.pool = await ThreadPool.open(this.threads);
    this.hasTriedPool = true;
  }

  /** Lets the last run's thread finish, while the writer flushes its own buffer. */
  endRun(): void {
    this.runs.at(-1)?.close();
  }

  /** Gives `take` the oldest runs until `keep` are left. If `take` fails, its run stays. */
  async takeRuns(keep: number, take: (built: Built) => Promise<void>, io: Io): Promise<void> {
    while (this.runs.length > keep) {
      const built = this.runs[0].built.catch((error) => {
        throw new UnavailableError(
          `a worker thread failed, and its documents are lost: ${messageOf(error)}. ` +
            "Roll back, and put the documents again",
          { cause: error },
        );
      });
      const result = await abortable(built, io.signal);
      this.table = newerTable(this.table, result.table);
      await take(result);
      this.runs.shift();
    }
  }

  drop(): void {
    for (const run of this.runs.splice(0)) run.abort();
  }

  private isWorthwhile(ownBytes: number): boolean {
    return ownBytes >= Math.min(START_BYTES, this.budgetBytes / 2);
  }

  private beginRun(): void {
    const { budgetBytes, docsBefore, table } = this;
    const settings = { ...this.settings(), budgetBytes, docsBefore, table };
    this.runs.push(new Run(this.pool as ThreadPool, settings));
  }
}
