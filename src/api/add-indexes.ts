import type { Reader } from "../reader/reader.js";
import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { InvalidInputError } from "../util/errors.js";
import { allEnded } from "../util/promises.js";
import { type AnyReader, IndexReader } from "./index-reader.js";
import { Searchable } from "./searchable.js";

/** A source for `addIndexes`: a snapshot or another reader, or an index as of its newest commit. */
export type IndexSource = AnyReader | { snapshot(options?: Abortable): Promise<AnyReader> };

/**
 * Begins to open the sources at once, and keeps them open until `use` has ended, even if their
 * owners close them meanwhile.
 */
export async function withSources<T>(
  sources: readonly IndexSource[],
  io: Io,
  use: (opening: Promise<readonly Reader[]>) => Promise<T>,
): Promise<T> {
  const given: unknown = sources;
  if (!Array.isArray(given) || !given.every((source) => source instanceof Searchable)) {
    throw new InvalidInputError(
      "addIndexes takes a list of open indexes, snapshots or other readers",
    );
  }
  const references: AsyncDisposable[] = [];
  const open = async (source: IndexSource) => {
    const opened = "snapshot" in source ? await source.snapshot({ signal: io.signal }) : source;
    references.push(source instanceof IndexReader ? source.retain() : opened);
    return opened.reader;
  };
  const opening = allEnded(sources.map(open));
  // `use` may fail before it looks at the sources, and they must be open before they are released.
  const opened = Promise.allSettled([opening]);
  try {
    return await use(opening);
  } finally {
    await opened;
    await allEnded(references.map(async (reference) => reference[Symbol.asyncDispose]()));
  }
}
