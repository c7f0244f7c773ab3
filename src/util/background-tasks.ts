/** Keeps track of work that no call is waiting for, so that closing an index can wait for it. */
export class BackgroundTasks {
  private readonly running = new Set<Promise<void>>();
  private readonly closer = new AbortController();

  /** Aborts when `close` is called. Long work that can be left to others stops then. */
  get closing(): AbortSignal {
    return this.closer.signal;
  }

  /** Tells the tasks to finish soon, and waits for them. */
  close(): Promise<void> {
    this.closer.abort();
    return this.settled();
  }

  /** Returns `task`. If it fails, reporting that is left to whoever started it. */
  track<T>(task: Promise<T>): Promise<T> {
    const ended: Promise<void> = Promise.allSettled([task]).then(() => {
      this.running.delete(ended);
    });
    this.running.add(ended);
    return task;
  }

  /** Waits for all tasks, also for those that they start. */
  async settled(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }
}
