/** What one call asked of the store. */
export interface IoStats {
  /** Calls on the Directory. */
  requests: number;
  /** The longest chain of requests in which each began after the one before had ended. */
  rounds: number;
  /** Bytes read and written. */
  bytes: number;
}

/** One request to the store, with times in milliseconds from the start of the call that sent it. */
export interface RequestTrace {
  operation: "read" | "create" | "upload" | "list" | "delete";
  name: string;
  round: number;
  bytes: number;
  startMs: number;
  endMs: number;
}

/** What memory is needed for. An error names the largest use, with the way to lower it. */
export type MemoryUse =
  | "query"
  | "reads"
  | "sort"
  | "facets"
  | "vectors"
  | "documents"
  | "highlights"
  | "explanations"
  | "request"
  | "answer";

/** The memory budget of one search: see search/memory.ts. */
export interface MemoryMeter {
  /** Set once the budget has been exceeded. */
  readonly failure: Error | undefined;
  /** How many more bytes could be charged now. */
  readonly available: number;
  /**
   * Counts bytes that are about to be allocated, and throws if they exceed the budget. Call it in
   * an async function, so that the error cannot leave promises behind that nobody awaits.
   */
  charge(bytes: number, use: MemoryUse): void;
  release(bytes: number, use: MemoryUse): void;
  heldFor(use: MemoryUse): number;
}

/**
 * Travels with one call through every layer: it carries the caller's signal and counts the
 * requests.
 */
export class Io {
  readonly signal: AbortSignal | undefined;
  /** Every request so far, if tracing was asked for. */
  trace: RequestTrace[] | undefined;
  /** Set while a search runs. */
  memory: MemoryMeter | undefined;
  private began: number;
  private requests = 0;
  private rounds = 0;
  private bytes = 0;
  private lastEndedRound = 0;

  constructor(signal?: AbortSignal, trace = false) {
    signal?.throwIfAborted();
    this.signal = signal;
    this.trace = trace ? [] : undefined;
    this.began = trace ? performance.now() : 0;
  }

  get stats(): IoStats {
    return { requests: this.requests, rounds: this.rounds, bytes: this.bytes };
  }

  /** Counts the requests of an earlier call, such as opening the index, as this call's first. */
  continueFrom(earlier: Pick<Io, "stats" | "trace">): void {
    const { requests, bytes, rounds } = earlier.stats;
    this.requests += requests;
    this.bytes += bytes;
    this.rounds += rounds;
    this.lastEndedRound += rounds;
    if (!this.trace) return;
    for (const request of earlier.trace ?? []) {
      this.trace.push(request);
      // The time between the two calls is left out, so that the trace reads as one call.
      this.began = Math.min(this.began, performance.now() - request.endMs);
    }
  }

  /**
   * Makes an `Io` for requests that run beside this call's next ones, which do not wait for them
   * and so are not a round later. `join` adds them to this call's counts.
   */
  fork(): Io {
    const side = new Io(this.signal);
    side.memory = this.memory;
    side.lastEndedRound = this.lastEndedRound;
    side.trace = this.trace;
    side.began = this.began;
    return side;
  }

  join(side: Io): void {
    this.requests += side.requests;
    this.bytes += side.bytes;
    this.rounds = Math.max(this.rounds, side.rounds);
    this.lastEndedRound = Math.max(this.lastEndedRound, side.lastEndedRound);
  }

  /** Sends one request. `send` reports the bytes that it moves through `moved`. */
  async request<T>(
    operation: RequestTrace["operation"],
    name: string,
    send: (moved: (bytes: number) => void) => Promise<T>,
  ): Promise<T> {
    this.signal?.throwIfAborted();
    const round = this.lastEndedRound + 1;
    const entry = { operation, name, round, bytes: 0, startMs: this.elapsed(), endMs: 0 };
    this.trace?.push(entry);
    this.requests++;
    this.rounds = Math.max(this.rounds, round);
    try {
      return await send((bytes) => {
        entry.bytes += bytes;
        this.bytes += bytes;
      });
    } finally {
      entry.endMs = this.elapsed();
      this.lastEndedRound = Math.max(this.lastEndedRound, round);
    }
  }

  private elapsed(): number {
    return this.trace ? performance.now() - this.began : 0;
  }
}
