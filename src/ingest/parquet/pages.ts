// The library trusts the sizes in a file, and does not look at checksums. These checks come first,
// so that a damaged file is refused before it can exhaust memory or give wrong values.

import { brotliDecompressSync, gunzipSync } from "node:zlib";
import {
  type ColumnMetaData,
  type Compressors,
  type RowGroup,
  type SchemaTree,
  snappyUncompress,
} from "hyparquet";
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { compressors } from "hyparquet-compressors";
import { crc32 } from "../../util/platform.js";
import { UnreadableError } from "../records.js";
import { checkRuns, checkSizedRuns, checkValues, levelWidths, readerOf } from "./runs.js";

/** A row group is decoded whole, so these bound the memory that reading takes. */
const MAX_GROUP_BYTES = 2 ** 30;
const MAX_GROUP_VALUES = 200_000_000;
const MAX_COLUMN_VALUES = 50_000_000;

export const COMPRESSORS: Compressors = {
  SNAPPY(bytes, length) {
    const page = new Uint8Array(length);
    snappyUncompress(bytes, page);
    return page;
  },
  ZSTD: compressors.ZSTD,
  LZ4: compressors.LZ4,
  LZ4_RAW: compressors.LZ4_RAW,
  GZIP: (bytes, length) => new Uint8Array(gunzipSync(bytes, { maxOutputLength: length || 1 })),
  BROTLI: (bytes, length) =>
    new Uint8Array(brotliDecompressSync(bytes, { maxOutputLength: length || 1 })),
};

export function columnsOf(group: RowGroup): ColumnMetaData[] {
  return group.columns.map(({ meta_data: column }) => {
    if (!column) throw new Error("a column is encrypted, or has no description");
    return column;
  });
}

export function checkGroup(group: RowGroup, line: number): void {
  const columns = columnsOf(group);
  const total = (size: (column: ColumnMetaData) => bigint) =>
    columns.reduce((sum, column) => sum + Math.abs(Number(size(column))), 0);
  if (!(group.num_rows >= 0) || columns.some((column) => column.num_values < group.num_rows))
    throw new Error("a column has fewer values than its row group has rows");
  const fits =
    total((column) => column.total_uncompressed_size) <= MAX_GROUP_BYTES &&
    total((column) => column.total_compressed_size) <= MAX_GROUP_BYTES &&
    total((column) => column.num_values) <= MAX_GROUP_VALUES &&
    columns.every((column) => column.num_values <= MAX_COLUMN_VALUES);
  if (fits) return;
  throw new UnreadableError(
    `a row group has more than ${MAX_GROUP_BYTES} bytes, ${MAX_GROUP_VALUES} values, or ` +
      `${MAX_COLUMN_VALUES} values in one column, which is the limit. Write the file with smaller row groups`,
    line,
  );
}

function decompress(bytes: Uint8Array, length: number, { codec }: ColumnMetaData): Uint8Array {
  if (codec === "UNCOMPRESSED" || length === 0) return bytes;
  const page = COMPRESSORS[codec]?.(bytes, length);
  if (page) return page;
  throw new UnreadableError(
    `the file is compressed with ${codec}: write it with Snappy, gzip or zstd`,
  );
}

/** The members of a page's header are known by their numbers in the format. */
type PageHeader = ReturnType<typeof deserializeTCompactProtocol>;

function checkDataPage(
  bytes: Uint8Array,
  header: PageHeader,
  column: ColumnMetaData,
  widths: number[],
): void {
  const { field_2: size, field_5: first, field_8: second } = header;
  if (first) {
    let rest = decompress(bytes, size, column);
    for (const width of widths)
      if (width > 0) rest = checkSizedRuns(rest, width, first.field_1, true);
    checkValues(rest, first.field_2, column.type, first.field_1);
    return;
  }
  // The second version of a page leaves its levels uncompressed.
  const {
    field_1: count,
    field_2: nulls,
    field_4: encoding,
    field_7: isCompressed = true,
  } = second;
  let at = 0;
  for (const [i, length] of [second.field_6, second.field_5].entries()) {
    if (!(length >= 0 && nulls >= 0 && nulls <= count))
      throw new Error("a page has a wrong header");
    if (widths[i] > 0) checkRuns(bytes.subarray(at, at + length), widths[i], count, true);
    else if (i === 1 && length > 0) throw new Error("a page has levels that its column lacks");
    at += length;
  }
  const values = isCompressed
    ? decompress(bytes.subarray(at), size - at, column)
    : bytes.subarray(at);
  checkValues(values, encoding, column.type, count - nulls);
}

/** Walks the pages of one column of a row group. */
export function checkPages(bytes: Uint8Array, column: ColumnMetaData, schema: SchemaTree): void {
  const fail = (problem: string) => new Error(`${problem} in ${column.path_in_schema.join(".")}`);
  let node = schema;
  const path = column.path_in_schema.map((name) => {
    const child = node.children.find(({ element }) => element.name === name);
    if (!child) throw fail("the schema lacks a name");
    node = child;
    return child.element;
  });
  const widths = levelWidths(path);
  const reader = readerOf(bytes);
  let values = 0;
  let unpacked = 0;
  while (reader.offset < bytes.length - 1) {
    // The library reads a nested column to its last byte, and any other to its last row.
    if (path.length === 1 && widths[0] === 0 && values >= column.num_values) break;
    const header = deserializeTCompactProtocol(reader);
    const { field_2: size, field_3: stored, field_4: checksum, field_7: dictionary } = header;
    const count = (dictionary ?? header.field_5 ?? header.field_8)?.field_1;
    const end = reader.offset + stored;
    unpacked += size;
    if (!(stored >= 0 && end <= bytes.length && size >= 0 && unpacked <= MAX_GROUP_BYTES))
      throw fail("a page has a wrong size");
    if (!dictionary) values += count;
    if (!(count >= 0 && (dictionary ? count <= 8 * size : values <= column.num_values)))
      throw fail("a page has a wrong number of values");
    const page = bytes.subarray(reader.offset, end);
    if (checksum !== undefined && crc32(page) !== checksum >>> 0)
      throw fail("a page has a wrong checksum");
    if (!dictionary) checkDataPage(page, header, column, widths);
    reader.offset = end;
  }
  if (values < column.num_values) throw fail("values are missing");
}
