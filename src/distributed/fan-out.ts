import type { CommitReader } from "../reader/commit-reader.js";
import { sizeOf } from "../search/memory.js";
import type { Stoppable } from "../search/yield-budget.js";
import type { Io, RequestTrace } from "../store/io.js";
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

/** Sends the steps of one search to the pool, and counts what the workers read as its own. */
export class FanOut {
  private readonly deadline: number;
  /** The answers to all that the shares have asked so far. Every later step is given them too. */
  private agreed: Agreed = [];

  constructor(
    private readonly pool: Pool,
    private readonly reader: CommitReader,
    private readonly limits: Limits | undefined,
    private readonly stop: Stoppable,
    private readonly io: Io,
  ) {
    const { timeout = Number.POSITIVE_INFINITY } = stop;
    this.deadline = performance.now() + parseDuration(timeout);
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

  /** Sends the tasks side by side. If one cannot be answered, the others are stopped. */
  private async exchange(tasks: readonly (Task & { slot: number })[]): Promise<object[]> {
    const { pool, io, agreed } = this;
    const { id: commit, generation } = this.reader.manifest.commit;
    // A worker stops when its connection closes, but Lambda never tells a function of that.
    const left = Math.min(this.deadline - performance.now(), pool.settings.timeoutMs);
    const common = {
      protocol: PROTOCOL,
      generation,
      commit,
      timeout: Math.max(1, Math.ceil(left)),
      maxMemoryMb: this.stop.maxMemoryMb,
      limits: this.limits,
      trace: io.trace !== undefined,
    };
    const requests = tasks.map(({ slot: _, ...task }) => ({
      ...common,
      task: toWire({ ...task, agreed }),
    }));
    const answers = await withController(io.signal, async (all) => {
      try {
        return await Promise.all(
          tasks.map(({ slot }, i) => pool.ask(slot, requests[i], all.signal)),
        );
      } finally {
        all.abort();
      }
    });
    this.account(answers);
    return answers.map(({ outcome, unfit }, i) => {
      if (unfit !== undefined) throw new UnfitLimitsError(unfit);
      io.memory?.charge(sizeOf(outcome), tasks[i].step === "fetch" ? "documents" : "facets");
      return fromWire(outcome) as object;
    });
  }

  private account(answers: readonly ShareAnswer[]): void {
    const { io } = this;
    const stats = { requests: 0, rounds: 0, bytes: 0 };
    for (const { requests, rounds, bytes } of answers.map((answer) => answer.stats)) {
      stats.requests += requests;
      stats.bytes += bytes;
      stats.rounds = Math.max(stats.rounds, rounds);
    }
    // Workers have their own clocks, so their requests are shown right after the step before.
    const from = io.trace?.reduce((last, { endMs }) => Math.max(last, endMs), 0) ?? 0;
    const moved = (request: RequestTrace) => ({
      ...request,
      round: request.round + io.stats.rounds,
      startMs: request.startMs + from,
      endMs: request.endMs + from,
    });
    io.continueFrom({ stats, trace: answers.flatMap(({ trace = [] }) => trace.map(moved)) });
  }
}
