// Writes update files. segment/updated-leaf.ts describes their layout, and reads them.

import { COLUMN_BLOCK_DOCS, type ColumnValue, ColumnWriter } from "../../codec/columns.js";
import type { Field } from "../../schema/schema.js";
import { scanValues } from "../../segment/column-values.js";
import { columnsOf, termsSection } from "../../segment/sections.js";
import type { Segment } from "../../segment/segment.js";
import { encodeGiven, givenColumn } from "../../segment/updated-values.js";
import type { Io } from "../../store/io.js";
import { yieldToEventLoop } from "../../util/platform.js";
import type { WriterContext } from "../context.js";
import { columnValuesOf } from "./patch.js";
import { type PendingValues, UNCHANGED } from "./pending-values.js";
import { refuseOverflowed } from "./update-overflow.js";
import { UpdatedTerms } from "./updated-terms.js";

/** New values for one field of one segment. */
export interface FieldChange {
  readonly name: string;
  readonly field: Field;
  readonly pending: PendingValues;
  /** The field's value in a patch, as it was given. */
  givenBy(patch: number): unknown;
}

type Values = readonly ColumnValue[];

/** The blocks of a column, with the values of a patch for each document that has one pending. */
async function* overlay(
  blocks: AsyncIterable<Values[]>,
  pending: PendingValues,
  valuesBy: (patch: number) => Values,
  onChange?: (doc: number, values: Values) => void,
): AsyncGenerator<Values[]> {
  let number = 0;
  for await (const block of blocks) {
    const patches = pending.patchesOf(number);
    const known = new Map<number, Values>();
    for (let i = 0; i < block.length; i++) {
      if (patches[i] === UNCHANGED) continue;
      block[i] = known.get(patches[i]) ?? valuesBy(patches[i]);
      known.set(patches[i], block[i]);
      onChange?.(number * COLUMN_BLOCK_DOCS + i, block[i]);
    }
    yield block;
    if (++number % 16 === 0) await yieldToEventLoop();
  }
}

/** The segment with a new file for the field, which is written a block at a time. */
export async function writeUpdate(
  segment: Segment,
  change: FieldChange,
  context: WriterContext,
  io: Io,
): Promise<Segment> {
  const { name, field, pending, givenBy } = change;
  const { maxDoc } = segment;
  await refuseOverflowed(segment, name, pending, io);
  const source = await (segment.updates.has(name)
    ? segment.openUpdate(name, io)
    : segment.openFile(io));
  const terms = field.type === "keyword" ? new UpdatedTerms(maxDoc) : undefined;
  const valuesBy = (patch: number) => columnValuesOf(name, field, givenBy(patch));
  const codeBy = (patch: number) => {
    const given = givenBy(patch);
    return [encodeGiven(given, columnValuesOf(name, field, given))];
  };
  const update = await context.staging.writeUpdate(maxDoc, io, async (out) => {
    /** Returns how many documents have a value. */
    const writeColumn = async (
      column: string,
      writer: ColumnWriter,
      blocks: AsyncIterable<Values[]>,
    ) => {
      const offset = out.file.position;
      let docCount = 0;
      for await (const block of blocks) {
        for (const values of block) {
          writer.add(values);
          if (values.length > 0) docCount++;
        }
        await out.write(writer.chunks.splice(0));
      }
      await out.addColumn(column, writer, offset);
      return docCount;
    };
    const given = givenColumn(name);
    await writeColumn(
      given,
      new ColumnWriter("text"),
      overlay(scanValues(source, given, io), pending, codeBy),
    );
    const docCount = await writeColumn(
      name,
      new ColumnWriter(columnsOf(name, field)[0].kind),
      overlay(scanValues(source, name, io), pending, valuesBy, (doc, values) =>
        terms?.set(doc, values as string[]),
      ),
    );
    if (!terms || docCount === 0) return;
    const target = { file: out.file, docCount, termsPerPage: context.termsPerPage };
    out.add(termsSection(name), await terms.write(source.terms(name), target, io));
  });
  return segment.withUpdate(name, update);
}
