// How many threads `varve add` uses, and how much memory they share.

import { availableParallelism, totalmem } from "node:os";

export const DEFAULT_BUDGET_MB = 128;
/** With less for each thread, segments get so small that merging them takes most of the time. */
const WANTED_MB_PER_THREAD = 64;
/** Without `--threads`, a budget is not spread more thinly than this. */
const MIN_MB_PER_THREAD = 8;
/** A process takes about three times its budget, so this leaves most of the memory to others. */
const MEMORY_SHARE = 1 / 8;

function thisMachine() {
  // A container's limit, where there is one.
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return { cores: availableParallelism(), memoryMb: bytes / 2 ** 20 };
}

/** Fills in what the flags leave open. */
export function resourcesFor(
  flags: { threads?: number; ramBudget?: number },
  { cores, memoryMb } = thisMachine(),
): { threads: number; budgetMb: number } {
  const wanted = Math.min(WANTED_MB_PER_THREAD * (flags.threads ?? cores), MEMORY_SHARE * memoryMb);
  const budgetMb = flags.ramBudget ?? Math.max(DEFAULT_BUDGET_MB, Math.floor(wanted));
  const threads = flags.threads ?? Math.min(cores, Math.floor(budgetMb / MIN_MB_PER_THREAD));
  return { threads: Math.max(1, threads), budgetMb };
}
