import { once } from "node:events";
import type { Job } from "bullmq";
import { ThreadPool } from "../../threads/pool.js";
import { messageOf, UnsupportedError } from "../../util/errors.js";
import { connect, type JobData, QUEUE_NAME } from "./connection.js";
import { runJob } from "./jobs.js";

/** A job that has outlived so many workers is taken to be what kills them. */
const MAX_STALLS = 3;

export interface WorkerSettings {
  readonly version: string;
  /** How many jobs run at a time. */
  readonly threads: number;
  /** A job whose worker has been silent for this long is given to another. */
  readonly stallMs: number;
  onReady(address: string): Promise<void>;
  log(message: string): void;
}

/** Runs the queue's jobs until `signal` aborts, and then finishes those that it has begun. */
export async function work(
  url: string,
  settings: WorkerSettings,
  signal: AbortSignal,
): Promise<void> {
  const { version, threads, stallMs, log } = settings;
  const { bullmq, redis, address } = await connect(url);
  // Jobs run on threads, so that this one is always free to tell Redis that the worker is alive.
  const pool = await ThreadPool.open();
  const run = async ({ id, name, data }: Job<JobData>) => {
    if (data.version !== version) {
      throw new UnsupportedError(
        `the job is from Varve ${data.version}, and a worker has ${version}. Run one release on all machines`,
      );
    }
    log(`job ${id}: ${name}`);
    const task = { name, task: data.task };
    return pool ? pool.run<string>("queueJob", task) : runJob(task);
  };
  const worker = new bullmq.Worker(QUEUE_NAME, run, {
    connection: redis,
    concurrency: threads,
    lockDuration: stallMs,
    stalledInterval: stallMs,
    maxStalledCount: MAX_STALLS,
  });
  worker.on("failed", (job, error) => log(`job ${job?.id} failed: ${messageOf(error)}`));
  worker.on("error", (error) => log(`Redis at ${address}: ${messageOf(error)}`));
  try {
    await worker.waitUntilReady();
    await settings.onReady(address);
    if (!signal.aborted) await once(signal, "abort");
  } finally {
    await worker.close();
    redis.disconnect();
  }
}
