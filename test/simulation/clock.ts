import { createHash } from "node:crypto";
import { loadMaintenance } from "../../src/api/load-maintenance.js";
import { openIndex } from "../../src/index.js";
import { abortable } from "../../src/util/promises.js";

// Loading a module takes real time, of which virtual time knows nothing.
await loadMaintenance();
await (await (await openIndex("memory://", { schema: {} })).writer()).close();

const MAX_EVENTS = 300_000;
const MAX_IDLE_WAITS = 1000;
const RESOLVED = Promise.resolve();

/** Virtual time. Everything that can run does, and then time jumps to the next timer. */
export class Clock {
  now = Date.UTC(2030, 0, 1);
  events = 0;
  /**
   * Latest first. Timers that are due at the same time fire in the order in which they were set.
   */
  #timers = [];

  sleep(ms, signal = undefined) {
    const slept = new Promise((fire) => {
      const time = this.now + ms;
      const timers = this.#timers;
      let at = timers.length;
      for (; at > 0 && timers[at - 1].time <= time; at--) timers[at] = timers[at - 1];
      timers[at] = { time, fire };
    });
    return abortable(slept, signal);
  }

  /** Runs until `work` has ended. `interrupted` is asked between events, and may throw. */
  async run(work, interrupted = () => {}) {
    let ended = false;
    const outcome = Promise.allSettled([work]).finally(() => {
      ended = true;
    });
    const restore = this.#standInForHost();
    try {
      const limit = this.events + MAX_EVENTS;
      const goesOn = () => {
        interrupted();
        return !ended;
      };
      for (let idleWaits = 0; ; idleWaits++) {
        await this.#fireTimers(goesOn, limit);
        if (ended) break;
        // A module may be loading, which takes real time.
        if (idleWaits === MAX_IDLE_WAITS)
          throw new Error("it hangs: a call waits for nothing that the simulation knows of");
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
    } finally {
      restore();
    }
    const [result] = await outcome;
    if (result.status === "rejected") throw result.reason;
    return result.value;
  }

  /** Fires one timer after another, until none is left or `goesOn()` is false. */
  #fireTimers(goesOn, limit) {
    return new Promise((resolve, reject) => {
      // A tick that a promise asks for comes once no other promise can go on, and before any real
      // I/O or timer.
      const askForTick = () => process.nextTick(step);
      const step = () => {
        try {
          const timer = goesOn() && this.#timers.pop();
          if (!timer) return resolve();
          if (this.events++ === limit)
            throw new Error(`it has not ended after ${MAX_EVENTS} events`);
          this.now = timer.time;
          timer.fire();
          RESOLVED.then(askForTick);
        } catch (error) {
          reject(error);
        }
      };
      RESOLVED.then(askForTick);
    });
  }

  /**
   * The engine's other sources of real time. None affects what is stored, so none is in its
   * Runtime.
   */
  #standInForHost() {
    const { setImmediate } = globalThis;
    globalThis.setImmediate = (callback) => void this.sleep(0).then(callback);
    crypto.subtle.digest = async (_, bytes) =>
      new Uint8Array(createHash("sha256").update(bytes).digest()).buffer;
    performance.now = () => 0;
    return () => {
      delete performance.now;
      globalThis.setImmediate = setImmediate;
      delete crypto.subtle.digest;
    };
  }
}
