import { MemoryDirectory } from "../../adapters/memory/index.js";
import { FaultyDirectory } from "../../src/testing/faulty-directory.js";
import { Clock } from "../simulation/clock.js";
import { openIndex } from "../support/engine.js";
import { all, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

export const schema = { body: "text", group: "keyword" };
export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

export const idsIn = async (searchable) =>
  (await all(searchable.export())).map(({ id }) => id).sort();

/** One store and any number of processes, in virtual time. */
class Stage {
  clock = new Clock();
  store = new MemoryDirectory("books");
  #seeds = 0;
  #first = new FaultyDirectory(this.store, { runtime: this.runtime() });

  runtime() {
    const { clock } = this;
    const random = seeded(++this.#seeds).next;
    return {
      now: () => Math.floor(clock.now),
      random,
      sleep: (ms, signal) => clock.sleep(ms, signal),
    };
  }

  /**
   * A process's way to the store. `overrides(connection)` may replace some of its operations, as a
   * gate's does.
   */
  connect({ overrides = () => ({}), release: _release, reached: _reached, ...options } = {}) {
    const connection = this.#first.connect({ latencyMs: 10, ...options });
    return { connection, directory: wrap(connection, overrides(connection)) };
  }

  /** Opens the index in a new process, whose FaultyDirectory is the result's `connection`. */
  async open(options = {}, link = {}) {
    const { connection, directory } = this.connect(link);
    const index = await openIndex(directory, {
      schema,
      maxStaleness: 0,
      runtime: this.runtime(),
      ...options,
    });
    return Object.assign(index, { connection });
  }

  names(prefix = "") {
    return all(this.store.list(prefix));
  }

  /** How long `work` takes. */
  async time(work) {
    const began = this.clock.now;
    await work();
    return this.clock.now - began;
  }

  /**
   * Holds up the first call that `applies` to, until `release` is called. `reached` resolves when
   * it has come.
   */
  gate(operation, applies) {
    const gate = {};
    const released = new Promise((resolve) => Object.assign(gate, { release: resolve }));
    gate.reached = new Promise((reach) => {
      let passed = false;
      gate.overrides = (inner) => ({
        async [operation](name, ...rest) {
          if (!passed && applies(name)) {
            passed = true;
            reach();
            await released;
          }
          return inner[operation](name, ...rest);
        },
      });
    });
    return gate;
  }
}

export const isManifest = (name) => name.startsWith("commits/");

/** Makes a test's body of `play`. */
export const staged =
  (play) =>
  (...args) => {
    const stage = new Stage();
    return stage.clock.run(play(stage, ...args));
  };
