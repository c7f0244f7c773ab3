// The process's pool of worker threads. Nothing here is imported statically from Node, so bundles
// for other runtimes still build. They, and bundles that lack the worker's file, use one thread.

import type { Tinypool } from "tinypool";
import { abortable } from "../util/promises.js";
import { type Outcome, unpackOutcome } from "./outcome.js";

/** The build puts this file beside the chunk that holds this module. */
const WORKER_FILE = "thread-worker.js";
/** Each caller limits its own tasks, so the pool may grow as far as they ask. */
const MAX_THREADS = 1024;
const IDLE_MS = 10_000;
/** A thread keeps its data in typed arrays, and V8's default of 48 MB would only hold garbage. */
const YOUNG_HEAP_MB = 12;

export type Port = InstanceType<typeof MessagePort>;

interface TaskOptions {
  /** Memory and ports that move to the thread, and are not copied. */
  readonly transfer?: readonly (ArrayBuffer | Port)[];
  /** Ends the task by ending its thread. */
  readonly signal?: AbortSignal;
}

/**
 * Runs the functions that the worker's file exports, each on a thread of its own. Threads start
 * when they are needed and end when they have been idle. An idle one keeps no process alive.
 */
export class ThreadPool {
  private static opening: Promise<ThreadPool | undefined> | undefined;

  /** Tasks beyond this many wait for a thread. Only a program that owns the process should set it. */
  limit = MAX_THREADS;
  private running = 0;

  private constructor(private readonly pool: Tinypool) {}

  /** The first call starts `threads` side by side. `undefined` where they cannot be started. */
  static open(threads = 1): Promise<ThreadPool | undefined> {
    ThreadPool.opening ??= ThreadPool.start(threads).catch(() => undefined);
    return ThreadPool.opening;
  }

  private static async start(threads: number): Promise<ThreadPool | undefined> {
    const { process } = globalThis;
    const filename = import.meta.url.replace(/[^/]*$/, WORKER_FILE);
    if (!process.getBuiltinModule("node:fs").existsSync(new URL(filename))) return undefined;
    // Tinypool finds its own files by its location, so it must not end up in an application's bundle.
    const load = process.getBuiltinModule("node:module").createRequire(import.meta.url);
    const library: typeof import("tinypool") = load("tinypool");
    const options = { minThreads: 0, maxThreads: MAX_THREADS, idleTimeout: IDLE_MS, execArgv: [] };
    const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_HEAP_MB };
    const pool = new library.Tinypool({ filename, resourceLimits, ...options });
    // A thread that fails between tasks is replaced. One that fails in a task rejects that task.
    pool.on("error", () => {});
    const started = new ThreadPool(pool);
    await Promise.all(Array.from({ length: threads }, () => started.run("ready", undefined)));
    return started;
  }

  async run<Result>(name: string, task: unknown, options: TaskOptions = {}): Promise<Result> {
    const { signal, transfer } = options;
    signal?.throwIfAborted();
    // Tinypool leaves its listener on a signal, so each task gets a signal of its own.
    const own = signal && AbortSignal.any([signal]);
    // Tinypool starts a thread for each task that finds none free, even if others are still starting.
    this.pool.options.maxThreads = Math.min(this.limit, ++this.running);
    const outcome = this.pool
      .run(task, { name, signal: own, transferList: transfer as never })
      .finally(() => this.running--);
    return unpackOutcome(await abortable<Outcome<Result>>(outcome, signal));
  }
}
