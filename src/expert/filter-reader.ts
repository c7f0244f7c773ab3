import type { AnyReader } from "../api/index-reader.js";
import { BitSet } from "../codec/bit-set.js";
import { FilteredView, type Restriction } from "../reader/filtered-leaf.js";
import { keysOf, opened, uniqueKey } from "../reader/leaf-view.js";
import { isSelected, selectFields } from "../reader/projection.js";
import type { Reader } from "../reader/reader.js";
import type { Document } from "../schema/document-types.js";
import type { StoredDocument } from "../schema/record.js";
import type { Schema } from "../schema/schema.js";
import { checkViewQuery, matchingDocs } from "../search/matches.js";
import type { Query } from "../search/query/query.js";
import { Io } from "../store/io.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { checkOptions, is, isRecord, type Rules } from "../util/options.js";
import {
  COMPOSE_RULES,
  ComposedReader,
  type ComposeOptions,
  checkReader,
} from "./composed-reader.js";
import { type LeafReader, leavesOf } from "./leaf-reader.js";

/** What a FilterReader shows. Whatever is left out is as the reader underneath has it. */
export interface FilterOptions extends ComposeOptions {
  /** Only documents that match are shown. It may name fields that `fields` hides. */
  query?: Query;
  /**
   * Only these fields and the id are shown, indexed or stored. A name covers all dotted names below
   * it.
   */
  fields?: readonly string[];
  /**
   * Narrows the documents further. It is called once for each state of a leaf, and gives a test of
   * its numbers.
   */
  select?(leaf: LeafReader): ((doc: number) => boolean) | Promise<(doc: number) => boolean>;
  /**
   * Changes each stored document as it is read, after `fields`. The id, and what is indexed, stay
   * as they are.
   */
  transform?(document: Document): Record<string, unknown>;
}

const FILTER_RULES: Rules<FilterOptions> = {
  ...COMPOSE_RULES,
  query: is.checkedLater,
  fields: is.strings,
  select: is.function,
  transform: is.function,
};

/** The options that a refresh keeps, and a cache key that is unique to this filter. */
type Filter = Omit<FilterOptions, keyof ComposeOptions> & { readonly key: string };

function restrictionOf({ key, fields: paths, transform }: Filter, inner: Reader): Restriction {
  const fields = Object.entries(inner.fields).filter(([name]) => !paths || isSelected(paths, name));
  const show = (stored: StoredDocument): StoredDocument => {
    const { id } = stored;
    const selected = paths ? selectFields(stored, paths) : stored;
    const changed = transform ? transform(selected) : selected;
    if (!isRecord(changed))
      throw new InvalidInputError(`"transform" gave ${quote(changed)}, not a document`);
    return { ...changed, id };
  };
  const transforms = transform !== undefined;
  return {
    key,
    fields: Object.fromEntries(fields),
    show: paths || transforms ? show : undefined,
    transforms,
  };
}

async function visibleDocs(
  { query, select }: Filter,
  inner: Reader,
  leaf: LeafReader,
  io: Io,
): Promise<BitSet | undefined> {
  if (query === undefined && !select) return undefined;
  const docs = await matchingDocs(inner, query ?? { all: {} }, opened(leaf.handle), io);
  if (!select) return docs;
  const accepts = await select(leaf);
  if (typeof accepts !== "function")
    throw new InvalidInputError(`"select" gave ${quote(accepts)}, not a function`);
  const selected = new BitSet(leaf.maxDoc);
  for (const doc of docs) {
    const verdict = accepts(doc);
    // A promise is truthy, and would show every document.
    if (typeof verdict !== "boolean")
      throw new InvalidInputError(`the test that "select" gave must give a boolean`);
    if (verdict) selected.add(doc);
  }
  return selected;
}

/** Filters every leaf of `child`. A leaf that has not changed since `previous` is reused. */
async function restrict(
  child: AnyReader,
  filter: Filter,
  previous: Reader | undefined,
  io: Io,
): Promise<Reader> {
  const inner = child.reader;
  const restriction = restrictionOf(filter, inner);
  const { fields } = restriction;
  const reusable =
    JSON.stringify(previous?.fields) === JSON.stringify(fields) ? previous?.leaves : undefined;
  const known = new Map(
    (reusable as FilteredView[] | undefined)?.map((view) => [keysOf(view.parts[0]).cacheKey, view]),
  );
  const leaves = await Promise.all(
    leavesOf(child).map(
      async (leaf) =>
        known.get(leaf.cacheKey) ??
        FilteredView.of(leaf.handle, restriction, await visibleDocs(filter, inner, leaf, io), io),
    ),
  );
  const analyzers = new Map([...inner.analyzers].filter(([name]) => Object.hasOwn(fields, name)));
  return { location: inner.location, commits: inner.commits, fields, analyzers, leaves };
}

/**
 * A part of another reader: some of its documents, some of its fields. What is hidden shows in no
 * result, and has no part in scores, suggestions or the terms that can be listed. A hidden field is
 * one that the schema does not have.
 */
export class FilterReader<S extends Schema = Schema> extends ComposedReader<S> {
  #filter: Filter | undefined;

  /**
   * Finds the visible documents of every leaf, once.
   *
   * @example
   * const query = { term: { field: "tenant", value: tenant } };
   * await using view = await FilterReader.open(snapshot, { query, fields: ["title"] });
   */
  static async open<S extends Schema = Schema>(
    reader: AnyReader,
    options: FilterOptions = {},
  ): Promise<FilterReader<S>> {
    checkOptions("FilterReader.open", options, FILTER_RULES);
    checkReader("FilterReader.open", reader);
    const { signal, closeChildren = false, query, fields, select, transform } = options;
    // Other options may be `undefined`. For these three, an unset variable would expose every
    // document.
    for (const name of ["query", "fields", "select"] as const) {
      if (name in options && options[name] === undefined) {
        throw new InvalidInputError(
          `FilterReader.open: ${quote(name)} is undefined. To hide nothing, leave it out`,
        );
      }
    }
    if (query !== undefined) checkViewQuery(reader.reader, query);
    const filter = { ...structuredClone({ query, fields }), select, transform, key: uniqueKey() };
    return FilterReader.#compose<S>(reader, filter, undefined, closeChildren, new Io(signal));
  }

  static async #compose<S extends Schema>(
    child: AnyReader,
    filter: Filter,
    previous: Reader | undefined,
    closeChildren: boolean,
    io: Io,
  ): Promise<FilterReader<S>> {
    const composed = new FilterReader<S>(
      await restrict(child, filter, previous, io),
      [child],
      closeChildren,
      io,
    );
    composed.#filter = filter;
    return composed;
  }

  /** @internal */
  protected recompose([child]: readonly AnyReader[], io: Io): Promise<FilterReader<S>> {
    return FilterReader.#compose<S>(child, this.#filter as Filter, this.reader, true, io);
  }
}
