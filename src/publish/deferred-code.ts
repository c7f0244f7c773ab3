// Lets `varve/browser` fetch the code of rarer queries only when a search needs it.
//
// Compiling a query is synchronous, and so cannot wait for an import. Instead, the browser build
// puts a stand-in from `deferred` in the place of each function in those modules (the list is in
// scripts/build-browser.mjs). A stand-in that is called before its module has arrived starts to
// load it, and throws. A read has no effects, so `withDeferredCode` then simply runs it again.
// No other build has any stand-ins.

import { UnavailableError } from "../util/errors.js";
import { abortable } from "../util/promises.js";

type Callable = ((...args: unknown[]) => unknown) & (new (...args: unknown[]) => object);

/** Modules that are fetched together. `exports` is set once they have arrived. */
export interface CodeGroup {
  load(): Promise<Record<string, Callable>>;
  exports?: Record<string, Callable>;
}

class NotLoadedError extends UnavailableError {}

const groups = new Set<CodeGroup>();
/** The groups that a stand-in has been called for. */
const wanted = new Set<CodeGroup>();
let misses = 0;

/** The target of the proxies, which must allow both a call and `new`. */
function StandIn(): void {}

/** Makes the stand-in for a function or a class. */
export function deferred(group: CodeGroup, name: string): unknown {
  groups.add(group);
  const real = (): Callable => {
    if (group.exports) return group.exports[name];
    misses++;
    wanted.add(group);
    throw new NotLoadedError("the code for this query has not been loaded yet");
  };
  // Nothing is an instance of a class that has not been loaded.
  const isInstance = (value: unknown) => !!group.exports && value instanceof real();
  return new Proxy(StandIn, {
    apply: (_, self, args) => Reflect.apply(real(), self, args),
    construct: (_, args) => Reflect.construct(real(), args),
    get: (_, key) => (key === Symbol.hasInstance ? isInstance : Reflect.get(real(), key)),
  });
}

async function load(chosen: Iterable<CodeGroup>): Promise<void> {
  await Promise.all(
    [...chosen].map(async (group) => {
      try {
        group.exports ??= await group.load();
      } catch (cause) {
        throw new UnavailableError("the code for this query cannot be loaded", { cause });
      }
    }),
  );
}

/** For streams, which go on after their read has returned and so cannot be run again. */
export function loadAllDeferredCode(): Promise<void> {
  return load(groups);
}

/** Runs `read` until it has run without meeting a stand-in, even one whose error was caught. */
export async function withDeferredCode<T>(
  signal: AbortSignal | undefined,
  read: () => Promise<T>,
): Promise<T> {
  for (;;) {
    const before = misses;
    try {
      const result = await read();
      if (misses === before) return result;
    } catch (error) {
      if (misses === before && !(error instanceof NotLoadedError)) throw error;
    }
    await abortable(load(wanted), signal);
  }
}
