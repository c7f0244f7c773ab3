import type { Bits } from "../codec/bits.js";
import type { StoredDocument } from "../schema/record.js";
import { InvalidInputError } from "../store/errors.js";
import type { Io } from "../store/io.js";
import type { Column, Leaf, RecordBatch, Terms, Vectors } from "./leaf.js";
import type { SegmentFile } from "./segment-file.js";

export class SegmentLeaf implements Leaf {
  readonly maxDoc: number;

  constructor(
    readonly main: SegmentFile,
    readonly deleted: Bits | undefined,
  ) {
    this.maxDoc = main.maxDoc;
  }

  terms(field: string): Terms | undefined {
    return this.main.terms(field);
  }

  column(name: string): Column | undefined {
    return this.main.column(name);
  }

  vectors(_field: string): Vectors | undefined {
    return undefined;
  }

  documents(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    for (const doc of docs) {
      if (!(Number.isInteger(doc) && doc >= 0 && doc < this.maxDoc)) {
        throw new InvalidInputError(`document number ${doc} is outside 0 to ${this.maxDoc - 1}`);
      }
    }
    return this.main.documents().get(docs, io);
  }

  records(io: Io): AsyncIterable<RecordBatch> {
    return this.main.documents().scan(io);
  }
}
