import type { Abortable, Directory, ReadOptions } from "../store/directory.js";
import { UNFINISHED, unfinishedName } from "../store/names.js";
import { NotFoundError, UnavailableError } from "../util/errors.js";
import { checkOptions } from "../util/options.js";
import { abortable } from "../util/promises.js";
import { type Runtime, systemRuntime } from "../util/runtime.js";
import {
  chancesFrom,
  checkFaults,
  FAULT_RULES,
  type FaultOptions,
  type Faults,
  NO_FAULTS,
} from "./faults.js";

/** The state that all connections to one store share. */
class Backend {
  /** Recent writes, oldest first, from which an earlier state of the store can be shown. */
  readonly journal: { name: string; time: number; appeared: boolean }[] = [];
  /** What crashes have left of uploads. */
  readonly unfinished = new Set<string>();
  readonly lateWrites = new Set<Promise<unknown>>();
  fullUntil = Number.NEGATIVE_INFINITY;
}

/**
 * Wraps a Directory, and makes it fail in the ways that real stores and networks do. The same seed
 * and the same order of requests give the same faults. One instance stands for one process:
 * `connect` gives another.
 *
 * @example
 * const store = new FaultyDirectory(new MemoryDirectory(), { faults: { lostAnswer: 0.3 } });
 * const books = await openIndex(store, { schema: { title: "text" } });
 */
export class FaultyDirectory implements Directory {
  readonly location: string;
  readonly #inner: Directory;
  readonly #options: Required<Omit<FaultOptions, "seed" | "faults">>;
  readonly #runtime: Runtime;
  readonly #random: () => number;
  readonly #injected = { ...NO_FAULTS };
  #faults: Faults;
  #backend = new Backend();
  #crashed = false;

  /** Wraps `inner`, which holds the objects. */
  constructor(inner: Directory, options: FaultOptions = {}) {
    checkOptions("FaultyDirectory", options, FAULT_RULES);
    const {
      seed = 1,
      faults = {},
      latencyMs = 0,
      stallMs = 100,
      lagMs = 100,
      runtime = systemRuntime,
    } = options;
    this.location = inner.location ?? "the faulty directory";
    this.#inner = inner;
    this.#options = { latencyMs, stallMs, lagMs, runtime };
    this.#runtime = runtime;
    this.#random = chancesFrom(seed);
    this.#faults = checkFaults(faults);
  }

  /** How often each fault has struck. */
  get injected(): Required<Faults> {
    return { ...this.#injected };
  }

  /** Whether the process that this stands for has died. */
  get crashed(): boolean {
    return this.#crashed;
  }

  /** Replaces the chances of all faults. `{}` ends them, and frees a full disk. */
  setFaults(faults: Faults): void {
    this.#faults = checkFaults(faults);
    if (!faults.diskFull) this.#backend.fullUntil = Number.NEGATIVE_INFINITY;
  }

  /** Kills the process now. Requests that are under way may still take effect. */
  crash(): void {
    this.#crashed = true;
  }

  /**
   * Another process's connection to the same store, with these settings unless `options` has
   * others.
   */
  connect(options: FaultOptions = {}): FaultyDirectory {
    checkOptions("connect", options, FAULT_RULES);
    const seed = Math.floor(this.#random() * 2 ** 32);
    const other = new FaultyDirectory(this.#inner, {
      ...this.#options,
      faults: this.#faults,
      seed,
      ...options,
    });
    other.#backend = this.#backend;
    return other;
  }

  /** Resolves when the late writes of all connections have landed. */
  async settled(): Promise<void> {
    while (this.#backend.lateWrites.size > 0) await Promise.all(this.#backend.lateWrites);
  }

  read(name: string, options: ReadOptions = {}): Promise<Uint8Array> {
    return this.#request(options, async () => {
      const isNew = () =>
        this.#writesWithin(this.#options.lagMs).some(
          (write) => write.name === name && write.appeared,
        );
      if (this.#faults.cachedNotFound && isNew() && this.#strikes("cachedNotFound")) {
        throw new NotFoundError(`${this.location}: there is no object ${name}`);
      }
      const bytes = await this.#inner.read(name, options);
      const short = bytes.length > 0 && this.#strikes("shortRead");
      return short ? bytes.slice(0, Math.floor(this.#random() * bytes.length)) : bytes;
    });
  }

  create(name: string, bytes: Uint8Array, options: Abortable = {}): Promise<void> {
    const copy = new Uint8Array(bytes);
    return this.#request(options, () => this.#store(name, () => this.#inner.create(name, copy)));
  }

  async upload(
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    options: Abortable = {},
  ): Promise<void> {
    this.#refuseIfCrashed();
    const copies: Uint8Array[] = [];
    for await (const chunk of chunks) copies.push(new Uint8Array(chunk));
    async function* again() {
      yield* copies;
    }
    const interrupted = () => this.#backend.unfinished.add(unfinishedName(name, "faulty"));
    return this.#request(
      options,
      () => this.#store(name, () => this.#inner.upload(name, again())),
      interrupted,
    );
  }

