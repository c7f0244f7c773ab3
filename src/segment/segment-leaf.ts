import type { BitSet } from "../codec/bit-set.js";
import { elementsOf } from "../codec/vectors/shape.js";
import type { StoredDocument } from "../schema/record.js";
import { restoreVectors } from "../schema/vectors/placeholders.js";
import type { Io } from "../store/io.js";
import { InvalidInputError } from "../util/errors.js";
import type { Column, Leaf, RecordBatch, Terms, Vectors } from "./leaf.js";
import type { SegmentFile } from "./segment-file.js";

export class SegmentLeaf implements Leaf {
  readonly maxDoc: number;

  constructor(
    readonly main: SegmentFile,
    readonly deleted: BitSet | undefined,
  ) {
    this.maxDoc = main.maxDoc;
  }

  terms(field: string): Terms | undefined {
    return this.main.terms(field);
  }

  column(name: string): Column | undefined {
    return this.main.column(name);
  }

  vectors(field: string): Vectors | undefined {
    return this.main.vectors(field);
  }

  documents(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    for (const doc of docs) {
      if (!(Number.isInteger(doc) && doc >= 0 && doc < this.maxDoc)) {
        throw new InvalidInputError(`document number ${doc} is outside 0 to ${this.maxDoc - 1}`);
      }
    }
    const documents = this.main.documents().get(docs, io);
    return this.main.vectorFields.length === 0 ? documents : this.withVectors(documents, docs, io);
  }

  records(io: Io): AsyncIterable<RecordBatch> {
    return this.main.documents().scan(io);
  }

  /** The vectors are read beside the documents, so they cost no round. */
  private async withVectors(reading: Promise<StoredDocument[]>, docs: readonly number[], io: Io) {
    const vectorsIn = async (name: string) => {
      const vectors = this.vectors(name) as Vectors;
      const rows = await Promise.all(
        docs.map((doc) => (vectors.docs.has(doc) ? vectors.get(doc, io) : undefined)),
      );
      return { name, found: rows.map((row) => row && elementsOf(vectors.field, row)) };
    };
    const [documents, ...fields] = await Promise.all([
      reading,
      ...this.main.vectorFields.map(vectorsIn),
    ]);
    for (const { name, found } of fields) {
      for (const [i, vector] of found.entries())
        if (vector) restoreVectors(documents[i], [[name, vector]]);
    }
    return documents;
  }
}
