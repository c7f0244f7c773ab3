// Finds exact phrases with wasm/phrases.ts. A kernel sees only its own memory, so the blocks of a
// range of documents are copied there, which takes far less time than matching them in JavaScript.

import { wasmLoader } from "../wasm/load.js";
import { BINARY } from "../wasm/phrases.generated.js";
import type { TermPostings } from "./cursor.js";
import { BLOCK_DOCS, SKIP_ENTRY_BYTES } from "./writer.js";

const MAX_TERMS = 16;
/** The most blocks of the rarest term in one call. Each of their documents may be a match. */
const MAX_LEAD_BLOCKS = 64;
/** The kernel is not worth it if more postings and positions are copied for each candidate. */
const MAX_COPIED_PER_DOC = 4096;
/** Impacts, gaps and frequencies at their widest. */
const MAX_BLOCK_BYTES = 2048;

// The kernel's memory: the terms, the starts in one document, the matches, and the copied bytes.
const TERM_BYTES = 1280;
const STARTS_AT = MAX_TERMS * TERM_BYTES;
const MATCHES_AT = STARTS_AT + 4 * 4096;
const COPIES_AT = MATCHES_AT + 8 * (MAX_LEAD_BLOCKS * BLOCK_DOCS + 1);
const COPIES_END = 383 * 1024;

interface Exports {
  match(
    terms: number,
    count: number,
    from: number,
    to: number,
    starts: number,
    out: number,
  ): number;
}

const load = wasmLoader<Exports>(BINARY);
let kernel: (Exports & { bytes: Uint8Array; words: Int32Array }) | undefined;

function loadKernel(): typeof kernel {
  const exports = load();
  if (!exports) return undefined;
  const { buffer } = exports.memory;
  return { match: exports.match, bytes: new Uint8Array(buffer), words: new Int32Array(buffer) };
}

/** The blocks of one term that a range of documents touches. */
class BlockRange {
  first = 0;
  end = 0;
  private readonly blockCount: number;
  private readonly skips: DataView;
  private readonly skipsStart: number;

  constructor(private readonly term: TermPostings) {
    this.blockCount = Math.ceil(term.docFreq / BLOCK_DOCS);
    this.skips = term.skips ?? term.postings;
    this.skipsStart = term.skips ? 0 : term.postingsStart;
  }

  get isPastEnd(): boolean {
    return this.first === this.blockCount;
  }

  get byteLength(): number {
    const skips = (this.end - this.first) * SKIP_ENTRY_BYTES;
    const postings = this.postingsEnd() - this.entry(this.first, 4);
    return skips + postings + this.positionsEnd() - this.entry(this.first, 8);
  }

  /** Ranges must ascend. */
  cover(from: number, to: number): void {
    this.first = this.blockOf(from);
    this.end = Math.min(this.blockCount, this.blockOf(to - 1) + 1);
  }

  /** The document after the last of so many blocks. */
  docAfter(blocks: number): number {
    return this.entry(Math.min(this.blockCount, this.first + blocks) - 1, 0) + 1;
  }

  /** Copies the blocks to `at`, and describes them as term number `slot`. Returns their end. */
  copy({ bytes, words }: NonNullable<typeof kernel>, slot: number, offset: number, at: number) {
    const { term, first, end } = this;
    let next = at;
    /** Returns where the view's byte `base` would stand. */
    const put = (view: DataView, base: number, from: number, to: number) => {
      bytes.set(new Uint8Array(view.buffer, view.byteOffset + base + from, to - from), next);
      next += to - from;
      return next - to;
    };
    const word = (slot * TERM_BYTES) >> 2;
    put(this.skips, this.skipsStart, first * SKIP_ENTRY_BYTES, end * SKIP_ENTRY_BYTES);
    words[word] = at;
    words[word + 1] = end - first;
    words[word + 2] = Math.min(BLOCK_DOCS, term.docFreq - (end - 1) * BLOCK_DOCS);
    words[word + 3] = put(
      term.postings,
      term.postingsStart,
      this.entry(first, 4),
      this.postingsEnd(),
    );
    const positions = term.positions as DataView;
    words[word + 4] = put(
      positions,
      term.positionsStart,
      this.entry(first, 8),
      this.positionsEnd(),
    );
    words[word + 5] = first === 0 ? -1 : this.entry(first - 1, 0);
    words[word + 6] = offset;
    return next;
  }

  private postingsEnd(): number {
    const { postings, postingsStart } = this.term;
    if (this.end < this.blockCount) return this.entry(this.end, 4);
    const most = this.entry(this.end - 1, 4) + MAX_BLOCK_BYTES;
    return Math.min(most, postings.byteLength - postingsStart);
  }

  private positionsEnd(): number {
    const { attachmentsStart, positionsStart } = this.term;
    return this.end < this.blockCount ? this.entry(this.end, 8) : attachmentsStart - positionsStart;
  }

  private blockOf(doc: number): number {
    let low = this.first;
    for (let high = this.blockCount; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.entry(middle, 0) < doc) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private entry(block: number, member: number): number {
    return this.skips.getInt32(this.skipsStart + block * SKIP_ENTRY_BYTES + member, true);
  }
}

/**
 * Calls `found` for the matches of a phrase from `from` on, and returns the document up to which it
 * has done so. That is below `to` if the kernel is missing or not worth it, or meets a document that
 * is too large for it, or damage. The caller then goes on from there.
 *
 * @param terms Whole lists with positions, the rarest first.
 */
export function matchByKernel(
  terms: readonly TermPostings[],
  offsets: readonly number[],
  [from, to]: readonly [number, number],
  found: (doc: number, freq: number) => void,
): number {
  const candidates = terms[0].docFreq;
  const copied = terms.reduce((sum, term) => sum + term.docFreq + term.totalFreq, 0);
  if (candidates <= BLOCK_DOCS || terms.length > MAX_TERMS) return from;
  if (copied > MAX_COPIED_PER_DOC * candidates) return from;
  kernel ??= loadKernel();
  if (!kernel) return from;

  const ranges = terms.map((term) => new BlockRange(term));
  const { words } = kernel;
  for (let start = from, end = from; start < to; start = end) {
    let matches: number;
    try {
      for (const range of ranges) range.cover(start, start + 1);
      if (ranges.some((range) => range.isPastEnd)) break;
      end = fittingEnd(ranges, start, Math.min(to, ranges[0].docAfter(MAX_LEAD_BLOCKS)));
      if (end <= start || end > terms[0].source.maxDoc) return start;
      let at = COPIES_AT;
      for (const [i, range] of ranges.entries()) at = range.copy(kernel, i, offsets[i], at);
      matches = kernel.match(0, ranges.length, start, end, STARTS_AT, MATCHES_AT);
    } catch {
      return start;
    }
    for (let i = 0, at = MATCHES_AT >> 2; i < matches; i++, at += 2)
      found(words[at], words[at + 1]);
  }
  return to;
}

/** Covers as many documents from `start` up to `end` as fit the kernel's memory. */
function fittingEnd(ranges: readonly BlockRange[], start: number, end: number): number {
  for (let docs = end - start; docs > 0; docs >>= 1) {
    let bytes = 0;
    for (const range of ranges) {
      range.cover(start, start + docs);
      bytes += range.byteLength;
    }
    if (bytes <= COPIES_END - COPIES_AT) return start + docs;
  }
  return start;
}
