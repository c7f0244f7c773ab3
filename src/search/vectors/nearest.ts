// Finds the nearest vectors of open leaves in two rounds. The first fetches, side by side, the
// filter, the codes of the clusters within reach, and all vectors of segments without clusters. The
// second fetches the vectors of the candidates that the codes leave, which are then ranked exactly.

import type { BitSet } from "../../codec/bit-set.js";
import { rotate, widthOf } from "../../codec/vectors/rotation.js";
import { closenessOf, dot, type VectorShape, vectorBytes } from "../../codec/vectors/workspace.js";
import type { Leaf, Vectors } from "../../segment/leaf.js";
import { listOf, sparseWindow, vectorWindows } from "../../segment/vectors/windows.js";
import { concat } from "../../store/file-output.js";
import type { Io } from "../../store/io.js";
import { YieldBudget } from "../../store/yield-budget.js";
import { yieldToEventLoop } from "../../util/platform.js";
import type { ScoredDoc } from "../collectors/top-scores.js";
import { ALONE, type Peers, sumOf } from "../peers.js";
import { allowancesOf, type Batch } from "./allowances.js";
import { Probe, type Visit } from "./probe.js";
import type { VectorReport } from "./query.js";
import { byCloseness, type Neighbour, Shortlist } from "./shortlist.js";

/**
 * Which clusters are worth visiting is known only once the filter has been read. If all codes
 * together take at most this many bytes, fetching them beside the filter is cheaper than another
 * round.
 */
const MAX_SPECULATIVE_BYTES = 32 * 1024 * 1024;
/** Up to this many vectors are read and compared exactly, without looking at their codes first. */
const FEW = 64;
/** What reading one vector by itself costs, in bytes of codes. */
const READ_COST = 8 * 1024;
const WINDOW_BYTES = 8 * 1024 * 1024;
/** The most single vectors that are read at once, and the memory that each such read takes. */
const MAX_WINDOW_READS = 16_384;
const READ_BYTES = 1000;
const VECTORS_PER_TURN = 250_000;

export interface NearestRequest {
  readonly field: string;
  readonly shape: VectorShape;
  readonly vector: Float32Array;
  readonly k: number;
  readonly exact: boolean;
  readonly effort: number;
  readonly maxVisited: number;
  /**
   * The search's filter, which may still be loading. It resolves to a function that gives a new set
   * of a leaf's live documents that pass, or `undefined` if none do.
   */
  readonly filter: Promise<(leaf: number) => BitSet | undefined> | undefined;
  /** Set if the leaves are only a share of their commit. */
  readonly peers?: Peers;
}

/** Stands between a vector query and its two lists of hits, which may come from other leaves. */
export interface Retriever {
  nearest: typeof nearest;
  byText(rankOwn: () => Promise<ScoredDoc[]>): Promise<ScoredDoc[]>;
}

/** One leaf's part in a search, once its first round is over. */
interface LeafSearch {
  readonly leaf: number;
  readonly vectors: Vectors;
  /** The documents that count, or `undefined` if all do. */
  readonly allowed: BitSet | undefined;
  /** All vectors, if the segment has no clusters. */
  readonly rows?: Uint8Array;
  /**
   * The clusters to scan. Without these or `rows`, the vectors that count are read and compared
   * exactly.
   */
  readonly probed?: { readonly probe: Probe; readonly visits: readonly Visit[] };
}

function batchesOf({ leaf, vectors, allowed, probed }: LeafSearch): Batch[] {
  if (!probed)
    return [
      { leaf, closeness: Number.POSITIVE_INFINITY, count: allowed?.count() ?? vectors.count },
    ];
  return probed.visits.map(({ closeness, blocks }) => {
    let count = 0;
    for (const { docs } of blocks) {
      if (!allowed) count += docs.length;
      else for (const doc of docs) if (allowed.has(doc)) count++;
    }
    return { leaf, closeness, count };
  });
}

class NearestSearch implements VectorReport {
  visited = 0;
  limitReached = false;
  private pauseAt = VECTORS_PER_TURN;
  private readonly query: Float32Array;
  private rotated: Float32Array | undefined;
  private readonly shortlist: Shortlist;
  private readonly sources: readonly (Vectors | undefined)[];
  private speculative = false;
  /** How many vectors each leaf may visit, if `maxVisited` is given. */
  private allowances: ReadonlyMap<number, number> | undefined;
  private readonly yieldBudget: YieldBudget;

