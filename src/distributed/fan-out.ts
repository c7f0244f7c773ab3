import type { CommitReader } from "../reader/commit-reader.js";
import { sizeOf } from "../search/memory.js";
import type { Stoppable } from "../search/stopping.js";
import { Io, type RequestTrace } from "../store/io.js";
import { withController } from "../util/abort.js";
import { parseDuration } from "../util/duration.js";
import { answer, hasQuestions } from "./agreement.js";
import { UnfitLimitsError } from "./limits.js";
import type { Pool } from "./pool.js";
import {
  type Agreed,
  type Limits,
  type Outcomes,
  PROTOCOL,
  type ShareAnswer,
  type Step,
  type Task,
} from "./protocol.js";
import { fromWire, toWire } from "./wire.js";

/** What all requests of one search have in common. */
export interface Sending {
  readonly pool: Pool;
  readonly reader: CommitReader;
  readonly limits: Limits | undefined;
  readonly stop: Stoppable;
  readonly io: Io;
}

const lastEndOf = (trace: readonly RequestTrace[], least: number) =>
  trace.reduce((last, { endMs }) => Math.max(last, endMs), least);

type Steps<T> = (fanOut: FanOut) => Promise<T>;

/** Sends steps of one search to the pool, and counts what the workers read as its own. */
export class FanOut {
  private readonly deadline: number;
  /** The answers to all that the shares have asked so far. Every later step is given them too. */
  private agreed: Agreed = [];
  private traceEndMs: number;

  private constructor(
    private readonly sending: Sending,
    private readonly signal: AbortSignal,
  ) {
    const { timeout = Number.POSITIVE_INFINITY } = sending.stop;
    this.deadline = performance.now() + parseDuration(timeout);
    this.traceEndMs = lastEndOf(sending.io.trace ?? [], 0);
  }

  /** Runs one series of steps. If any request cannot be answered, all are stopped. */
  static alone<T>(sending: Sending, steps: Steps<T>): Promise<T> {
    return withController(sending.io.signal, (all) =>
      steps(new FanOut(sending, all.signal)).finally(() => all.abort()),
    );
  }

  /** Runs two series of steps at once. If any request cannot be answered, all are stopped. */
  static sideBySide<A, B>(sending: Sending, first: Steps<A>, second: Steps<B>): Promise<[A, B]> {
    const { io } = sending;
    // The workers' rounds follow those that the search has taken so far, on either side.
    const side = new Io(io.signal);
    side.continueFrom({
      stats: { requests: 0, bytes: 0, rounds: io.stats.rounds },
      trace: undefined,
    });
    side.memory = io.memory;
    side.trace = io.trace;
    return withController(io.signal, async (all) => {
      try {
        return await Promise.all([
          first(new FanOut(sending, all.signal)),
          second(new FanOut({ ...sending, io: side }, all.signal)),
        ]);
      } finally {
        all.abort();
        io.join(side);
      }
    });
  }

  /** Runs one step in all its shares, and again for as long as they return questions. */
  async run<S extends Step>(
    tasks: readonly (Task<S> & { slot: number })[],
  ): Promise<Outcomes[S][]> {
    for (;;) {
      const outcomes = await this.exchange(tasks);
      if (!outcomes.some(hasQuestions)) return outcomes as Outcomes[S][];
      this.agreed = [...this.agreed, ...answer(outcomes, this.agreed)];
    }
  }

  private async exchange(tasks: readonly (Task & { slot: number })[]): Promise<object[]> {
    const { agreed, signal } = this;
    const { pool, reader, limits, stop, io } = this.sending;
    const { id: commit, generation } = reader.manifest.commit;
    // A worker stops when its connection closes, but Lambda never tells a function of that.
    const left = Math.min(this.deadline - performance.now(), pool.settings.timeoutMs);
    const common = {
      protocol: PROTOCOL,
      generation,
      commit,
      timeout: Math.max(1, Math.ceil(left)),
      maxMemoryMb: stop.maxMemoryMb,
      limits,
      trace: io.trace !== undefined,
    };
    const requests = tasks.map(({ slot: _, ...task }) => ({
      ...common,
      task: toWire({ ...task, agreed }),
    }));
    const answers = await Promise.all(
      tasks.map(({ slot }, i) => pool.ask(slot, requests[i], signal)),
    );
    this.account(answers);
    return answers.map(({ outcome, unfit }, i) => {
      if (unfit !== undefined) throw new UnfitLimitsError(unfit);
      io.memory?.charge(sizeOf(outcome), tasks[i].step === "fetch" ? "documents" : "facets");
      return fromWire(outcome) as object;
    });
  }

  private account(answers: readonly ShareAnswer[]): void {
    const { io } = this.sending;
    const stats = { requests: 0, rounds: 0, bytes: 0 };
    for (const { requests, rounds, bytes } of answers.map((answer) => answer.stats)) {
      stats.requests += requests;
      stats.bytes += bytes;
      stats.rounds = Math.max(stats.rounds, rounds);
    }
    // Workers have their own clocks, so their requests are shown right after the step before.
    const from = this.traceEndMs;
    const moved = (request: RequestTrace) => ({
      ...request,
      round: request.round + io.stats.rounds,
      startMs: request.startMs + from,
      endMs: request.endMs + from,
    });
    const trace = answers.flatMap(({ trace = [] }) => trace.map(moved));
    this.traceEndMs = lastEndOf(trace, from);
    io.continueFrom({ stats, trace });
  }
}
