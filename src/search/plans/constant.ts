import { Bits } from "../../codec/bits.js";
import { COLUMN_BLOCK_DOCS } from "../../codec/columns.js";
import type { Leaf } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { BitsScorer } from "../scorers/constant.js";
import type { Scorer } from "../scorers/scorer.js";
import type { Plan } from "./plan.js";

/** Finds a set of documents in each leaf, and gives them all one score. */
export class ConstantPlan implements Plan {
  private matches: (Bits | undefined)[] = [];

  constructor(
    private readonly find: (leaf: Leaf, io: Io) => Promise<Bits | undefined> | Bits | undefined,
    private readonly score: number,
  ) {}

  async load(leaves: readonly Leaf[], _scoring: boolean, io: Io): Promise<void> {
    this.matches = await Promise.all(leaves.map((leaf) => this.find(leaf, io)));
  }

  scorer(leaf: number): Scorer | undefined {
    const bits = this.matches[leaf];
    return bits && new BitsScorer(bits, this.score);
  }
}

/** The documents with a value from `min` to `max`. Blocks that lie outside that range are not read. */
export async function numbersBetween(leaf: Leaf, field: string, min: number, max: number, io: Io): Promise<Bits> {
  const bits = new Bits(leaf.maxDoc);
  const column = leaf.column(field);
  await Promise.all(
    column?.blocks.map(async (info, index) => {
      if (info.docCount === 0 || (info.min as number) > max || (info.max as number) < min) return;
      const { starts, values } = await column.block(index, io);
      for (let doc = 0; doc < info.docs; doc++) {
        for (let i = starts[doc]; i < starts[doc + 1]; i++) {
          if (values[i] >= min && values[i] <= max) bits.add(index * COLUMN_BLOCK_DOCS + doc);
        }
      }
    }) ?? [],
  );
  return bits;
}