  async *list(prefix: string, options: Abortable = {}): AsyncIterable<string> {
    yield* await this.#request(options, async () => {
      const names = new Set(prefix.startsWith(UNFINISHED) ? this.#backend.unfinished : []);
      for await (const name of this.#inner.list(prefix, options)) names.add(name);
      if (this.#strikes("staleListing")) {
        for (const { name, appeared } of this.#writesWithin(
          this.#random() * this.#options.lagMs,
        ).reverse()) {
          if (appeared) names.delete(name);
          else names.add(name);
        }
      }
      return [...names].filter((name) => name.startsWith(prefix)).sort();
    });
  }

  /**
   * Stores delete a batch in no particular order, so a part of it goes first, and a fault may leave
   * the rest.
   */
  async delete(names: readonly string[], options: Abortable = {}): Promise<void> {
    const parts: string[][] = [[], []];
    for (const name of names) parts[Math.floor(this.#random() * 2)].push(name);
    for (const part of parts.filter(({ length }) => length > 0)) {
      const remove = async () => {
        await this.#inner.delete(part.filter((name) => !this.#backend.unfinished.delete(name)));
        for (const name of part) this.#note(name, false);
      };
      await this.#request(options, () => this.#write(remove));
    }
  }

  #strikes(fault: keyof Faults): boolean {
    const chance = this.#faults[fault];
    if (!chance || this.#random() >= chance) return false;
    this.#injected[fault]++;
    return true;
  }

  #refuseIfCrashed(): void {
    if (this.#crashed) throw new Error(`${this.location}: this process has crashed`);
  }

  /** Sends one request. An abort only ends the wait: as on a network, the request still arrives. */
  async #request<T>(
    { signal }: Abortable,
    serve: () => Promise<T>,
    interrupted?: () => void,
  ): Promise<T> {
    signal?.throwIfAborted();
    this.#refuseIfCrashed();
    if (this.#strikes("crash")) {
      this.#crashed = true;
      if (this.#random() < 0.5) {
        interrupted?.();
        this.#refuseIfCrashed();
      }
    }
    return abortable(this.#roundTrip(serve), signal);
  }

  async #roundTrip<T>(serve: () => Promise<T>): Promise<T> {
    const stallMs = this.#strikes("stall") ? this.#random() * this.#options.stallMs : 0;
    const before = this.#random() < 0.5 ? stallMs : 0;
    await this.#travel(before);
    try {
      if (this.#strikes("throttle"))
        throw new UnavailableError(`${this.location}: the store asks for fewer requests`);
      return await serve();
    } finally {
      await this.#travel(stallMs - before);
      this.#refuseIfCrashed();
    }
  }

  #travel(stallMs: number): Promise<void> | undefined {
    const ms = stallMs + this.#random() * this.#options.latencyMs;
    return ms > 0 ? this.#runtime.sleep(ms) : undefined;
  }

  #store(name: string, put: () => Promise<void>): Promise<void> {
    const now = this.#runtime.now();
    if (this.#strikes("diskFull"))
      this.#backend.fullUntil = now + 1 + this.#random() * this.#options.lagMs;
    if (now < this.#backend.fullUntil)
      throw new UnavailableError(`${this.location}: no space is left for ${name}`);
    return this.#write(async () => {
      await put();
      this.#note(name, true);
    });
  }

  async #write(apply: () => Promise<void>): Promise<void> {
    if (this.#strikes("lateWrite")) {
      const { lateWrites } = this.#backend;
      const landing = this.#runtime.sleep(this.#random() ** 3 * this.#options.stallMs).then(apply);
      const landed: Promise<unknown> = Promise.allSettled([landing]).then(() =>
        lateWrites.delete(landed),
      );
      lateWrites.add(landed);
    } else if (this.#strikes("lostAnswer")) await Promise.allSettled([apply()]);
    else return apply();
    throw new UnavailableError(`${this.location}: the store did not answer`);
  }

  #note(name: string, appeared: boolean): void {
    const { journal } = this.#backend;
    const time = this.#runtime.now();
    while (journal.length > 0 && journal[0].time < time - this.#options.lagMs) journal.shift();
    journal.push({ name, time, appeared });
  }

  #writesWithin(ms: number): Backend["journal"] {
    const since = this.#runtime.now() - ms;
    return this.#backend.journal.filter(({ time }) => time > since);
  }
}
