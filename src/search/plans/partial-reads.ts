// Finishes a search that has left runs of its long lists unread (read-planner.ts). Its scorers
// guess in a document's favour where they lack data (scorers/partial.ts), so running them shows
// which runs can matter. Those are read, and the scorers are run again.
//
// The unit of this is a stretch: a range of documents in which no list passes from one run to the
// next. All its documents need the same runs.

import { NO_MORE_DOCS } from "../../codec/bit-set.js";
import type { RunDirectory } from "../../codec/postings/runs.js";
import { NORMS, type TermReader } from "../../segment/term-reader.js";
import type { Io } from "../../store/io.js";

/** A long list with runs that are not loaded. */
export interface PartialList {
  readonly reader: TermReader;
  /** The norms known so far, to which the list adds if NORMS is among the parts it uses. */
  readonly norms: Uint8Array | undefined;
  /** The list only adds to scores. */
  readonly optional: boolean;
}

/** A list's run in a stretch, and the parts of it that are missing. */
interface Gap {
  readonly list: PartialList;
  readonly run: number;
  readonly parts: number;
}

/** The documents from `from` up to `to` of one leaf. */
export class Stretch {
  /** Whether documents or positions are missing, so that no verdict here is exact. */
  readonly lacksPostings: boolean;
  /** The norms to which a run that is missing here would add. */
  private readonly openNorms: Uint8Array[] = [];

  constructor(
    readonly leaf: number,
    readonly from: number,
    readonly to: number,
    readonly gaps: readonly Gap[],
  ) {
    this.lacksPostings = gaps.some(({ parts }) => parts & ~NORMS);
    for (const { list, parts } of gaps)
      if (parts & NORMS) this.openNorms.push(list.norms as Uint8Array);
  }

  get mayLackNorms(): boolean {
    return this.openNorms.length > 0;
  }

  lacksNormOf(doc: number): boolean {
    for (const norms of this.openNorms) if (norms[doc] === 0) return true;
    return false;
  }
}

/** The unread runs of one search, and a list of those that it has decided to read next. */
export class PartialReads {
  private readonly lists = new Map<number, PartialList[]>();
  private wanted = new Map<TermReader, Uint8Array>();

  add(leaf: number, list: PartialList): void {
    if (!this.lists.get(leaf)?.push(list)) this.lists.set(leaf, [list]);
  }

  /** The stretch that begins at a document. It may reach past the end of the leaf. */
  stretchAt(leaf: number, from: number): Stretch {
    const gaps: Gap[] = [];
    let to = NO_MORE_DOCS;
    for (const list of this.lists.get(leaf) ?? []) {
      const { reader } = list;
      const runs = reader.runs as RunDirectory;
      const run = runs.runOf(from);
      if (run === runs.count || !reader.isPartial) continue;
      to = Math.min(to, runs.lastDocs[run] + 1);
      const parts = reader.used & ~reader.loaded[run];
      if (parts !== 0) gaps.push({ list, run, parts });
    }
    return new Stretch(leaf, from, to, gaps);
  }

  /** Notes what it takes to tell the stretch's matches. */
  wantMatches({ gaps }: Stretch): void {
    for (const gap of gaps) if (!gap.list.optional) this.want(gap, ~NORMS);
  }

  /** Notes what it takes to score the stretch's matches, with or without those that lack a norm. */
  wantScores({ gaps }: Stretch, withNorms: boolean): void {
    for (const gap of gaps) this.want(gap, withNorms ? -1 : ~NORMS);
  }

  /** Reads all that has been noted, in one round. */
  async fetch(io: Io): Promise<void> {
    const { wanted } = this;
    this.wanted = new Map();
    await Promise.all([...wanted].map(([reader, parts]) => reader.fetch(parts, io)));
  }

  private want({ list: { reader }, run, parts }: Gap, mask: number): void {
    if ((parts & mask) === 0) return;
    const wanted = this.wanted.get(reader) ?? new Uint8Array(reader.loaded.length);
    wanted[run] |= parts & mask;
    this.wanted.set(reader, wanted);
  }
}
