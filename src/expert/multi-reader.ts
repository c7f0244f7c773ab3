import type { Analyzer } from "../analysis/analyzer.js";
import { joinAnalyzers, withoutRevisions } from "../analysis/revisions.js";
import type { AnyReader, IndexReader } from "../api/index-reader.js";
import type { Reader } from "../reader/reader.js";
import { commonField, type Field, type Schema } from "../schema/schema.js";
import { Io } from "../store/io.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { checkOptions } from "../util/options.js";
import {
  COMPOSE_RULES,
  ComposedReader,
  type ComposeOptions,
  checkReaders,
  originOf,
} from "./composed-reader.js";

/**
 * Concatenates the leaves of the readers. Nothing is merged: each query sums the statistics that it
 * needs.
 */
function append(readers: readonly Reader[]): Reader {
  const known = new Map<string, { field: Field; location: string }>();
  for (const { fields, location } of readers) {
    for (const [name, field] of Object.entries(fields)) {
      const first = known.get(name) ?? { field, location };
      const common = commonField(first.field, field);
      known.set(name, { ...first, field: common ?? field });
      if (common) continue;
      throw new InvalidInputError(
        `field ${quote(name)} is ${JSON.stringify(withoutRevisions(first.field))} in ${first.location} and ${JSON.stringify(withoutRevisions(field))} in ` +
          `${location}, so they cannot be searched as one`,
      );
    }
  }
  const analyzers = new Map<string, Analyzer>();
  for (const [name, analyzer] of readers.flatMap((reader) => [...reader.analyzers]))
    analyzers.set(name, joinAnalyzers(analyzers.get(name) ?? analyzer, analyzer));
  return {
    ...originOf(readers),
    fields: Object.fromEntries([...known].map(([name, { field }]) => [name, field])),
    analyzers,
    leaves: readers.flatMap((reader) => reader.leaves),
  };
}

/** The documents of several readers, one after another, scored as if they were in one index. */
export class MultiReader<S extends Schema = Schema> extends ComposedReader<S> {
  /**
   * The readers may be on different stores. A field that several of them have must be the same in
   * all. Ids are not compared: of documents that share one, searches find all and `get` the first.
   *
   * @example
   * await using both = await MultiReader.open([await books.snapshot(), snapshot]);
   * const { hits } = await both.search("whale");
   */
  static open<S extends Schema>(
    readers: readonly IndexReader<S>[],
    options?: ComposeOptions,
  ): Promise<MultiReader<S>>;
  /** Of readers whose schemas differ, documents are not typed. */
  static open(readers: readonly AnyReader[], options?: ComposeOptions): Promise<MultiReader>;
  static async open(
    readers: readonly AnyReader[],
    options: ComposeOptions = {},
  ): Promise<MultiReader> {
    checkOptions("MultiReader.open", options, COMPOSE_RULES);
    checkReaders("MultiReader.open", readers);
    const reader = append(readers.map((child) => child.reader));
    return new MultiReader(reader, readers, options.closeChildren ?? false, new Io(options.signal));
  }

  /** @internal */
  protected recompose(children: readonly AnyReader[], io: Io): MultiReader<S> {
    return new MultiReader<S>(append(children.map((child) => child.reader)), children, true, io);
  }
}
