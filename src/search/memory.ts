// The memory budgets of searches. Code that is about to allocate in proportion to the index or to
// the request first charges `io.memory`, which throws once the search has used up its own budget,
// or all running searches the one that they share. Charges are estimates, and do not include the
// cache, which has its own bound.

import type { Io, MemoryMeter, MemoryUse } from "../store/io.js";
import { InvalidInputError, UnavailableError } from "../util/errors.js";
import { heapLimit } from "../util/platform.js";

const MIB = 2 ** 20;
/**
 * The default budget of one search, and the budget of all together, as shares of the heap limit.
 */
const ONE_SEARCH = 1 / 4;
const ALL_SEARCHES = 1 / 2;
/** Searches that hold more than this leave a quarter of the shared budget to the smaller ones. */
const SMALL_BYTES = 4 * MIB;
/** No default budget is lower, so the heap limit, which is slow to find, is rarely asked for. */
const LEAST_BUDGET = 16 * MIB;

/** About what one clause or term takes in one leaf: its reads under way, and its scorer. */
export const SCORER_BYTES = 1500;

/** About what an entry of a Map takes, without the characters of its key. */
export const ENTRY_BYTES = 80;

const CURES: Record<MemoryUse, string> = {
  query: "Use fewer clauses, or narrower patterns",
  reads: "Use fewer or rarer words, or ask for fewer hits",
  sort: "Narrow the search, or sort by fewer keys",
  facets: "Narrow the search, or ask for fewer facets",
  vectors: 'Lower "k" or "effort"',
  documents: 'Lower "limit", or name fewer fields in "select"',
  highlights: 'Lower "limit", or highlight fewer fields',
  explanations: 'Lower "limit", or leave out "explain"',
  request: "Send a smaller request",
  answer: 'Lower "limit", or name fewer fields in "select"',
};

/** The heap belongs to the whole process, so this counts the searches of every open index. */
let heldByAll = 0;

/** What all running searches have been charged, in bytes. */
export const searchMemoryInUse = () => heldByAll;

const shareOfHeap = (share: number) => Math.max(LEAST_BUDGET, share * heapLimit());
export const defaultSearchMb = () => shareOfHeap(ONE_SEARCH) / MIB;
const inMib = (bytes: number) => `${Number((bytes / MIB).toPrecision(3))} MiB`;

/** The memory that one search, or one request to the server, holds. It must be closed. */
export class MemoryAccount implements MemoryMeter {
  /** Set by the first charge that is refused. Later ones fail too, which stops concurrent work. */
  failure: Error | undefined;
  /** How many calls of `withMemory` are using this account. */
  runs = 0;
  private held = 0;
  private closed = false;
  private readonly uses: Partial<Record<MemoryUse, number>> = {};

  /** The budget is `maxMb` or the default, but never below `leastMb`. */
  constructor(
    private readonly maxMb?: number,
    private readonly leastMb = 0,
  ) {}

  get available(): number {
    const shared = 0.75 * shareOfHeap(ALL_SEARCHES) - heldByAll;
    return Math.max(0, Math.min(this.limit - this.held, shared));
  }

  heldFor(use: MemoryUse): number {
    return this.uses[use] ?? 0;
  }

  charge(bytes: number, use: MemoryUse): void {
    if (this.failure) throw this.failure;
    if (this.closed) return;
    if (this.maxMb !== undefined || heldByAll + bytes > LEAST_BUDGET) {
      this.failure = this.refusal(bytes, use);
      if (this.failure) throw this.failure;
    }
    this.add(bytes, use);
  }

  release(bytes: number, use: MemoryUse): void {
    if (!this.closed) this.add(-bytes, use);
  }

  close(): void {
    if (!this.closed) heldByAll -= this.held;
    this.closed = true;
  }

  private get limit(): number {
    return Math.max(this.leastMb, this.maxMb ?? defaultSearchMb()) * MIB;
  }

  private add(bytes: number, use: MemoryUse): void {
    this.held += bytes;
    heldByAll += bytes;
    this.uses[use] = this.heldFor(use) + bytes;
  }

  private refusal(bytes: number, use: MemoryUse): Error | undefined {
    const held = this.held + bytes;
    if (held > this.limit) {
      const uses = Object.entries({ ...this.uses, [use]: this.heldFor(use) + bytes });
      const [[largest]] = uses.sort((a, b) => b[1] - a[1]);
      return new InvalidInputError(
        `the search needs more than its ${inMib(this.limit)} of memory, mostly for its ` +
          `${largest}. ${CURES[largest as MemoryUse]}, or raise "maxMemoryMb"`,
      );
    }
    const shared = shareOfHeap(ALL_SEARCHES);
    // A search that was given more than the shared budget may use it, beside small ones only.
    const others = heldByAll - this.held;
    if (this.limit > shared && others <= shared / 4) return undefined;
    if (others + held <= (held > SMALL_BYTES ? 0.75 * shared : shared)) return undefined;
    return new UnavailableError(
      `the searches that are running have used up their ${inMib(shared)} of memory. Try again`,
    );
  }
}

/** Runs one search with an account in `io.memory`, which is closed when the search ends. */
export async function withMemory<T>(
  io: Io,
  { maxMemoryMb }: { maxMemoryMb?: number },
  work: () => Promise<T>,
): Promise<T> {
  // A read may run on two commits at once with one `Io`. The two runs then share an account.
  const running = io.memory instanceof MemoryAccount && io.memory.runs > 0 ? io.memory : undefined;
  const account = running ?? new MemoryAccount(maxMemoryMb);
  io.memory = account;
  account.runs++;
  try {
    return await work();
  } finally {
    if (--account.runs === 0) account.close();
  }
}

/** Estimates the heap that a value of plain objects, arrays and strings takes. */
export function sizeOf(value: unknown): number {
  if (typeof value === "string") return 24 + value.length;
  if (typeof value !== "object" || value === null) return 8;
  if (ArrayBuffer.isView(value)) return 100 + value.byteLength;
  let bytes = 40;
  for (const item of Array.isArray(value) ? value : Object.values(value)) bytes += sizeOf(item);
  return bytes;
}
