// Reading many column blocks in bounded memory, for filters, sorts and facets alike.

import { COLUMN_BLOCK_DOCS, type ColumnBlock } from "../codec/columns.js";
import type { Column } from "../segment/leaf.js";
import type { YieldBudget } from "../store/yield-budget.js";

/** The most that are requested at once. That covers sixteen million values in one round. */
const MOST_WAVE_BLOCKS = 8192;
/** However little memory is left, a wave holds this many blocks. */
const LEAST_WAVE_BLOCKS = 64;
/** A decoded block with one value for each document. */
const BLOCK_BYTES = 12 * COLUMN_BLOCK_DOCS;

/**
 * Calls `use` with what `load` gives for each item, in order. Items are loaded in waves of one
 * round each, which are as large as the memory budget allows. `load` reads up to `blocksEach`
 * blocks.
 */
export async function readBlocks<B, T>(
  items: readonly B[],
  blocksEach: number,
  yieldBudget: YieldBudget,
  load: (item: B) => T | Promise<T>,
  use: (item: B, loaded: T) => void | Promise<void>,
): Promise<void> {
  const { memory } = yieldBudget.io;
  for (let first = 0; first < items.length; ) {
    const few = (items.length - first) * blocksEach <= LEAST_WAVE_BLOCKS;
    const affordable = few || !memory ? MOST_WAVE_BLOCKS : memory.available / 4 / BLOCK_BYTES;
    const blocks = Math.max(LEAST_WAVE_BLOCKS, Math.min(MOST_WAVE_BLOCKS, affordable));
    const wave = items.slice(first, first + Math.ceil(blocks / blocksEach));
    first += wave.length;

    const before = memory?.heldFor("reads") ?? 0;
    memory?.charge(wave.length * blocksEach * BLOCK_BYTES, "reads");
    const loading = Promise.all(wave.map(load));
    // The reads that `load` has just begun have charged their bytes too.
    const charged = (memory?.heldFor("reads") ?? 0) - before;
    const loaded = await loading;
    for (let i = 0; i < wave.length; i++) {
      while (yieldBudget.due) await yieldBudget.pause();
      const using = use(wave[i], loaded[i]);
      if (using) await using;
    }
    memory?.release(charged, "reads");
  }
}

/** One clause's interest in the blocks of some columns. */
export interface BlockVisitor {
  /**
   * Settles the block from its bounds if it can, and otherwise returns true. It may be repeated.
   */
  needs(block: number): boolean;
  visit(block: number, values: readonly ColumnBlock[]): void;
}

/**
 * Lets all clauses of a query that test the same columns of a leaf share one pass over them. If
 * each clause read its own blocks, thousands of clauses would wait for millions of blocks at once.
 */
export class ColumnPasses {
  private readonly passes = new Map<string, { visitors: BlockVisitor[]; done: Promise<void> }>();

  constructor(private readonly yieldBudget: YieldBudget) {}

  /** Joins the pass that `key` names, which begins once the current microtask has ended. */
  join(key: string, columns: readonly Column[], visitor: BlockVisitor): Promise<void> {
    let pass = this.passes.get(key);
    if (!pass) {
      const visitors: BlockVisitor[] = [];
      const done = Promise.resolve().then(() => {
        this.passes.delete(key);
        return this.run(columns, visitors);
      });
      pass = { visitors, done };
      this.passes.set(key, pass);
    }
    pass.visitors.push(visitor);
    return pass.done;
  }

  private async run(columns: readonly Column[], visitors: readonly BlockVisitor[]): Promise<void> {
    const { yieldBudget } = this;
    const needed: number[] = [];
    for (let block = 0; block < columns[0].blocks.length; block++) {
      // A pause would put the reads of other clauses a round ahead, so a short list takes none.
      while (visitors.length > 16 && yieldBudget.due) await yieldBudget.pause();
      // Visitors after the first that needs the block are asked once it has been read.
      if (visitors.some((visitor) => visitor.needs(block))) needed.push(block);
    }
    await readBlocks(
      needed,
      columns.length,
      yieldBudget,
      (block) => Promise.all(columns.map((column) => column.block(block, yieldBudget.io))),
      async (block, values) => {
        for (const visitor of visitors) {
          while (yieldBudget.due) await yieldBudget.pause();
          if (visitor.needs(block)) visitor.visit(block, values);
        }
      },
    );
  }
}
