// Every writing call takes its arguments as they are at the moment of the call. The work comes
// later, by which time the caller may have emptied a list or reused an object.

import { ValueCopier } from "../schema/value-copier.js";
import { checkOptions, isRecord, type Rule } from "../util/options.js";

/** A generator is read this far at the call. The rest is read as the writer takes it. */
const READ_AHEAD_BYTES = 16 * 2 ** 20;

/** Checks a call's options, and returns a copy of them. */
export function takeOptions<T extends object>(
  call: string,
  options: T,
  rules: Readonly<Record<string, Rule>>,
): T {
  checkOptions(call, options, rules);
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(rules)) {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined) continue;
    if (name === "userData") copy[name] = JSON.parse(JSON.stringify(value));
    else if (name === "exclusive" && isRecord(value)) copy[name] = { ...value };
    else copy[name] = value instanceof Date ? new Date(value) : value;
  }
  return copy as T;
}

/** The documents of one `put`: copies of all of them, or a stream that is still to be read. */
export type Documents =
  | { readonly list: readonly unknown[] }
  | { readonly stream: Iterable<unknown> | AsyncIterable<unknown> };

/** Whether the caller holds all the items in memory already, so that a copy of them fits too. */
function isInMemory(items: object): boolean {
  const type = Object.prototype.toString.call(items).slice(8, -1);
  return /^(Array|Set|(Array|Set|Map) Iterator)$/.test(type);
}

/** Takes what `index.put` was given: one document, a list, or a stream. */
export function takeDocuments(given: unknown): Documents {
  const copier = new ValueCopier();
  if (typeof given !== "object" || given === null) return { list: [given] };
  if (Symbol.asyncIterator in given) return { stream: given as AsyncIterable<unknown> };
  if (!(Symbol.iterator in given)) return { list: [copier.copy(given)] };
  const limit = isInMemory(given) ? Number.POSITIVE_INFINITY : READ_AHEAD_BYTES;
  const iterator = (given as Iterable<unknown>)[Symbol.iterator]();
  const list: unknown[] = [];
  while (copier.bytes < limit) {
    const next = iterator.next();
    if (next.done) return { list };
    // `for await` would wait for a promise, and so a list of promises is a stream too.
    if (typeof (next.value as PromiseLike<unknown> | undefined)?.then === "function") {
      const rest = isInMemory(given) ? [...resume([], iterator)].values() : iterator;
      return { stream: resume([...list, next.value], rest) };
    }
    list.push(copier.copy(next.value));
  }
  return { stream: resume(list, iterator) };
}

function* resume(first: unknown[], rest: Iterator<unknown>): Generator<unknown> {
  let ended = false;
  try {
    yield* first.splice(0);
    for (let next = rest.next(); !next.done; next = rest.next()) yield next.value;
    ended = true;
  } finally {
    if (!ended) rest.return?.();
  }
}
