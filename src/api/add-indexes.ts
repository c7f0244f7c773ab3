import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { InvalidInputError } from "../util/errors.js";
import { allEnded } from "../util/promises.js";
import type { IndexWriter } from "../writer/index-writer.js";
import { type AnyReader, IndexReader } from "./index-reader.js";
import { Searchable } from "./searchable.js";

/** What `addIndexes` takes documents from: a snapshot or another reader, or an open index as of its newest commit. */
export type IndexSource = AnyReader | { snapshot(options?: Abortable): Promise<AnyReader> };

/** Keeps the sources open for as long as the writer reads them. */
export async function addSources(
  writer: IndexWriter,
  sources: readonly IndexSource[],
  io: Io,
): Promise<void> {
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
  try {
    await writer.addReaders(allEnded(sources.map(open)), io);
  } finally {
    await allEnded(references.map(async (reference) => reference[Symbol.asyncDispose]()));
  }
}
