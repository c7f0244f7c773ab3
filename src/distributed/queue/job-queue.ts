import { resolve } from "node:path";
import type { Queue, QueueEvents } from "bullmq";
import type { Writer } from "../../api/writer.js";
import type { UnitRunner } from "../../ingest/parallel/unit-job.js";
import { Segment } from "../../segment/segment.js";
import { describeMerge } from "../../threads/merge-spec.js";
import { type Outcome, unpackOutcome } from "../../threads/outcome.js";
import { InvalidInputError, messageOf, UnavailableError } from "../../util/errors.js";
import { abortable } from "../../util/promises.js";
import type { MergeElsewhere } from "../../writer/context.js";
import { orderLeaves } from "../../writer/merge/sort.js";
import { type Connection, connect, type JobData, QUEUE_NAME } from "./connection.js";
import { type Destination, decode, encode, type MergedFile } from "./jobs.js";

/** So many jobs of one build are in the queue at a time, which bounds the workers that it uses. */
const MAX_JOBS = 512;
const DAY_SECONDS = 86_400;
/** The results of a command that has died are of no use to anyone, and expire. */
const JOB_OPTIONS = {
  attempts: 4,
  backoff: { type: "exponential", delay: 500 },
  removeOnComplete: { age: DAY_SECONDS },
  removeOnFail: { age: DAY_SECONDS },
};

/**
 * The side of a queue that `varve add` and `varve merge` use. It hands units of input and merges to
 * `varve worker` through BullMQ, which retries them and notices dead workers. Workers only upload
 * files. The command takes those into its own writer, and that makes the one commit.
 */
export class JobQueue implements UnitRunner {
  readonly width = MAX_JOBS;
  readonly isRemote = true;
  private readonly queue: Queue<JobData, string>;
  private readonly events: QueueEvents;
  private readonly pending = new Set<Promise<unknown>>();
  private writer: Writer | undefined;

  private constructor(
    private readonly connection: Connection,
    private readonly location: string,
    private readonly version: string,
  ) {
    const { bullmq, redis } = connection;
    this.queue = new bullmq.Queue(QUEUE_NAME, { connection: redis });
    this.events = new bullmq.QueueEvents(QUEUE_NAME, { connection: redis });
    // Each job that is awaited listens to both. Lost connections are made again without our help.
    this.queue.setMaxListeners(0).on("error", () => {});
    this.events.setMaxListeners(0).on("error", () => {});
  }

  /** `location` is that of the index, as the user gave it. */
  static async open(
    url: string,
    location: string,
    version: string,
    warn: (message: string) => void,
  ): Promise<JobQueue> {
    if (/^memory:/i.test(location))
      throw new InvalidInputError("workers cannot reach an index in memory: leave out --queue");
    const shared = /^[a-z][a-z0-9+.-]+:\/\//i.test(location) ? location : resolve(location);
    const opened = new JobQueue(await connect(url), shared, version);
    // Some hosted services refuse to list their clients.
    if ((await opened.queue.getWorkersCount().catch(() => undefined)) === 0)
      warn(
        `no worker is connected to ${opened.connection.address} yet. Start some with varve worker`,
      );
    return opened;
  }

  /** Has the workers make their files for this writer, and run its large merges. */
  serve(writer: Writer): void {
    this.writer = writer;
    writer.mergeElsewhere(this.merge);
  }

  run<Result>(name: string, task: object, options: { signal?: AbortSignal }): Promise<Result> {
    const running = this.runJob<Result>(name, task, options.signal);
    const ended: Promise<unknown> = running.catch(() => {}).then(() => this.pending.delete(ended));
    this.pending.add(ended);
    return running;
  }

  async close(): Promise<void> {
    // Jobs that were given up are being taken off the queue, unless Redis is out of reach.
    const closing = Promise.all(this.pending).then(() =>
      Promise.all([this.events.close(), this.queue.close()]),
    );
    await abortable(closing, AbortSignal.timeout(5000)).catch(
      () => void this.events.disconnect().catch(() => {}),
    );
    this.connection.redis.disconnect();
  }

  private async runJob<Result>(name: string, task: object, signal?: AbortSignal): Promise<Result> {
    const { location, version, writer } = this;
    const destination: Destination | undefined = writer && {
      location,
      origin: await writer.origin(signal),
    };
    signal?.throwIfAborted();
    const data = { version, task: encode({ ...task, destination }) };
    const job = await abortable(this.queue.add(name, data, JOB_OPTIONS), signal);
    const finished = job.waitUntilFinished(this.events).catch((error) => {
      throw new UnavailableError(`a job failed on every attempt: ${messageOf(error)}`);
    });
    finished.catch(() => {});
    try {
      return unpackOutcome(decode<Outcome<Result>>(await abortable(finished, signal)));
    } finally {
      // A job that is running cannot be removed. Its files are left for garbage collection.
      await abortable(job.remove(), AbortSignal.timeout(5000)).catch(() => {});
    }
  }

  private readonly merge: MergeElsewhere = async (sources, layout, context, io) => {
    if (sources.some(({ files }) => files.some((file) => file.held))) return undefined;
    const spec = await describeMerge(sources, layout, context, io);
    const { ref, shape } = await this.run<MergedFile>("merge", spec, { signal: io.signal });
    const segment = new Segment(context.staging.adopt(ref, undefined, io), shape);
    // The new numbers of the documents are too large for Redis, and cheap to work out again.
    const leaves = await Promise.all(sources.map((source) => source.open(io)));
    return { segment, map: await orderLeaves(leaves, layout.sort, io) };
  };
}