  constructor(
    private readonly leaves: readonly (Leaf | undefined)[],
    private readonly request: NearestRequest,
    private readonly io: Io,
  ) {
    const { vector, shape, field, k, effort } = request;
    const length = shape.metric === "cosine" ? Math.sqrt(dot(vector, vector)) : 1;
    this.query = vector.map((x) => x / length);
    this.shortlist = new Shortlist(k, effort);
    this.yieldBudget = new YieldBudget(io);
    this.sources = leaves.map((leaf) => leaf?.vectors(field));
  }

  async run(): Promise<Neighbour[]> {
    const { request, shortlist, sources, io } = this;
    const { k, exact, filter, maxVisited, peers } = request;
    if (filter && !exact) {
      const own = sources.reduce((sum, vectors) => sum + (vectors?.clusters?.codeBytes ?? 0), 0);
      const whether = sumOf(own, (codeBytes) => {
        this.speculative = codeBytes <= MAX_SPECULATIVE_BYTES;
      });
      (peers ?? ALONE).agree("bytes of codes", [whether]);
    }
    const count = sources.reduce((sum, vectors) => sum + (vectors?.count ?? 0), 0);
    io.memory?.charge(shortlist.bytesFor(Math.min(count, maxVisited)), "vectors");
    const found = await Promise.all(
      sources.map((vectors, leaf) => vectors && this.fetch(leaf, vectors)),
    );
    const parts = found.filter((part) => part !== undefined);
    if (maxVisited < Number.POSITIVE_INFINITY) {
      const batches = parts.flatMap(batchesOf);
      this.allowances = allowancesOf(batches, maxVisited, peers ?? ALONE, `visits for ${k}`);
    }
    const singles: Neighbour[] = [];
    for (const part of parts) {
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      if (part.rows) this.scanRows(part, part.rows);
      if (part.probed) await this.scanCodes(part, part.probed);
      if (part.rows || part.probed) continue;
      const { leaf, vectors, allowed } = part;
      const docs = this.admit(leaf, listOf(allowed ?? vectors.docs));
      if (exact && docs.length > FEW) await this.stream(part, docs);
      else for (const doc of docs) singles.push({ leaf, doc, closeness: 0, known: false });
    }
    if (peers && !exact) shortlist.agreeWith(peers, `candidates for ${k}`);

    const candidates = [...shortlist.finish(), ...singles];
    const unknown = candidates.filter(({ known }) => !known);
    const perWindow = Math.min(
      MAX_WINDOW_READS,
      Math.ceil((4 * WINDOW_BYTES) / vectorBytes(request.shape)),
    );
    for (let first = 0; first < unknown.length; first += perWindow) {
      const window = unknown.slice(first, first + perWindow);
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const before = io.memory?.heldFor("reads") ?? 0;
      io.memory?.charge(window.length * READ_BYTES, "reads");
      const reading = window.map(({ leaf, doc }) => (sources[leaf] as Vectors).get(doc, io));
      const charged = (io.memory?.heldFor("reads") ?? 0) - before;
      const rows = await Promise.all(reading);
      io.memory?.release(charged, "reads");
      const closeness = closenessOf(request.shape, this.query, concat(rows));
      for (const [i, candidate] of window.entries()) candidate.closeness = closeness[i];
    }
    return candidates.sort(byCloseness).slice(0, k);
  }

