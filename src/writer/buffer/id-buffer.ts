import { BitSet } from "../../codec/bit-set.js";
import { grow } from "../../codec/bytes.js";
import { IndexOptions } from "../../codec/terms/block.js";
import { ID_FIELD } from "../../schema/schema.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import { IntList } from "./int-list.js";
import { Inverter } from "./inverter.js";

/** One id for each buffered document. It knows which of them a later put has made obsolete. */
export class IdBuffer {
  count = 0;
  private readonly inverter = new Inverter(IndexOptions.docs);
  /** For each id, its live document plus 1, or 0. */
  private liveDocs = new Int32Array(16);
  private readonly obsolete = new IntList();

  get byteLength(): number {
    return this.inverter.byteLength + this.liveDocs.byteLength + this.obsolete.byteLength;
  }

  get flushBytes(): number {
    return this.inverter.flushBytes;
  }

  /** Gives the next document this id, and makes the one that had it obsolete. */
  add(id: string): void {
    const term = this.inverter.terms.internText(id);
    if (term >= this.liveDocs.length) this.liveDocs = grow(this.liveDocs, term + 1);
    if (this.liveDocs[term] > 0) this.obsolete.push(this.liveDocs[term] - 1);
    this.liveDocs[term] = ++this.count;
    this.inverter.tokens.push(term);
    this.inverter.finishDocument();
  }

  obsoleteDocs(): BitSet {
    const bits = new BitSet(this.count);
    for (let i = 0; i < this.obsolete.length; i++) bits.add(this.obsolete.get(i));
    return bits;
  }

  write(out: SegmentOutput, termsPerPage: number): Promise<void> {
    return this.inverter.write(out, ID_FIELD, undefined, termsPerPage);
  }
}
