// Work that any writer could do, such as gc or a large merge, is claimed first, so that only one
// does it. A claim is an object that holds {"holder":ID,"until":TIME}. It lapses at that time, and
// the next writer then claims the job under the next number.
//
// Claims only save work. One that is lost, ignored or held twice never affects what is committed.

import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { randomHex } from "../util/runtime.js";
import { claimPrefix } from "./layout.js";
import { createOnce } from "./root.js";

/** A claim that lasts longer than this was made by a clock that is far ahead. */
const LONGEST_CLAIM_MS = 3_600_000;

/** The right to do one job. */
export interface Claim {
  /** Lets others claim the job at once. It never rejects: a claim that stays behind lapses. */
  release(io: Io): Promise<void>;
}

/** Who holds the claim `name`. It is `undefined` if the claim has lapsed or cannot be read. */
export async function holderOf(store: Store, name: string, io: Io): Promise<string | undefined> {
  const bytes = await store.readIfPresent(name, io);
  try {
    const { holder, until } = JSON.parse(new TextDecoder().decode(bytes));
    const leftMs = Date.parse(until) - store.runtime.now();
    return leftMs > 0 && leftMs <= 2 * LONGEST_CLAIM_MS ? holder : undefined;
  } catch {
    return undefined;
  }
}

/** Claims `job` for `holdMs`. Returns `undefined` if another writer has it. */
export async function claimJob(
  store: Store,
  { index, job, holdMs }: { index: string; job: string; holdMs: number },
  io: Io,
): Promise<Claim | undefined> {
  const prefix = claimPrefix(index, job);
  const holder = randomHex(store.runtime, 16);
  const until = new Date(store.runtime.now() + Math.min(LONGEST_CLAIM_MS, holdMs)).toISOString();
  const bytes = new TextEncoder().encode(JSON.stringify({ holder, until }));
  const granted = (number: number): Claim => {
    const names = Array.from({ length: number + 1 }, (_, i) => prefix + i);
    return { release: (releasing) => store.delete(names, releasing).catch(() => {}) };
  };
  if (await createOnce(store, `${prefix}0`, bytes, io)) return granted(0);

  const numbers = (await store.list(prefix, io)).map((name) => name.slice(prefix.length));
  const last = Math.max(0, ...numbers.filter((number) => /^\d{1,4}$/.test(number)).map(Number));
  const current = await holderOf(store, prefix + last, io);
  // The first create may have succeeded although its answer was lost.
  if (current) return current === holder ? granted(last) : undefined;
  return (await createOnce(store, prefix + (last + 1), bytes, io)) ? granted(last + 1) : undefined;
}
