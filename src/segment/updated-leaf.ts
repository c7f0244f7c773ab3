// An update file has the format of a segment (sections.ts), and stands in for one field of one
// segment:
//
//   column:FIELD          the values of all documents, updated or not
//   terms:FIELD           their terms, if the field is a keyword
//   column:FIELD\0given   which documents were updated, and to what (updated-values.ts)

import { ByteWriter } from "../codec/bytes.js";
import { COLUMN_BLOCK_DOCS, type ColumnValue } from "../codec/columns.js";
import { editRecord, setField } from "../schema/edit.js";
import type { StoredDocument } from "../schema/record.js";
import type { Io } from "../store/io.js";
import { scanValues } from "./column-values.js";
import { DelegatingLeaf } from "./delegating-leaf.js";
import type { Leaf, RecordBatch } from "./leaf.js";
import type { SegmentFile } from "./segment-file.js";
import { SegmentLeaf } from "./segment-leaf.js";
import { decodeGiven, givenColumn } from "./updated-values.js";

type Values = readonly ColumnValue[];
/**
 * The value that an update gave to one field of one document. `undefined` means that it was
 * removed.
 */
type Assignment = { readonly field: string; readonly value: unknown };

function assignmentOf(
  file: SegmentFile,
  field: string,
  given: Values,
  values: Values,
): Assignment[] {
  if (given.length === 0) return [];
  return [{ field, value: file.file.decoding(() => decodeGiven(given[0] as string, values[0])) }];
}

function apply(doc: Record<string, unknown>, assignments: readonly Assignment[]): void {
  for (const { field, value } of assignments) setField(doc, field, value);
}

/**
 * For each of `docs`, what the update of one field has set. Blocks without an updated document are
 * not read.
 */
function readAssignments(
  file: SegmentFile,
  field: string,
  docs: readonly number[],
  io: Io,
): Promise<Assignment[][]> {
  const [given, column] = [file.column(givenColumn(field)), file.column(field)];
  return Promise.all(
    docs.map(async (doc) => {
      const [block, index] = [Math.floor(doc / COLUMN_BLOCK_DOCS), doc % COLUMN_BLOCK_DOCS];
      if (!given?.blocks[block]?.docCount) return [];
      const [codes, values] = await Promise.all([given.block(block, io), column?.block(block, io)]);
      return assignmentOf(file, field, codes.valuesOf(index), values?.valuesOf(index) ?? []);
    }),
  );
}

/**
 * A segment's documents with their updated values, in columns, terms and stored documents alike.
 */
export class UpdatedLeaf extends DelegatingLeaf {
  readonly main: SegmentFile;
  private readonly standIns: ReadonlyMap<string, Leaf>;

  constructor(
    inner: SegmentLeaf,
    readonly updates: ReadonlyMap<string, SegmentFile>,
  ) {
    super(inner);
    this.main = inner.main;
    this.standIns = new Map(
      [...updates].map(([field, file]) => [field, new SegmentLeaf(file, undefined)]),
    );
  }

  protected override sourceOf(field: string): Leaf {
    return this.standIns.get(field) ?? this.inner;
  }

  override indexedFrom(): Leaf {
    return this;
  }

  override async documents(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    const [documents, ...fields] = await Promise.all([
      this.inner.documents(docs, io),
      ...[...this.updates].map(([field, file]) => readAssignments(file, field, docs, io)),
    ]);
    for (const assignments of fields)
      for (const [i, document] of documents.entries()) apply(document, assignments[i]);
    return documents;
  }

  override async *records(io: Io): AsyncGenerator<RecordBatch> {
    const blocks = this.scanAssignments(io);
    let block: Assignment[][] = [];
    for await (const { firstDoc, bytes, starts, file } of this.inner.records(io)) {
      const out = new ByteWriter(bytes.length);
      const newStarts = [0];
      for (let i = 0; i + 1 < starts.length; i++) {
        const index = (firstDoc + i) % COLUMN_BLOCK_DOCS;
        if (index === 0) block = (await blocks.next()).value;
        const [record, assignments] = [bytes.subarray(starts[i], starts[i + 1]), block[index]];
        const edit = () => editRecord(record, (doc) => apply(doc, assignments));
        out.raw(assignments.length > 0 ? this.main.file.decoding(edit) : record);
        newStarts.push(out.length);
      }
      yield { firstDoc, bytes: out.written(), starts: newStarts, file };
    }
  }

  /** Block by block, the assignments of each document. */
  private async *scanAssignments(io: Io): AsyncGenerator<Assignment[][]> {
    const scans = [...this.updates].map(([field, file]) => {
      return {
        field,
        file,
        columns: [givenColumn(field), field].map((name) => scanValues(file, name, io)),
      };
    });
    for (let first = 0; first < this.maxDoc; first += COLUMN_BLOCK_DOCS) {
      const fields = await Promise.all(
        scans.map(async ({ field, file, columns }) => {
          const [given, values] = await Promise.all(
            columns.map(async (scan) => (await scan.next()).value as Values[]),
          );
          return given.map((code, i) => assignmentOf(file, field, code, values[i]));
        }),
      );
      yield fields[0].map((_, i) => fields.flatMap((assignments) => assignments[i]));
    }
  }
}
