import { COLUMN_BLOCK_DOCS, type ColumnValue } from "../codec/columns.js";
import type { Io } from "../store/io.js";
import type { Leaf } from "./leaf.js";

const NONE: readonly ColumnValue[] = [];

/**
 * The values of every document, a block at a time and past the cache. Without the column, no
 * document has any.
 */
export async function* scanValues(
  leaf: Pick<Leaf, "maxDoc" | "column">,
  name: string,
  io: Io,
): AsyncGenerator<(readonly ColumnValue[])[], void> {
  const blocks = leaf.column(name)?.scan(io)[Symbol.asyncIterator]();
  for (let first = 0; first < leaf.maxDoc; first += COLUMN_BLOCK_DOCS) {
    const next = await blocks?.next();
    const values = new Array<readonly ColumnValue[]>(
      Math.min(COLUMN_BLOCK_DOCS, leaf.maxDoc - first),
    ).fill(NONE);
    if (next && !next.done)
      for (let i = 0; i < values.length; i++) values[i] = next.value.valuesOf(i);
    yield values;
  }
}
