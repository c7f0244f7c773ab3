import { COLUMN_BLOCK_DOCS, type ColumnValue } from "../codec/columns.js";
import type { GeoPoint } from "../schema/document-types.js";
import type { Field } from "../schema/schema.js";
import type { Leaf } from "../segment/leaf.js";
import { columnsOf } from "../segment/sections.js";
import type { Io } from "../store/io.js";

/** A value from a column. A date is its milliseconds since 1970. */
export type FieldValue = number | string | boolean | Uint8Array | GeoPoint;

async function columnValues(
  leaf: Leaf,
  name: string,
  docs: readonly number[],
  io: Io,
): Promise<ColumnValue[][]> {
  const column = leaf.column(name);
  const blockOf = (doc: number) => Math.floor(doc / COLUMN_BLOCK_DOCS);
  const load = async (index: number) => [index, await column?.block(index, io)] as const;
  const blocks = new Map(await Promise.all([...new Set(docs.map(blockOf))].map(load)));
  return docs.map((doc) => blocks.get(blockOf(doc))?.valuesOf(doc % COLUMN_BLOCK_DOCS) ?? []);
}

/**
 * The values of some documents in a field that has columns. Only their blocks are read, in one
 * round.
 */
export async function valuesOf(
  leaf: Leaf,
  name: string,
  field: Field,
  docs: readonly number[],
  io: Io,
): Promise<FieldValue[][]> {
  const [values, longitudes] = await Promise.all(
    columnsOf(name, field).map((column) => columnValues(leaf, column.name, docs, io)),
  );
  const revive = (value: ColumnValue, doc: number, index: number): FieldValue => {
    if (field.type === "geo")
      return { lat: value as number, lon: longitudes[doc][index] as number };
    if (field.type === "binary")
      return Uint8Array.from(value as string, (byte) => byte.charCodeAt(0));
    return field.type === "boolean" ? value === 1 : value;
  };
  return values.map((ofDoc, doc) => ofDoc.map((value, index) => revive(value, doc, index)));
}
