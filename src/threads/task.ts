import { Tinypool } from "tinypool";
import type { Built } from "./built-segment.js";
import { outcomeOf } from "./outcome.js";

/**
 * Makes a function fit to be exported from the worker's file. The segments that `builtIn` finds in
 * its result are moved to the caller's thread, and not copied.
 */
export function asTask<Task, Result>(
  run: (task: Task) => Promise<Result>,
  builtIn?: (result: Result) => Built | undefined,
): (task: Task) => Promise<unknown> {
  return async (task) => {
    const outcome = await outcomeOf(run(task));
    const built = "result" in outcome ? builtIn?.(outcome.result) : undefined;
    if (!built) return outcome;
    return Tinypool.move({
      [Tinypool.transferableSymbol]: built.segments.flatMap(({ bytes }) => bytes?.buffer ?? []),
      [Tinypool.valueSymbol]: outcome,
    } as never);
  };
}
