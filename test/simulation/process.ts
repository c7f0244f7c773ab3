import { parseProposalName } from "../../src/commit/proposals.js";
import { DocCountMergePolicy, TieredMergePolicy } from "../../src/expert/index.js";
import { abortable } from "../../src/util/promises.js";
import { openIndex } from "../support/engine.js";
import { schemaOf } from "./documents.js";
import { sequenceOf } from "./site.js";

const POLICIES = [
  undefined,
  new TieredMergePolicy({ mergeFactor: 3 }),
  new TieredMergePolicy({ mergeFactor: 2, minSegmentMb: 0.0005 }),
  new DocCountMergePolicy({ mergeFactor: 2, minSegmentDocs: 1 }),
];

const decoder = new TextDecoder();
const commitIdIn = (manifest) => /"commit":\{[^}]*"id":"(\w+)"/.exec(decoder.decode(manifest))[1];

/** One process: its own clock, caches and connections, which all end when it crashes. */
export class Process {
  #world;
  #sound;
  #connections = new Map();
  /** If set, the answer to the create of a proposal waits for what this returns. */
  afterProposal;

  constructor(world, name, { sound = false, site = world.site }) {
    this.#world = world;
    this.#sound = sound;
    this.name = name;
    /** Where its index is. */
    this.site = site;
    this.model = site.model;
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
    for (const { faulty } of this.#connections.values()) if (faulty.crashed) return true;
    return false;
  }

  crash() {
    for (const { faulty } of this.#connections.values()) faulty.crash();
  }

  /** How often these faults have struck this process. */
  met(...faults) {
    let count = 0;
    for (const { faulty } of this.#connections.values()) {
      const { injected } = faulty;
      for (const name of faults) count += injected[name];
    }
    return count;
  }

  /** This process's Directory for a site. */
  directory(site = this.site) {
    const { random, settings } = this.#world;
    if (this.#connections.has(site)) return this.#connections.get(site).directory;
    const faults = this.#sound ? {} : settings.faults;
    const faulty = site.faulty.connect({
      faults,
      latencyMs: this.#sound ? 0 : random.pick([3, 10, 10, 40]),
    });
    const alive = () => {
      this.#world.requests++;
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
        if (sequenceOf(name)) site.model.sending(commitIdIn(bytes), this);
        const proposal = parseProposalName(name);
        if (proposal) site.model.sending(proposal.id, this);
        if (/^turns\/\w+-\d+-\d+$/.test(name)) this.#world.count("leaders replaced");
        const job = /^claims\/\w+-(gc|merge).*-(\d+)$/.exec(name);
        if (job) this.#world.count(job[2] === "0" ? `claims: ${job[1]}` : "claims: after a lapse");
        const creating = alive().create(name, bytes, options);
        return proposal ? creating.finally(this.afterProposal) : creating;
      },
    };
    this.#connections.set(site, { faulty, directory });
    return directory;
  }

  openIndex(site, options = {}) {
    const { random } = this.#world;
    const usual = {
      cacheMb: random.pick([0, 1, 1]),
      autoGc: !this.#sound,
      writer: { mergePolicy: random.pick(POLICIES) },
      runtime: this.runtime,
    };
    return openIndex(this.directory(site), { ...usual, ...options });
  }

  /**
   * Opens its index. The source is created if there is none.
   * Gives `undefined` if faults prevent it, or there is no index yet.
   */
  async open(options = {}) {
    const { settings, site } = this.#world;
    const { retention, sort } = settings;
    const given = {
      ...(this.site === site && { schema: schemaOf(settings), retention, sort }),
      ...options,
    };
    const expected = [given.schema ? "conflict" : "not_found"];
    return (await this.attempt("open", () => this.openIndex(this.site, given), expected)).value;
  }

  openToRead() {
    return this.open({ schema: undefined, retention: undefined, sort: undefined });
  }

  /**
   * Whether the store has misled this process so often that it may take a sound file for a damaged
   * one.
   */
  get misled() {
    return this.met("shortRead") >= 3 || this.met("cachedNotFound") >= 4;
  }

  /**
   * Makes a call, and gives its `value` or its `error`. An error fails the run unless its code is
   * `expected`, or this process has met the faults that explain it. What a dead process is told
   * counts as never heard.
   */
  async attempt(what, call, expected = []) {
    const world = this.#world;
    world.note(`${this.name} ${what}`);
    const [outcome] = await Promise.allSettled([(async () => call())()]);
    if (this.crashed) return { error: { code: "crashed" } };
    if (outcome.status === "fulfilled") {
      world.note(
        `${this.name} ${what}: done${outcome.value?.generation ? `, ${outcome.value.generation}` : ""}`,
      );
      return { value: outcome.value };
    }
    const error = outcome.reason;
    world.note(`${this.name} ${what}: ${error.message}`);
    world.count(`errors: ${error.code}`);
    if (!expected.includes(error.code) && !this.#explains(error)) {
      world.fail(
        new Error(`${this.name} ${what} failed for no good reason: ${error.message}`, {
          cause: error,
        }),
      );
    }
    return { error };
  }

  #explains({ code, message }) {
    if (code === "corrupt") return this.misled;
    if (code === "unknown_outcome" && message.includes("has been collected"))
      return this.#world.sites.some((site) => site.freed > 0);
    if (code !== "unavailable" && code !== "unknown_outcome") return false;
    const full = !this.#sound && this.#world.settings.faults.diskFull > 0;
    return (
      full ||
      this.met("lostAnswer", "lateWrite", "throttle") > 0 ||
      this.met("shortRead", "cachedNotFound") >= 3
    );
  }
}
