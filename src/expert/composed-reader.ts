import { type AnyReader, IndexReader, type ReaderReference } from "../api/index-reader.js";
import type { CheckReport } from "../check/check.js";
import type { Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { InvalidInputError } from "../util/errors.js";
import { ABORTABLE, is, type Rules } from "../util/options.js";

/** Accepted wherever a reader is made of others. */
export interface ComposeOptions extends Abortable {
  /**
   * Whether closing the new reader closes the given ones too. Either way it keeps them usable while
   * it is open.
   */
  closeChildren?: boolean;
}

export const COMPOSE_RULES: Rules<ComposeOptions> = { ...ABORTABLE, closeChildren: is.boolean };

/**
 * Throws unless `reader` is an open reader. The likely mistake is an Index, which changes with
 * every commit.
 */
export function checkReader(call: string, reader: unknown): void {
  if (!(reader instanceof IndexReader)) {
    throw new InvalidInputError(
      `${call} takes snapshots and other readers. Of an index, take a snapshot first`,
    );
  }
  reader.ensureOpen();
}

export function checkReaders(call: string, readers: readonly unknown[]): void {
  if (!Array.isArray(readers) || readers.length === 0) {
    throw new InvalidInputError(`${call} takes a list of at least one reader`);
  }
  for (const reader of readers) checkReader(call, reader);
}

/** The parts of a Reader that every composition takes from its children in the same way. */
export function originOf(readers: readonly Reader[]): Pick<Reader, "location" | "commits"> {
  const location = [...new Set(readers.map((reader) => reader.location))].join(", ");
  const committed = readers.every((reader) => reader.commits);
  return {
    location,
    commits: committed ? readers.flatMap((reader) => reader.commits ?? []) : undefined,
  };
}

/**
 * The base of MultiReader, ParallelReader and FilterReader. Each builds a `Reader` from the leaves
 * of its children, wrapped in the views of `reader/`, so searching and merging treat it like any
 * snapshot. This class handles their common life cycle: it keeps the children open, and refreshes
 * and checks through them.
 */
export abstract class ComposedReader<S extends Schema = Schema> extends IndexReader<S> {
  readonly #children: readonly AnyReader[];
  readonly #references: ReaderReference[];
  readonly #closeChildren: boolean;

  /** @internal */
  constructor(reader: Reader, children: readonly AnyReader[], closeChildren: boolean, io: Io) {
    super(reader, io);
    for (const child of children) child.ensureOpen();
    this.#children = [...children];
    this.#references = children.map((child) => child.retain());
    this.#closeChildren = closeChildren;
  }

  /**
   * @internal Builds the same kind of reader over refreshed children. The new reader is their only
   * owner, so it must close them.
   */
  protected abstract recompose(
    children: readonly AnyReader[],
    io: Io,
  ): Promise<IndexReader<S>> | IndexReader<S>;

  /** @internal */
  async isNewest(io: Io): Promise<boolean> {
    return (await Promise.all(this.#children.map((child) => child.isNewest(io)))).every(Boolean);
  }

  /** @internal */
  async reopen(io: Io): Promise<IndexReader<S>> {
    const outcomes = await Promise.allSettled(this.#children.map((child) => child.reopen(io)));
    const children = outcomes.flatMap((outcome) =>
      outcome.status === "fulfilled" ? outcome.value : [],
    );
    try {
      for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
      return await this.recompose(children, io);
    } catch (error) {
      await Promise.all(children.map((child) => child.close()));
      throw error;
    }
  }

  /** @internal */
  async verify(io: Io): Promise<CheckReport> {
    const total: CheckReport = { ok: true, damage: [], segments: 0, documents: 0, bytes: 0 };
    for (const child of new Set(this.#children)) {
      const report = await child.verify(io);
      total.ok &&= report.ok;
      total.damage.push(...report.damage);
      total.segments += report.segments;
      total.bytes += report.bytes;
    }
    return { ...total, documents: this.numDocs };
  }

  /** @internal */
  protected override async dispose(): Promise<void> {
    const closing = this.#closeChildren ? this.#children.map((child) => child.close()) : [];
    await Promise.all([...closing, ...this.#references.map((reference) => reference.release())]);
  }
}
