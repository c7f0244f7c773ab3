// A json field has no columns: thousands of sparse ones would fill the hot area. When a path is
// sorted or faceted, its column is built in memory from the postings of its keys, in one round.

import { NO_MORE_DOCS } from "../codec/bit-set.js";
import {
  BOUND_CHARACTERS,
  COLUMN_BLOCK_DOCS,
  type ColumnBlock,
  type ColumnBlockInfo,
  type ColumnKind,
} from "../codec/columns.js";
import { PostingsCursor } from "../codec/postings/cursor.js";
import { encodeText } from "../codec/text.js";
import { numberOfKey, TOO_LONG } from "../schema/json/keys.js";
import type { Column, Terms } from "../segment/leaf.js";
import type { Io } from "../store/io.js";

/**
 * What the column of a path holds: the keys of all its values, or only its numbers or its dates.
 */
export type JsonColumnType = "json" | "number" | "date";

/** The keys of each type lie from the first string up to, but without, the second. */
const KEY_RANGES = { json: ["", TOO_LONG], number: ["n", "o"], date: ["d", "e"] } as const;

/**
 * How many documents of a block have a value is not known before the column is built. This count is
 * above 0, so no block is skipped, and too small to prove that any document has a value.
 */
const UNKNOWN_COUNT = Number.MIN_VALUE;
const ANY_NUMBER = { min: -Number.MAX_VALUE, max: Number.MAX_VALUE };
const ANY_STRING = { min: "", max: "\u{10ffff}".repeat(BOUND_CHARACTERS) };

/** The memory of one value while the column is built. */
const VALUE_BYTES = 28;

/** Collects the values of one block, which come in ascending order. */
class BlockBuilder {
  private readonly rows: number[] = [];
  private readonly values: number[] = [];
  private readonly keys: string[] = [];

  add(row: number, value: string | number): void {
    if (typeof value === "string" && this.keys.at(-1) !== value) this.keys.push(value);
    this.rows.push(row);
    this.values.push(typeof value === "string" ? this.keys.length - 1 : value);
  }

  /** Orders the values by document, with a counting sort. */
  finish(docs: number, kind: ColumnKind): ColumnBlock {
    const starts = new Int32Array(docs + 1);
    for (const row of this.rows) starts[row + 1]++;
    for (let row = 0; row < docs; row++) starts[row + 1] += starts[row];
    const next = starts.slice();
    const values = new Float64Array(this.rows.length);
    for (const [i, row] of this.rows.entries()) values[next[row]++] = this.values[i];
    const strings = kind === "text" ? this.keys : undefined;
    const valuesOf = (row: number) =>
      Array.from(values.subarray(starts[row], starts[row + 1]), (value) =>
        strings ? strings[value] : value,
      );
    return { starts, values, strings, valuesOf, byteLength: starts.byteLength + values.byteLength };
  }
}

/** The values under one path. A value that a document repeats counts once. */
export class JsonColumn implements Column {
  readonly kind: ColumnKind;
  readonly blocks: readonly ColumnBlockInfo[];
  private built: Promise<ColumnBlock[]> | undefined;

  /** `keys` are the keys of the path, without the path. */
  constructor(
    private readonly keys: Terms,
    private readonly type: JsonColumnType,
    maxDoc: number,
  ) {
    this.kind = type === "json" ? "text" : "numbers";
    this.blocks = Array.from({ length: Math.ceil(maxDoc / COLUMN_BLOCK_DOCS) }, (_, block) => ({
      offset: 0,
      length: 0,
      docs: Math.min(COLUMN_BLOCK_DOCS, maxDoc - block * COLUMN_BLOCK_DOCS),
      docCount: UNKNOWN_COUNT,
      ...(type === "json" ? ANY_STRING : ANY_NUMBER),
    }));
  }

  async block(index: number, io: Io): Promise<ColumnBlock> {
    this.built ??= this.build(io);
    return (await this.built)[index];
  }

  async *scan(io: Io): AsyncGenerator<ColumnBlock> {
    for (const index of this.blocks.keys()) yield await this.block(index, io);
  }

  private async build(io: Io): Promise<ColumnBlock[]> {
    const [from, to] = KEY_RANGES[this.type].map(encodeText);
    const builders = this.blocks.map(() => new BlockBuilder());
    const cursor = new PostingsCursor();
    for (const page of await this.keys.blocks({ from, to, withPostings: true }, io)) {
      io.signal?.throwIfAborted();
      while (page.next()) {
        if (page.compareTo(from) < 0 || page.compareTo(to) >= 0) continue;
        const value = this.type === "json" ? page.text() : numberOfKey(page.text());
        io.memory?.charge((page.docFreq + 1) * VALUE_BYTES + page.termLength, "reads");
        cursor.reset(page);
        for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1))
          builders[Math.floor(doc / COLUMN_BLOCK_DOCS)].add(doc % COLUMN_BLOCK_DOCS, value);
      }
    }
    return builders.map((builder, block) => builder.finish(this.blocks[block].docs, this.kind));
  }
}
