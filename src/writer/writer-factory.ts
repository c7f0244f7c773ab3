import type { Lease } from "../commit/lease.js";
import type { Manifest } from "../commit/manifest.js";
import type { ReaderManager } from "../reader/reader-manager.js";
import { extendFields } from "../schema/schema.js";
import { Io } from "../store/io.js";
import { BackgroundTasks } from "../util/background-tasks.js";
import { lazily } from "../util/promises.js";
import { type BackgroundJob, type Emit, emitterFor } from "./events.js";
import type { IndexWriter } from "./index-writer.js";
import type { Layout } from "./merge/merge.js";
import type { WriterSettings } from "./settings.js";
import { WriterSchema } from "./writer-schema.js";
import type { WriterSetup } from "./writer-setup.js";

/** What all writers of one open index start from. */
export interface WriterDefaults {
  readonly settings: WriterSettings | undefined;
  /** The fields and the sort of an index whose creation, or change of schema, awaits a commit. */
  readonly uncommitted: Layout | undefined;
  /** Collects garbage if that is due. It is run in the background after each commit. */
  readonly gc: ((head: Manifest, closing: AbortSignal) => Promise<void>) | undefined;
}

const loadIndexWriter = lazily(() => import("./index-writer.js"));

/**
 * Opens the writers of one index, and looks after the work that they leave running: merges and
 * garbage collection. The writing code is loaded on first use, so a process that only searches
 * never loads it.
 */
export class WriterFactory {
  readonly background = new BackgroundTasks();
  private readonly listeners = new Set<Emit>();

  constructor(
    readonly readers: ReaderManager,
    private readonly defaults: WriterDefaults,
  ) {}

  /** Tells `listener` the events of every writer, beside each writer's own `onEvent`. */
  subscribe(listener: Emit): void {
    this.listeners.add(emitterFor(listener));
  }

  /** A setting that `options` leaves out comes from the defaults. */
  async open(
    options: WriterSettings & Pick<WriterSetup, "replace" | "mergeBudget"> = {},
    lease?: Lease,
    { fields, sort }: Layout = this.layoutFor(options.replace === true),
  ): Promise<IndexWriter> {
    const { readers, defaults } = this;
    const emit = this.emitterOf(options);
    const onCommit = (head: Manifest) => {
      if (defaults.gc)
        this.runInBackground("gc", defaults.gc(head, this.background.closing), options);
    };
    const { IndexWriter } = await loadIndexWriter();
    const schema = new WriterSchema(await readers.scopeOf(fields), sort);
    const settings = { ...defaults.settings, ...options };
    return new IndexWriter({ ...settings, readers, schema, lease, emit, onCommit });
  }

  /**
   * Gives `work` a writer to itself, for a call that would hold up the index's other writes for too
   * long. If `work` fails, nothing that it has not committed is left behind. With
   * `replaceWith`, its first commit replaces the index, and gives it that schema and sort.
   */
  withOwnWriter<T>(work: (writer: IndexWriter) => Promise<T>, replaceWith?: Layout): Promise<T> {
    const run = async () => {
      const writer = await this.open({ replace: !!replaceWith }, undefined, replaceWith);
      const result = await work(writer).catch(async (error) => {
        await writer.rollback(new Io(), "stop");
        throw error;
      });
      this.retire(writer);
      return result;
    };
    return this.background.track(run());
  }

  /** Lets a writer that has no changes left finish and commit its merges in the background. */
  retire(writer: IndexWriter, options: WriterSettings = {}): Promise<void> {
    const finishing = writer.finish(new Io()).catch(async (error) => {
      await writer.rollback(new Io(), "stop");
      throw error;
    });
    return this.runInBackground("merge", finishing, options);
  }

  /** No caller is to fail with `task`, so its failure becomes an event. Never rejects. */
  async runInBackground(
    job: BackgroundJob,
    task: Promise<unknown>,
    options: WriterSettings = {},
  ): Promise<void> {
    const emit = this.emitterOf(options);
    await this.background.track(
      task.catch((error) => emit({ type: "backgroundFailed", job, error })),
    );
  }

  private emitterOf({ onEvent = this.defaults.settings?.onEvent }: WriterSettings): Emit {
    const own = emitterFor(onEvent);
    return (event) => {
      own(event);
      for (const listener of this.listeners) listener(event);
    };
  }

  private layoutFor(replace: boolean): Layout {
    const { manifestLog, location } = this.readers;
    const { uncommitted } = this.defaults;
    if (replace && uncommitted) return uncommitted;
    const { fields, sort } = manifestLog.latest;
    return { fields: extendFields(fields, uncommitted?.fields ?? fields, location), sort };
  }
}
