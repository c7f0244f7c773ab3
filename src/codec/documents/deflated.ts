// Stored documents under `compression: "best"`.
//
//   block   varint length of the text, then the text as raw DEFLATE (RFC 1951)
//   text    each record, followed by a zero byte, which JSON never holds; or the same laid out by
//           column (by-column.ts)
//
// DEFLATE is the strongest codec that every browser can decode by itself.

import { UnsupportedError } from "../../util/errors.js";
import { ByteReader, ByteWriter } from "../bytes.js";
import { BY_COLUMN, layOutByColumn, RecordsByColumn } from "./by-column.js";
import { BLOCK_DOCS } from "./map.js";
import { RecordsWriter } from "./writer.js";

const zlib = globalThis.process?.getBuiltinModule?.("node:zlib");

/** Other runtimes can read deflated documents, but a writer needs a synchronous compressor. */
export const CAN_DEFLATE = zlib !== undefined;

/**
 * Each block starts with an empty dictionary, and a search reads a block for each hit. At this
 * compressed size the first costs a few percent, and the second no more than a request does.
 */
const WANTED_BYTES = 40 * 1024;
const MIN_TEXT_BYTES = 64 * 1024;
const MAX_TEXT_BYTES = 1024 * 1024;
/** A block may end with a record of the largest size. */
const TEXT_LIMIT = MAX_TEXT_BYTES + 64 * 2 ** 20 + 1;

/** Both layouts are tried on every so many blocks, and the smaller one is used until the next. */
const TRIAL_BLOCKS = 16;
const MIN_DOCS_BY_COLUMN = 16;
/**
 * Columns take longer to write and to read, so they are used only if they shrink a block to this.
 */
const WORTHWHILE_SHARE = 0.9;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

interface Deflated {
  readonly textLength: number;
  readonly bytes: Uint8Array;
}

function deflate(text: Uint8Array): Deflated {
  return { textLength: text.length, bytes: zlib?.deflateRawSync(text) as Uint8Array };
}

export class DeflatedWriter extends RecordsWriter {
  readonly codec = "best";
  private readonly text = new ByteWriter();
  private docs = 0;
  private blocks = 0;
  private isByColumn = false;
  /** The block is closed at this length, which follows from how well the one before compressed. */
  private textBytes = 4 * MIN_TEXT_BYTES;

  constructor() {
    super();
    if (!zlib) {
      throw new UnsupportedError(
        'compression: "best" needs node:zlib for writing, which this runtime lacks. Leave the ' +
          "option out here: such an index can still be read and added to",
      );
    }
  }

  override get byteLength(): number {
    return super.byteLength + this.text.bytes.length;
  }

  add(bytes: Uint8Array, start: number, end: number): void {
    const { text } = this;
    // A large document gets a block to itself, so that fetching a neighbour never reads it.
    if (end - start > this.textBytes) this.closeBlock();
    text.raw(bytes, start, end);
    text.u8(0);
    if (++this.docs === BLOCK_DOCS.best || text.length >= this.textBytes) this.closeBlock();
  }

  protected closeBlock(): void {
    const { chunk, text, docs } = this;
    if (docs === 0) return;
    const before = chunk.length;
    const { textLength, bytes } = this.compress(text.written());
    chunk.varint(textLength);
    chunk.raw(bytes);
    const length = chunk.length - before;
    const wanted = (WANTED_BYTES * text.length) / length;
    this.textBytes = Math.min(MAX_TEXT_BYTES, Math.max(MIN_TEXT_BYTES, wanted));
    this.docs = 0;
    text.length = 0;
    this.noteBlock(docs, length);
  }

  private compress(records: Uint8Array): Deflated {
    if (this.docs < MIN_DOCS_BY_COLUMN) return deflate(records);
    const byColumn = () => deflate(encoder.encode(layOutByColumn(decoder.decode(records))));
    if (this.blocks++ % TRIAL_BLOCKS > 0) return this.isByColumn ? byColumn() : deflate(records);
    const [rows, columns] = [deflate(records), byColumn()];
    this.isByColumn = columns.bytes.length < WORTHWHILE_SHARE * rows.bytes.length;
    return this.isByColumn ? columns : rows;
  }
}

/** Inflates with the web's DecompressionStream, and stops if there is more than `length`. */
export async function inflateByStream(bytes: Uint8Array, length: number): Promise<Uint8Array> {
  const text = new Uint8Array(length);
  const reader = new Blob([bytes.slice()])
    .stream()
    .pipeThrough(new DecompressionStream("deflate-raw"))
    .getReader();
  let filled = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    if (filled + next.value.length > length) {
      await reader.cancel();
      throw new RangeError("it is longer than it states");
    }
    text.set(next.value, filled);
    filled += next.value.length;
  }
  return text.subarray(0, filled);
}

/** One block, inflated. */
export interface DeflatedBlock {
  readonly byteLength: number;
  /** Appends the block's document number `index`. */
  copyTo(out: ByteWriter, index: number): void;
}

function recordByRecord(text: Uint8Array, docs: number): DeflatedBlock {
  const starts = new Int32Array(docs + 1);
  for (let doc = 0; doc < docs; doc++) {
    starts[doc + 1] = text.indexOf(0, starts[doc]) + 1;
    if (starts[doc + 1] === 0) throw new RangeError("a block has too few documents");
  }
  if (starts[docs] !== text.length) throw new RangeError("a block has too many documents");
  return {
    byteLength: text.byteLength + starts.byteLength,
    copyTo: (out, index) => out.raw(text, starts[index], starts[index + 1] - 1),
  };
}

function columnByColumn(text: string, docs: number): DeflatedBlock {
  const records = new RecordsByColumn(text, docs);
  return {
    byteLength: records.byteLength,
    copyTo: (out, index) => out.raw(encoder.encode(records.record(index))),
  };
}

/** Rejects with a RangeError if the bytes are no block of so many documents. */
export async function inflateBlock(bytes: Uint8Array, docs: number): Promise<DeflatedBlock> {
  const input = new ByteReader(bytes);
  const length = input.varint();
  if (!(length > 0 && length <= TEXT_LIMIT))
    throw new RangeError(`a block of documents cannot be ${length} bytes long`);
  const deflated = input.raw(input.remaining);
  let text: Uint8Array;
  try {
    const chunkSize = Math.max(64, length + 1);
    text =
      zlib?.inflateRawSync(deflated, { maxOutputLength: length, chunkSize }) ??
      (await inflateByStream(deflated, length));
  } catch (cause) {
    throw new RangeError("a block of documents cannot be inflated", { cause });
  }
  if (text.length !== length) throw new RangeError("a block is shorter than it states");
  return text[0] === BY_COLUMN
    ? columnByColumn(decoder.decode(text), docs)
    : recordByRecord(text, docs);
}
