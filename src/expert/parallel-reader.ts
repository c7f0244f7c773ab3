import type { AnyReader } from "../api/index-reader.js";
import { decodeText } from "../codec/text.js";
import { misalignedDoc } from "../reader/ids.js";
import { keysOf, opened } from "../reader/leaf-view.js";
import { ParallelView } from "../reader/parallel-leaf.js";
import type { Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { LeafHandle } from "../segment/leaf.js";
import { Io } from "../store/io.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { checkOptions, type Rules, rule } from "../util/options.js";
import {
  COMPOSE_RULES,
  ComposedReader,
  type ComposeOptions,
  checkReaders,
  originOf,
} from "./composed-reader.js";

/** How a ParallelReader joins its readers. */
export interface ParallelOptions extends ComposeOptions {
  /**
   * Those of the readers whose stored fields make up the documents that are returned. The default
   * is all.
   */
  storedFrom?: readonly AnyReader[];
}

/**
 * Pairs of leaves that were found aligned, by their keys. A refresh does not compare them again.
 */
type Aligned = Set<string>;

async function checkAligned(
  first: Reader,
  other: Reader,
  known: Aligned,
  found: Aligned,
  io: Io,
): Promise<void> {
  const refuse = (problem: string): never => {
    throw new InvalidInputError(
      `${other.location} is not aligned with ${first.location}: ${problem}. ` +
        "Parallel readers need the same documents under the same numbers: buildSideIndex makes such an index",
    );
  };
  const sizes = ({ leaves }: Reader) => leaves.map((leaf) => leaf.maxDoc);
  if (String(sizes(first)) !== String(sizes(other))) {
    refuse(`its leaves hold ${quote(sizes(other))} documents, not ${quote(sizes(first))}`);
  }
  const checkLeaf = async (ours: LeafHandle, index: number) => {
    const theirs = other.leaves[index];
    const pair = `${keysOf(ours).cacheKey} ${keysOf(theirs).contentKey}`;
    const entry = known.has(pair)
      ? undefined
      : await misalignedDoc(opened(ours), opened(theirs), io);
    if (entry)
      refuse(`document ${entry.doc} of its leaf ${index} is not ${quote(decodeText(entry.id))}`);
    found.add(pair);
  };
  await Promise.all(first.leaves.map(checkLeaf));
}

function sideBySide(readers: readonly Reader[], ofStored: readonly number[]): Reader {
  const ofField = new Map<string, number>();
  for (const [index, { fields }] of readers.entries()) {
    for (const name of Object.keys(fields)) if (!ofField.has(name)) ofField.set(name, index);
  }
  const partsOf = (leaf: number) => readers.map(({ leaves }) => leaves[leaf]);
  return {
    ...originOf(readers),
    fields: Object.fromEntries(
      [...ofField].map(([name, index]) => [name, readers[index].fields[name]]),
    ),
    analyzers: new Map(
      readers.flatMap(({ analyzers }, index) =>
        [...analyzers].filter(([name]) => ofField.get(name) === index),
      ),
    ),
    leaves: readers[0].leaves.map(
      (_, leaf) => new ParallelView(partsOf(leaf), { ofField, ofStored }),
    ),
  };
}

/** Readers that have the same documents and different fields, as one. */
export class ParallelReader<S extends Schema = Schema> extends ComposedReader<S> {
  #ofStored: readonly number[] = [];
  #aligned: Aligned = new Set();

  /**
   * Deletions are those of the first reader, and each field comes from the first reader that has
   * it. All ids are read and compared, and readers whose documents are not in the same leaves under
   * the same numbers are refused.
   */
  static async open<S extends Schema = Schema>(
    readers: readonly AnyReader[],
    options: ParallelOptions = {},
  ): Promise<ParallelReader<S>> {
    checkReaders("ParallelReader.open", readers);
    const isChoice = (chosen: unknown) =>
      Array.isArray(chosen) &&
      chosen.length > 0 &&
      chosen.every((reader) => readers.includes(reader));
    const rules: Rules<ParallelOptions> = {
      ...COMPOSE_RULES,
      storedFrom: rule("some of the readers", isChoice),
    };
    checkOptions("ParallelReader.open", options, rules);
    const { storedFrom = readers, closeChildren = false, signal } = options;
    const ofStored = readers.flatMap((reader, index) => (storedFrom.includes(reader) ? index : []));
    return ParallelReader.#compose<S>(readers, ofStored, new Set(), closeChildren, new Io(signal));
  }

  static async #compose<S extends Schema>(
    children: readonly AnyReader[],
    ofStored: readonly number[],
    known: Aligned,
    closeChildren: boolean,
    io: Io,
  ): Promise<ParallelReader<S>> {
    const readers = children.map((child) => child.reader);
    const aligned: Aligned = new Set();
    await Promise.all(
      readers.slice(1).map((other) => checkAligned(readers[0], other, known, aligned, io)),
    );
    const composed = new ParallelReader<S>(
      sideBySide(readers, ofStored),
      children,
      closeChildren,
      io,
    );
    composed.#ofStored = ofStored;
    composed.#aligned = aligned;
    return composed;
  }

  /** @internal */
  protected recompose(children: readonly AnyReader[], io: Io): Promise<ParallelReader<S>> {
    return ParallelReader.#compose<S>(children, this.#ofStored, this.#aligned, true, io);
  }
}
