import { openIndex } from "../../src/index.js";
import { abortable } from "../../src/store/runtime.js";
import { NO_FAULTS } from "../../src/testing/faults.js";
import { seeded } from "../support/random.js";
import { Clock } from "./clock.js";
import { Model, SCHEMA } from "./model.js";
import { parseManifest, Site, sequenceOf } from "./site.js";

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

/** Each seed has only some of the faults. A bug that needs a long run of good luck is then found too. */
function drawSettings(random) {
  const faults = Object.keys(NO_FAULTS).map((fault) => [fault, random.chance(0.5) ? WORST[fault] * random.next() : 0]);
  return {
    faults: Object.fromEntries(faults),
    stallMs: random.pick([300, 3000, 15_000]),
    lagMs: random.pick([50, 500, 3000]),
    skewMs: random.pick([0, 0, 500, 60_000]),
    retention: random.pick([0, 200, 2000, 10_000, "7d"]),
    pauseMs: random.pick([0, 100, 1500]),
  };
}

/** All that one seed decides. */
export class World {
  clock = new Clock();
  /** What happened, in order. */
  trace = [];
  counts = {};
  processes = [];
  /** The first thing that went wrong. */
  failure;
  /** Checks to run when all actors have ended. */
  atEnd = [];
  #began = this.clock.now;

  constructor(seed) {
    this.random = seeded(seed);
    this.settings = drawSettings(this.random);
    this.site = new Site(this, "source");
    this.sites = [this.site];
    this.model = new Model(this);
  }

  note(event) {
    this.trace.push(`${Math.floor(this.clock.now - this.#began)} ${event}`);
  }

  count(what, times = 1) {
    this.counts[what] = (this.counts[what] ?? 0) + times;
  }

  /** Ends the run at the next event. It does not throw, since the code under test could catch that. */
  fail(problem) {
    this.failure ??= problem instanceof Error ? problem : new Error(problem);
  }

  demand(condition, problem) {
    if (!condition) this.fail(problem);
  }

  /** Another store, made on first use. */
  siteNamed(name) {
    const known = this.sites.find((site) => site.location === `memory://${name}`);
    return known ?? this.sites[this.sites.push(new Site(this, name)) - 1];
  }

  runtime(skewMs) {
    const { clock } = this;
    const random = seeded(this.random.int(0, 2 ** 31)).next;
    return { now: () => Math.floor(clock.now + skewMs), random, sleep: (ms, signal) => clock.sleep(ms, signal) };
  }

  /** A new process. A `sound` one meets no faults, and has a true clock. */
  spawn(role, { sound = false } = {}) {
    const spawned = new Process(this, `${role}#${this.processes.length}`, sound);
    this.processes.push(spawned);
    return spawned;
  }

  pause(scale = 1) {
    return this.clock.sleep(this.random.next() * this.settings.pauseMs * scale);
  }
}

/** One process: its own clock, caches and connections, which all end when it crashes. */
class Process {
  #world;
  #sound;
  #connections = new Map();

  constructor(world, name, sound) {
    this.#world = world;
    this.#sound = sound;
    this.name = name;
    const { random, settings } = world;
    const runtime = world.runtime(sound ? 0 : (2 * random.next() - 1) * settings.skewMs);
    // The timers of a dead process are gone, so its heartbeat stops.
    const sleep = (ms, signal, background) =>
      background && (this.crashed || world.ended)
        ? abortable(new Promise(() => {}), signal)
        : runtime.sleep(ms, signal);
    this.runtime = { ...runtime, sleep };
  }

  get crashed() {
    return [...this.#connections.values()].some(({ faulty }) => faulty.crashed);
  }

  crash() {
    for (const { faulty } of this.#connections.values()) faulty.crash();
  }

  /** How often these faults have struck this process. */
  met(...faults) {
    const counts = [...this.#connections.values()].flatMap(({ faulty }) => faults.map((name) => faulty.injected[name]));
    return counts.reduce((sum, count) => sum + count, 0);
  }

  /** This process's Directory for a site. */
  directory(site = this.#world.site) {
    const { random, settings, model } = this.#world;
    if (this.#connections.has(site)) return this.#connections.get(site).directory;
    const faults = this.#sound ? {} : settings.faults;
    const faulty = site.faulty.connect({ faults, latencyMs: random.pick([3, 10, 10, 40]) });
    const alive = () => {
      if (this.crashed) this.crash();
      return faulty;
    };
    const directory = {
      location: site.location,
      read: (...args) => alive().read(...args),
      upload: (...args) => alive().upload(...args),
      list: (...args) => alive().list(...args),
      delete: (...args) => alive().delete(...args),
      create: (name, bytes, options) => {
        if (sequenceOf(name)) model.sending(parseManifest(bytes), this);
        return alive().create(name, bytes, options);
      },
    };
    this.#connections.set(site, { faulty, directory });
    return directory;
  }

  /** Opens the source, or creates it, unless the options say otherwise. Gives `undefined` if faults prevent it. */
  async open({ site = undefined, ...options } = {}, expected = []) {
    const { random, settings } = this.#world;
    const usual = {
      schema: SCHEMA,
      retention: settings.retention,
      cacheMb: random.pick([0, 1, 1]),
      autoGc: !this.#sound,
    };
    const opening = () => openIndex(this.directory(site), { ...usual, runtime: this.runtime, ...options });
    return (await this.attempt("open", opening, expected)).value;
  }

  /**
   * Makes a call, and gives its `value` or its `error`. An error fails the run unless its code is `expected`, or this
   * process has met the faults that explain it. What a dead process is told counts as never heard.
   */
  async attempt(what, call, expected = []) {
    const world = this.#world;
    world.note(`${this.name} ${what}`);
    const [outcome] = await Promise.allSettled([(async () => call())()]);
    if (this.crashed) return { error: { code: "crashed" } };
    if (outcome.status === "fulfilled") {
      world.note(`${this.name} ${what}: done${outcome.value?.generation ? `, ${outcome.value.generation}` : ""}`);
      return { value: outcome.value };
    }
    const error = outcome.reason;
    world.note(`${this.name} ${what}: ${error.message}`);
    world.count(`errors: ${error.code}`);
    if (!expected.includes(error.code) && !this.#explains(error)) {
      world.fail(new Error(`${this.name} ${what} failed for no good reason: ${error.message}`, { cause: error }));
    }
    return { error };
  }

  #explains({ code, message }) {
    if (code === "corrupt") return this.met("shortRead") >= 3 || this.met("cachedNotFound") >= 4;
    if (code === "unknown_outcome" && message.includes("has been collected"))
      return this.#world.sites.some((site) => site.freed > 0);
    if (code !== "unavailable" && code !== "unknown_outcome") return false;
    const full = !this.#sound && this.#world.settings.faults.diskFull > 0;
    return full || this.met("lostAnswer", "lateWrite", "throttle") > 0 || this.met("shortRead", "cachedNotFound") >= 3;
  }
}

/** The test helpers load the test runner, which a worker thread must do without. */
export async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
