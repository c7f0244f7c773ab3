import { withController } from "../../util/abort.js";
import { failedAs } from "./failure.js";

/** Hedges that may be sent in a burst, and the reads that it takes to earn another. */
export const HEDGE_BURST = 4;
export const READS_PER_HEDGE = 20;

const SAMPLES = 64;
const SAMPLES_PER_ESTIMATE = 16;
const FIRST_DELAY_MS = 250;
const SHORTEST_DELAY_MS = 50;

/**
 * Races a slow read with a second request. A search waits for the slowest read of each round, so
 * one straggler in a hundred delays most searches. Hedges are rationed: a store that is slow all
 * over must not get twice the load.
 */
export class Hedger {
  private readonly latencies: number[] = [];
  private reads = 0;
  private credit = HEDGE_BURST * READS_PER_HEDGE;
  private estimateMs = FIRST_DELAY_MS;

  constructor(private readonly fixedDelayMs: number | undefined) {}

  race<T>(signal: AbortSignal | undefined, send: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.credit = Math.min(HEDGE_BURST * READS_PER_HEDGE, this.credit + 1);
    return withController(signal, async (controller) => {
      const began = performance.now();
      let timer: ReturnType<typeof setTimeout> | undefined;
      let running = 0;
      try {
        const result = await new Promise<T>((resolve, reject) => {
          const start = () => {
            running++;
            send(controller.signal)
              .finally(() => running--)
              .then(resolve, (error) => {
                // "Not found" is an answer. A passing fault leaves the other request to give one.
                if (running === 0 || !failedAs(error, "uncertain", "turnedAway", "throttled"))
                  reject(error);
              });
          };
          start();
          timer = setTimeout(() => this.spend() && start(), this.fixedDelayMs ?? this.estimateMs);
        });
        this.record(performance.now() - began);
        return result;
      } finally {
        clearTimeout(timer);
        if (running > 0) controller.abort();
      }
    });
  }

  private spend(): boolean {
    if (this.credit < READS_PER_HEDGE) return false;
    this.credit -= READS_PER_HEDGE;
    return true;
  }

  private record(ms: number): void {
    this.latencies[this.reads++ % SAMPLES] = ms;
    if (this.reads % SAMPLES_PER_ESTIMATE !== 0) return;
    const sorted = this.latencies.toSorted((a, b) => a - b);
    this.estimateMs = Math.max(SHORTEST_DELAY_MS, 2 * sorted[Math.floor(0.9 * sorted.length)]);
  }
}
