import type { BitSet } from "../../codec/bit-set.js";
import { COLUMN_BLOCK_DOCS } from "../../codec/columns.js";

export const UNCHANGED = -1;
/** The memory of one step: two numbers, and the spare capacity of its array. */
const STEP_BYTES = 24;

/**
 * Records which documents of a segment get which patch, for one field. An update of many documents
 * costs one bit for each, and only one block at a time is expanded into an array (LUCENE-5248).
 */
export class PendingValues {
  byteLength = 0;
  private readonly sets: BitSet[] = [];
  /**
   * For each block, its steps in order. A step is two numbers: a document (or `~index` into
   * `sets`), and a patch.
   */
  private readonly steps = new Map<number, number[]>();

  setOne(doc: number, patch: number): void {
    this.addStep(doc, doc, patch);
  }

  setAll(docs: BitSet, patch: number): void {
    if (docs.count() * STEP_BYTES < docs.byteLength) {
      for (const doc of docs) this.setOne(doc, patch);
      return;
    }
    const set = ~(this.sets.push(docs) - 1);
    this.byteLength += docs.byteLength;
    for (
      let doc = docs.next(0);
      doc < docs.size;
      doc = docs.next(doc - (doc % COLUMN_BLOCK_DOCS) + COLUMN_BLOCK_DOCS)
    ) {
      this.addStep(doc, set, patch);
    }
  }

  /** For each document of a block, its last patch, or UNCHANGED. */
  patchesOf(block: number): Int32Array {
    const patches = new Int32Array(COLUMN_BLOCK_DOCS).fill(UNCHANGED);
    const first = block * COLUMN_BLOCK_DOCS;
    const steps = this.steps.get(block) ?? [];
    for (let at = 0; at < steps.length; at += 2) {
      const [target, patch] = [steps[at], steps[at + 1]];
      if (target >= 0) patches[target - first] = patch;
      else
        for (let i = 0; i < COLUMN_BLOCK_DOCS; i++)
          if (this.sets[~target].has(first + i)) patches[i] = patch;
    }
    return patches;
  }

  private addStep(doc: number, target: number, patch: number): void {
    const block = Math.floor(doc / COLUMN_BLOCK_DOCS);
    if (!this.steps.get(block)?.push(target, patch)) this.steps.set(block, [target, patch]);
    this.byteLength += STEP_BYTES;
  }
}