  private async fetch(leaf: number, vectors: Vectors): Promise<LeafSearch | undefined> {
    const { request, io } = this;
    const { filter, shape, maxVisited } = request;
    const { clusters, count } = vectors;
    const { deleted } = this.leaves[leaf] as Leaf;
    const live = deleted && vectors.docs.clone().andNot(deleted);
    const dead = live ? count - live.count() : 0;
    if (dead === count) return undefined;
    let probe: Probe | undefined;
    if (clusters && !request.exact) {
      this.rotated ??= rotate(shape, this.query, new Float32Array(widthOf(shape.dimensions)));
      probe = new Probe(clusters, shape, this.rotated, request, io);
    }
    const [passing, rows] = await Promise.all([
      filter,
      clusters ? undefined : vectors.all(io),
      this.speculative ? probe?.fetchAll() : probe?.fetchLikely(count, dead, maxVisited),
    ]);
    const passed = passing ? passing(leaf)?.and(vectors.docs) : live;
    const counting = passing ? (passed?.count() ?? 0) : count - dead;
    if (counting === 0) return undefined;
    const allowed = counting < count ? passed : undefined;
    const few =
      counting <= FEW || (!this.speculative && counting * READ_COST <= (clusters?.codeBytes ?? 0));
    if (!probe || few) return { leaf, vectors, allowed, rows };
    const visits = await probe.visits(allowed, count, count - counting, maxVisited);
    return { leaf, vectors, allowed, probed: { probe, visits } };
  }

  private allowanceOf(leaf: number): number {
    return this.allowances?.get(leaf) ?? this.request.maxVisited;
  }

  /** Counts a leaf's `docs` as visited, and drops those beyond its allowance. */
  private admit(leaf: number, docs: Int32Array): Int32Array {
    const count = Math.min(docs.length, this.allowanceOf(leaf));
    this.visited += count;
    this.limitReached ||= count < docs.length;
    return docs.subarray(0, count);
  }

  private scanRows({ leaf, vectors, allowed }: LeafSearch, rows: Uint8Array): void {
    const exact = closenessOf(this.request.shape, this.query, rows);
    const all = listOf(vectors.docs);
    const docs = this.admit(leaf, allowed ? listOf(allowed) : all);
    for (let i = 0, row = 0; i < docs.length; row++) {
      if (all[row] === docs[i]) this.shortlist.offerExact(leaf, docs[i++], exact[row]);
    }
  }

  /** Compares any number of vectors exactly, past the cache and in bounded memory. */
  private async stream({ leaf, vectors }: LeafSearch, docs: Int32Array): Promise<void> {
    const { shape } = this.request;
    const perWindow = sparseWindow(WINDOW_BYTES / vectorBytes(shape), docs.length, vectors.count);
    for await (const window of vectorWindows(docs, perWindow, (wanted) =>
      vectors.read(wanted, this.io),
    )) {
      const exact = closenessOf(shape, this.query, window.rows);
      for (let i = 0; i < exact.length; i++)
        this.shortlist.offerExact(leaf, window.docs[i], exact[i]);
      await this.pause();
    }
  }

  /**
   * Goes through a leaf's clusters, closest first. Which vectors their signs rule out depends on the
   * best so far. The leaf has a shortlist of its own, so that this does not depend on which other
   * leaves are searched in the same process.
   */
  private async scanCodes(
    { leaf, allowed }: LeafSearch,
    { probe, visits }: NonNullable<LeafSearch["probed"]>,
  ): Promise<void> {
    const own = new Shortlist(this.request.k, this.request.effort);
    own.leaf = leaf;
    let left = this.allowanceOf(leaf);
    for (const { cluster, blocks } of visits.toSorted((a, b) => b.closeness - a.closeness)) {
      for (const block of blocks) {
        const room = Math.min(block.count, left);
        const visited = probe.estimator.scan(block, cluster, allowed?.words, room, own);
        left -= visited;
        this.visited += visited;
        this.limitReached ||=
          room < block.count && block.docs.filter((doc) => allowed?.has(doc) ?? true).length > room;
      }
      if (left === 0 && this.limitReached) break;
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      if (this.visited < this.pauseAt) continue;
      this.pauseAt = this.visited + VECTORS_PER_TURN;
      await this.pause();
    }
    this.shortlist.absorb(own);
  }

  private async pause(): Promise<void> {
    await yieldToEventLoop();
    this.io.signal?.throwIfAborted();
  }
}

/** The k closest live vectors that pass the filter, closest first, with their exact closeness. */
export async function nearest(
  leaves: readonly (Leaf | undefined)[],
  request: NearestRequest,
  io: Io,
): Promise<{ neighbours: Neighbour[]; report: VectorReport }> {
  const search = new NearestSearch(leaves, request, io);
  const neighbours = await search.run();
  return { neighbours, report: { visited: search.visited, limitReached: search.limitReached } };
}
