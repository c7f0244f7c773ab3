// A long postings list in a large segment is cut into runs of blocks, so that a search can read
// just the runs that it needs. Its skip data has two levels: a directory of the runs, and at the
// start of each run a table of its blocks. The list has four parts, which can be read apart:
//
//   norms      for each run: packed, the norm of each document (if the field has norms)
//   directory  varint blocks in a run; then for each run: varint last document - that of the run
//              before (or -1), varint length in the body, varint length in the norms, varint length
//              in the positions, and for a text field its impacts; then the whole term's impacts
//   body       for each run: a sized table, then its blocks as in writer.ts. For each block the
//              table has: varint last document - that of the block before, varint length, varint
//              length of its positions
//   positions  as in writer.ts

import { ByteReader, ByteWriter, viewOf } from "../bytes.js";
import { maskFor, packedBytes, writePacked } from "../packed.js";
import type { PostingsCursor } from "./cursor.js";
import { ImpactsWriter, readImpacts, skipImpacts } from "./impacts.js";
import {
  BLOCK_DOCS,
  type PostingsBuffer,
  type PostingsWriter,
  SKIP_ENTRY_BYTES,
} from "./writer.js";

/** Encodes long lists. Its parts hold one term, and are valid until the next `begin`. */
export class RunsWriter {
  readonly norms = new ByteWriter();
  readonly directory = new ByteWriter();
  readonly body = new ByteWriter();
  private readonly table = new ByteWriter();
  private readonly blocks = new ByteWriter();
  private readonly runImpacts = new ImpactsWriter();
  private readonly termImpacts = new ImpactsWriter();

  constructor(
    private readonly writer: PostingsWriter,
    private readonly runBlocks: number,
    private readonly withNorms: boolean,
  ) {}

  get runDocs(): number {
    return this.runBlocks * BLOCK_DOCS;
  }

  begin(): void {
    for (const part of [this.norms, this.directory, this.body]) part.length = 0;
    this.directory.varint(this.runBlocks);
  }

  /**
   * Appends the postings from `first` up to `end`, which `writer.begin` must have been given. Only
   * the term's last run may be short.
   */
  write(term: PostingsBuffer, first: number, end: number, positions: ByteWriter): void {
    const { norms, directory, body, writer, runDocs } = this;
    for (let from = first; from < end; from += runDocs) {
      const to = Math.min(end, from + runDocs);
      const [bodyStart, normsStart, positionsStart] = [body.length, norms.length, positions.length];
      this.writeRun(term, from, to, positions);
      if (this.withNorms) writePacked(norms, writer.norms, to - from, from);
      directory.varint(spanOf(term, from, to));
      directory.varint(body.length - bodyStart);
      directory.varint(norms.length - normsStart);
      directory.varint(positions.length - positionsStart);
      if (writer.hasFreqs) this.runImpacts.flushTo(directory, this.termImpacts);
    }
  }

  finish(): void {
    if (this.writer.hasFreqs) this.termImpacts.flushTo(this.directory);
  }

  private writeRun(term: PostingsBuffer, from: number, to: number, positions: ByteWriter): void {
    const { table, blocks } = this;
    table.length = 0;
    blocks.length = 0;
    for (let first = from; first < to; first += BLOCK_DOCS) {
      const blockStart = blocks.length;
      const positionsStart = positions.length;
      this.writer.writeBlock(term, first, blocks, positions, this.runImpacts);
      table.varint(spanOf(term, first, Math.min(to, first + BLOCK_DOCS)));
      table.varint(blocks.length - blockStart);
      table.varint(positions.length - positionsStart);
    }
    this.body.sized(table.written());
    this.body.raw(blocks.written());
  }
}

function spanOf({ docs }: PostingsBuffer, from: number, to: number): number {
  return docs[to - 1] - (from === 0 ? -1 : docs[from - 1]);
}

/**
 * The decoded directory of a long list. It builds in `skips` the skip table that a PostingsCursor
 * expects, a run at a time as their bytes arrive. Until then, all blocks of a run seem to end at
 * the run's last document, which lets a cursor jump over the run.
 */
export class RunDirectory {
  readonly count: number;
  readonly runBlocks: number;
  readonly lastDocs: Int32Array;
  /** Where each run begins in the three other parts. One more entry has the part's length. */
  readonly bodyStarts: Float64Array;
  readonly normsStarts: Float64Array;
  readonly positionsStarts: Float64Array;
  readonly skips: DataView;
  private readonly blockCount: number;
  private readonly impactsStarts: Int32Array;
  private readonly installed: Uint8Array;

