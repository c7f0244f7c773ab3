import { NO_FAULTS } from "../../src/testing/faults.js";
import { openIndex } from "../support/engine.js";
import { seeded } from "../support/random.js";
import { Clock } from "./clock.js";
import { newDocument, schemaOf } from "./documents.js";
import { Process } from "./process.js";
import { Site } from "./site.js";

/** The chance of each fault in a seed that has it at its worst. */
const WORST = {
  crash: 0.02,
  lostAnswer: 0.3,
  lateWrite: 0.2,
  stall: 0.1,
  staleListing: 0.8,
  cachedNotFound: 0.3,
  shortRead: 0.08,
  throttle: 0.05,
  diskFull: 0.04,
};

/**
 * Each seed has only some of the faults. A bug that needs a long run of good luck is then found
 * too.
 */
export function drawSettings(random) {
  const faults = Object.keys(NO_FAULTS).map((fault) => [
    fault,
    random.chance(0.5) ? WORST[fault] * random.next() : 0,
  ]);
  return {
    faults: Object.fromEntries(faults),
    stallMs: random.pick([300, 3000, 15_000]),
    lagMs: random.pick([50, 500, 3000]),
    skewMs: random.pick([0, 0, 500, 60_000]),
    retention: random.pick([0, 200, 2000, 10_000, "7d"]),
    pauseMs: random.pick([0, 100, 1500]),
    vectors: random.chance(0.2),
    sort: random.chance(0.3) ? [{ field: "version", order: "desc" }] : undefined,
    leftovers: random.pick([undefined, undefined, "files", "files and manifests"]),
    holdBytes: random.pick([4 * 2 ** 20, 1500, 1]),
    operator: random.chance(0.08),
    recordProposals: random.pick([512, 1]),
  };
}

/** All that one seed decides. */
export class World {
  clock = new Clock();
  /** What happened, in order, if that was asked for. */
  trace;
  counts = new Map();
  processes = [];
  /** How many requests the processes have sent. */
  requests = 0;
  /** The first thing that went wrong. */
  failure;
  /** Checks to run when all actors have ended. */
  atEnd = [];
  /** The documents of the shard, once it has been built. */
  shardDocs = [];
  #shard;
  #versions = 0;
  #began = this.clock.now;

  constructor(seed, traces) {
    this.trace = traces ? [] : undefined;
    this.random = seeded(seed);
    this.settings = drawSettings(this.random);
    this.site = new Site(this, "source");
    this.sites = [this.site];
  }

  note(event) {
    this.trace?.push(`${Math.floor(this.clock.now - this.#began)} ${event}`);
  }

  count(what, times = 1) {
    this.counts.set(what, (this.counts.get(what) ?? 0) + times);
  }

  /**
   * Ends the run at the next event. It does not throw, since the code under test could catch that.
   */
  fail(problem) {
    this.failure ??= problem instanceof Error ? problem : new Error(problem);
  }

  demand(condition, problem) {
    if (!condition) this.fail(problem);
  }

  newVersion() {
    return ++this.#versions;
  }

  /** Another store, made on first use. */
  siteNamed(name) {
    const known = this.sites.find((site) => site.location === `memory://${name}`);
    return known ?? this.sites[this.sites.push(new Site(this, name)) - 1];
  }

  /**
   * The site of a small index that never changes, with a deletion and an update. It is built on
   * first use.
   */
  shard() {
    const build = async (site) => {
      const index = await openIndex(site, {
        schema: schemaOf(this.settings),
        runtime: this.runtime(0),
      });
      const [deleted, updated, ...others] = [..."abjk"].map((id) => newDocument(this, id));
      const values = { version: this.newVersion() };
      await Promise.all([
        index.put([deleted, updated, ...others]),
        index.delete("a"),
        index.update("b", values),
      ]);
      this.shardDocs = [{ ...updated, ...values }, ...others];
      return site;
    };
    this.#shard ??= build(this.siteNamed("shard"));
    return this.#shard;
  }

  runtime(skewMs) {
    const { clock } = this;
    const random = seeded(this.random.int(0, 2 ** 31)).next;
    return {
      now: () => Math.floor(clock.now + skewMs),
      random,
      sleep: (ms, signal) => clock.sleep(ms, signal),
    };
  }

  /**
   * A new process. A `sound` one meets no faults, and has a true clock. Its `site` is the source by
   * default.
   */
  spawn(role, options = {}) {
    const spawned = new Process(this, `${role}#${this.processes.length}`, options);
    this.processes.push(spawned);
    return spawned;
  }

  pause(scale = 1) {
    return this.clock.sleep(this.random.next() * this.settings.pauseMs * scale);
  }
}

/** The test helpers load the test runner, which a worker thread must do without. */
export async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
