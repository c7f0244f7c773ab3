import type { EstimateSink } from "../../codec/vectors/estimator.js";
import type { DocAddress } from "../../reader/documents.js";
import { compareEntries, type Entry, type Peers } from "../peers.js";

/**
 * A vector stays in the running if, this many standard errors above its estimate, it would be among
 * the best k.
 */
const OPTIMISM = 1.8;
/**
 * The best k are counted this many standard errors below theirs, as the highest estimates tend to
 * be too high.
 */
const PESSIMISM = 0.5;

/**
 * A search with a smaller k keeps as many candidates as one with this k, because each miss costs it
 * more recall.
 */
const MIN_K = 5;
const CANDIDATE_BYTES = 80;

export interface Neighbour extends DocAddress {
  /** The exact closeness if `known` is set, and otherwise an optimistic estimate. */
  closeness: number;
  known: boolean;
}

/** Of two that are as close, the earlier document ranks higher. */
export const byCloseness = (a: Neighbour, b: Neighbour) =>
  b.closeness - a.closeness || a.leaf - b.leaf || a.doc - b.doc;

/** The vectors that may be among the k closest, going by estimates and their errors. */
export class Shortlist implements EstimateSink {
  readonly errors: number;
  floor = Number.NEGATIVE_INFINITY;
  /** The leaf whose documents are being offered. */
  leaf = 0;
  private candidates: Neighbour[] = [];
  /** The k highest cautious estimates, in a heap whose root is the lowest. */
  private readonly best: Float64Array;
  /**
   * Each candidate costs a read. Beyond this many, they are so alike that little is lost with the
   * rest.
   */
  private readonly capacity: number;

  constructor(k: number, effort: number) {
    this.errors = OPTIMISM * effort;
    this.best = new Float64Array(Math.max(k, MIN_K)).fill(Number.NEGATIVE_INFINITY);
    this.capacity = k + Math.ceil(effort * effort * (100 + 10 * Math.max(k, 10)));
  }

  /** The most memory that the candidates can take, if `count` vectors are offered. */
  bytesFor(count: number): number {
    return CANDIDATE_BYTES * Math.min(count, 8 * this.capacity);
  }

  offer(doc: number, estimate: number, error: number): void {
    this.keep(
      { leaf: this.leaf, doc, closeness: estimate + this.errors * error, known: false },
      estimate - PESSIMISM * error,
    );
  }

  offerExact(leaf: number, doc: number, closeness: number): void {
    if (closeness >= this.floor) this.keep({ leaf, doc, closeness, known: true }, closeness);
  }

  /** Takes in the shortlist of one leaf, as if its vectors had been offered here. */
  absorb(other: Shortlist): void {
    for (const cautious of other.best) this.raise(cautious);
    for (const candidate of other.finish()) this.candidates.push(candidate);
    this.finish();
  }

  /** Drops the candidates that one shortlist of all shares' vectors would not have kept. */
  agreeWith(peers: Peers, name: string): void {
    const entryOf = ({ leaf, doc, closeness }: Neighbour): Entry => [
      peers.keyOf(leaf, doc),
      -closeness,
      0,
    ];
    peers.agree(name, [
      {
        // These keys only keep the shares' estimates apart.
        entries: Array.from(this.best, (cautious, i): Entry => [peers.keyOf(0, i), -cautious, 0]),
        limit: this.best.length,
        lastOnly: true,
        settle: ([last]) => {
          if (last) this.floor = -last[1];
        },
      },
      {
        entries: this.finish().map(entryOf),
        limit: this.capacity,
        lastOnly: true,
        settle: ([last]) => {
          if (last)
            this.candidates = this.candidates.filter(
              (each) => compareEntries(entryOf(each), last) <= 0,
            );
        },
      },
    ]);
  }

  /** Returns the candidates, best first. There are at least k, if as many were offered. */
  finish(): Neighbour[] {
    const { floor } = this;
    this.candidates = this.candidates
      .filter(({ closeness }) => closeness >= floor)
      .sort(byCloseness);
    this.candidates.splice(this.capacity);
    return this.candidates;
  }

  private keep(candidate: Neighbour, cautious: number): void {
    if (this.candidates.push(candidate) > 8 * this.capacity) this.finish();
    this.raise(cautious);
  }

  private raise(cautious: number): void {
    const { best } = this;
    if (cautious <= best[0]) return;
    let at = 0;
    for (let child = 1; child < best.length; child = 2 * at + 1) {
      if (child + 1 < best.length && best[child + 1] < best[child]) child++;
      if (best[child] >= cautious) break;
      best[at] = best[child];
      at = child;
    }
    best[at] = cautious;
    this.floor = best[0];
  }
}