  constructor(
    private readonly bytes: Uint8Array,
    { docFreq, hasFreqs }: { docFreq: number; hasFreqs: boolean },
    maxDoc: number,
  ) {
    const input = new ByteReader(bytes);
    this.blockCount = Math.ceil(docFreq / BLOCK_DOCS);
    this.runBlocks = input.varint();
    this.count = Math.ceil(this.blockCount / this.runBlocks);
    if (this.blockCount < 2 || !(this.count <= input.remaining))
      throw new RangeError("a term has impossible runs");
    const starts = () => new Float64Array(this.count + 1);
    [this.bodyStarts, this.normsStarts, this.positionsStarts] = [starts(), starts(), starts()];
    this.lastDocs = new Int32Array(this.count);
    this.impactsStarts = new Int32Array(this.count);
    this.installed = new Uint8Array(this.count);
    for (let run = 0, last = -1; run < this.count; run++) {
      const span = input.varint();
      last += span;
      if (span === 0 || last >= maxDoc)
        throw new RangeError("a run ends at an impossible document");
      this.lastDocs[run] = last;
      this.bodyStarts[run + 1] = this.bodyStarts[run] + input.varint();
      this.normsStarts[run + 1] = this.normsStarts[run] + input.varint();
      this.positionsStarts[run + 1] = this.positionsStarts[run] + input.varint();
      this.impactsStarts[run] = input.position;
      if (hasFreqs) skipImpacts(input);
    }
    const table = new Uint8Array(this.blockCount * SKIP_ENTRY_BYTES + input.remaining);
    table.set(bytes.subarray(input.position), this.blockCount * SKIP_ENTRY_BYTES);
    this.skips = viewOf(table);
    for (let run = 0; run < this.count; run++) {
      for (let block = run * this.runBlocks, end = this.endBlock(run); block < end; block++)
        this.skips.setInt32(block * SKIP_ENTRY_BYTES, this.lastDocs[run], true);
    }
  }

  get byteLength(): number {
    return this.bytes.byteLength + this.skips.byteLength + 33 * this.count;
  }

  /** The block after the run's last. */
  endBlock(run: number): number {
    return Math.min(this.blockCount, (run + 1) * this.runBlocks);
  }

  /** The first run that reaches `doc`, or `count` if the list ends before it. */
  runOf(doc: number): number {
    let low = 0;
    for (let high = this.count; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.lastDocs[middle] < doc) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Frequency and norm by turns. Only text fields have them. */
  impactsOf(run: number): number[] {
    return readImpacts(new ByteReader(this.bytes, this.impactsStarts[run]));
  }

  /** Enters a run's blocks in `skips`. `body` must hold the run's bytes. */
  install(run: number, body: Uint8Array): void {
    if (this.installed[run]) return;
    const { skips, lastDocs } = this;
    const input = new ByteReader(body, this.bodyStarts[run]);
    const table = new ByteReader(input.sized());
    const entries: number[] = [];
    let last = run === 0 ? -1 : lastDocs[run - 1];
    let start = input.position;
    let positions = this.positionsStarts[run];
    for (let block = run * this.runBlocks; block < this.endBlock(run); block++) {
      last += table.varint();
      entries.push(last, start, positions);
      start += table.varint();
      positions += table.varint();
    }
    if (
      last !== lastDocs[run] ||
      start !== this.bodyStarts[run + 1] ||
      positions !== this.positionsStarts[run + 1]
    ) {
      throw new RangeError("the blocks of a run do not add up to what its directory states");
    }
    const at = run * this.runBlocks * SKIP_ENTRY_BYTES;
    for (let i = 0; i < entries.length; i++) skips.setInt32(at + 4 * i, entries[i], true);
    this.installed[run] = 1;
  }
}

/**
 * Copies the packed norms at `start`, which belong to the documents of some blocks, to those
 * documents' places in `into`.
 */
export function scatterNorms(
  cursor: PostingsCursor,
  [firstBlock, endBlock]: readonly [number, number],
  bytes: Uint8Array,
  start: number,
  into: Uint8Array,
): void {
  const input = new ByteReader(bytes, start);
  const width = input.u8();
  const count = Math.min(cursor.docFreq, endBlock * BLOCK_DOCS) - firstBlock * BLOCK_DOCS;
  const at = input.skip(packedBytes(count, width));
  if (width === 0 || width > 8) throw new RangeError("a term has impossible norms");
  const view = viewOf(bytes);
  const mask = maskFor(width);
  const { docs } = cursor;
  for (let block = firstBlock, bit = 0; block < endBlock; block++) {
    cursor.decodeBlock(block);
    for (let i = 0, size = cursor.blockSize; i < size; i++, bit += width) {
      const norm = (view.getInt32(at + (bit >>> 3), true) >>> (bit & 7)) & mask;
      if (norm === 0) throw new RangeError("a document with a term has no tokens");
      into[docs[i]] = norm;
    }
  }
}
