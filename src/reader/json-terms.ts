import { compareBytes } from "../codec/bytes.js";
import type { IndexOptions, TermBlockCursor } from "../codec/terms/block.js";
import type { FieldStats, Terms } from "../segment/leaf.js";
import type { Io } from "../store/io.js";

/** No term holds this byte, so it ends the range of a prefix. */
const ABOVE_ALL = Uint8Array.of(255);

function joined(prefix: Uint8Array, rest: Uint8Array = new Uint8Array()): Uint8Array {
  const key = new Uint8Array(prefix.length + rest.length);
  key.set(prefix);
  key.set(rest, prefix.length);
  return key;
}

/**
 * A cursor over those terms of a block that begin with `prefix`, without the prefix. It inherits
 * from `inner`, so the frequencies and postings that it shows are always those of the current term.
 */
function withoutPrefix(inner: TermBlockCursor, prefix: Uint8Array): TermBlockCursor {
  const cursor: TermBlockCursor = Object.create(inner);
  let started = false;
  const order = () =>
    compareBytes(
      inner.term,
      0,
      Math.min(inner.termLength, prefix.length),
      prefix,
      0,
      prefix.length,
    );
  const show = () => {
    cursor.term = inner.term.subarray(prefix.length);
    cursor.termLength = inner.termLength - prefix.length;
    cursor.shared = started ? Math.max(0, inner.shared - prefix.length) : 0;
    started = true;
    return true;
  };
  cursor.next = () => {
    while (inner.next()) if (order() >= 0) return order() === 0 && show();
    return false;
  };
  cursor.seek = (term) => inner.seek(joined(prefix, term)) && show();
  if (inner.docFreq > 0 && order() === 0) show();
  return cursor;
}

/**
 * The terms under one path of a json field, as if they were a field of their own. Statistics and
 * norms are those of the whole field.
 */
export class PathTerms implements Terms {
  readonly indexOptions: IndexOptions;
  readonly stats: FieldStats;

  constructor(
    private readonly inner: Terms,
    private readonly prefix: Uint8Array,
  ) {
    this.indexOptions = inner.indexOptions;
    this.stats = inner.stats;
  }

  /** Only the postings of the result are read, so its term keeps the prefix. */
  lookup(term: Uint8Array, withPositions: boolean, io: Io): Promise<TermBlockCursor | undefined> {
    return this.inner.lookup(joined(this.prefix, term), withPositions, io);
  }

  lookupAll(
    terms: readonly Uint8Array[],
    io: Io,
    found: (term: TermBlockCursor, index: number) => void,
  ): Promise<void> {
    return this.inner.lookupAll(
      terms.map((term) => joined(this.prefix, term)),
      io,
      found,
    );
  }

  async blocks(range: Parameters<Terms["blocks"]>[0], io: Io): Promise<TermBlockCursor[]> {
    const [from, to] = [
      joined(this.prefix, range.from),
      joined(this.prefix, range.to ?? ABOVE_ALL),
    ];
    const blocks = await this.inner.blocks({ ...range, from, to }, io);
    return blocks.map((block) => withoutPrefix(block, this.prefix));
  }

  async *pagesFrom(term: Uint8Array, io: Io): AsyncGenerator<TermBlockCursor> {
    const end = joined(this.prefix, ABOVE_ALL);
    for await (const page of this.inner.pagesFrom(joined(this.prefix, term), io)) {
      yield withoutPrefix(page, this.prefix);
      if (page.compareTo(end) > 0) return;
    }
  }

  async *scan(io: Io): AsyncGenerator<TermBlockCursor> {
    for await (const page of this.inner.scan(io)) yield withoutPrefix(page, this.prefix);
  }

  norms(io: Io): Uint8Array | Promise<Uint8Array> | undefined {
    return this.inner.norms(io);
  }
}
