// A Parquet file → a document for each row. One row group is in memory at a time.

import {
  type AsyncBuffer,
  parquetMetadataAsync,
  parquetScan,
  parquetSchema,
  type RowGroup,
  type SchemaTree,
} from "hyparquet";
import { ParsedDocument } from "../../schema/prepare.js";
import { MAX_DOCUMENT_BYTES, MAX_DOCUMENT_DEPTH } from "../../schema/record.js";
import { withoutId } from "../ids.js";
import type { Seekable } from "../inputs/seekable.js";
import type { Reading } from "../reading.js";
import { damaged, type Members, type SourceRecord, setMember } from "../records.js";
import { COMPRESSORS, checkGroup, checkPages, columnsOf } from "./pages.js";
import { partitionsOf } from "./partitions.js";
import { converterOf, PARSERS, withRawTypes } from "./values.js";

const BATCH_ROWS = 1000;

async function readRange(file: Seekable, start: number, end: number) {
  if (!(start >= 0 && start <= end && end <= file.size)) throw new Error("an offset is outside it");
  const bytes = new Uint8Array(end - start);
  let at = 0;
  for await (const chunk of file.range(start, end)) {
    bytes.set(chunk, at);
    at += chunk.length;
  }
  if (at < bytes.length) throw new Error("it has become shorter");
  return bytes;
}

/** Reads and checks the columns of a row group, and serves the library's reads from them. */
async function loadGroup(file: Seekable, group: RowGroup, tree: SchemaTree): Promise<AsyncBuffer> {
  const chunks = columnsOf(group).map((column) => {
    const start = Number(column.dictionary_page_offset || column.data_page_offset);
    return { column, start, end: start + Number(column.total_compressed_size) };
  });
  const first = chunks.reduce((least, { start }) => Math.min(least, start), file.size);
  const last = chunks.reduce((most, { end }) => Math.max(most, end), first);
  const bytes = await readRange(file, first, last);
  for (const { column, start, end } of chunks)
    checkPages(bytes.subarray(start - first, end - first), column, tree);
  return {
    byteLength: file.size,
    slice: (start, end = last) => bytes.buffer.slice(start - first, end - first),
  };
}

function readMetadata(file: Seekable) {
  return parquetMetadataAsync({
    byteLength: file.size,
    async slice(start, end = file.size) {
      if (end - start > MAX_DOCUMENT_BYTES) throw new Error("its footer is too large");
      return (await readRange(file, start, end)).buffer;
    },
  });
}

async function* readRows(
  file: Seekable,
  path: string,
  { options }: Reading,
): AsyncGenerator<SourceRecord[]> {
  const metadata = await readMetadata(file);
  const tree = parquetSchema(metadata);
  const { children } = tree;
  const names = children.map(({ element }) => element.name);
  const converters = children.map(converterOf);
  const partitions = partitionsOf(path).filter(([name]) => !names.includes(name));
  const schema = withRawTypes(tree);
  if (metadata.row_groups.reduce((sum, group) => sum + group.num_rows, 0n) !== metadata.num_rows)
    throw new Error("its row groups do not add up to its number of rows");
  let line = 1;
  for (const group of metadata.row_groups) {
    checkGroup(group, line);
    const rowEnd = Number(group.num_rows);
    if (rowEnd === 0) continue;
    if (columnsOf(group).some((column) => column.path_in_schema.length > 3 * MAX_DOCUMENT_DEPTH))
      throw new Error("a column is nested too deep");
    const scan = await parquetScan({
      file: await loadGroup(file, group, tree),
      metadata: { ...metadata, schema, row_groups: [group], num_rows: group.num_rows },
      compressors: COMPRESSORS,
      parsers: PARSERS,
      utf8: false,
      useOffsetIndex: false,
    });
    const columns: ArrayLike<unknown>[] = [];
    for (const column of names)
      columns.push(await scan.readColumn({ column, rowStart: 0, rowEnd }));
    if (columns.some(({ length }) => length !== rowEnd)) throw new Error("a column lacks values");
    let batch: SourceRecord[] = [];
    for (let row = 0; row < rowEnd; row++) {
      const doc: Members = {};
      for (let i = 0; i < names.length; i++)
        setMember(doc, names[i], converters[i](columns[i][row]));
      for (const [name, value] of partitions) setMember(doc, name, value);
      batch.push({
        line: line++,
        doc: new ParsedDocument(options.id === false ? withoutId(doc) : doc),
      });
      if (batch.length === BATCH_ROWS || row === rowEnd - 1) {
        yield batch;
        batch = [];
      }
    }
  }
}

/** `path` is the file's path below the folder that was given. */
export async function* readParquet(
  file: Seekable,
  path: string,
  reading: Reading,
): AsyncGenerator<SourceRecord[]> {
  try {
    yield* readRows(file, path, reading);
  } catch (error) {
    throw damaged("Parquet file", error);
  }
}
