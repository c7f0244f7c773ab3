import type { Bearing } from "./centroids.js";
import type { CodeBlock } from "./codes.js";
import { GROUP, SignTables, signBytes } from "./signs.js";
import { dot, PIECE_BYTES, sharedWorkspace, Workspace } from "./workspace.js";

/** The standard error of an estimate of r · y is this many times factor × |y|. */
const ERROR = 0.325;
/** The same for what rounding the query to 12 bits adds, and for what going by signs alone adds. */
const ROUNDING_ERROR = 0.001;
const SIGN_ERROR = 0.59;
const QUERY_LIMIT = 2047;
/**
 * The estimate from signs discards most vectors, so it gets this many times the margin of error
 * that the estimate from full codes gets.
 */
const SIGN_CAUTION = 1.35;
/**
 * If a filter leaves fewer than one vector in this many, their codes are read directly, without
 * first estimating all vectors from their signs.
 */
const SPARSE = 16;

/**
 * Receives estimates of closeness. An estimate is left out if it stays below `floor` even with
 * `errors` standard errors added.
 */
export interface EstimateSink {
  readonly floor: number;
  readonly errors: number;
  offer(doc: number, estimate: number, error: number): void;
}

/**
 * Estimates the closeness of one query to the vectors of one segment, from their codes. A block
 * passes through the workspace a piece at a time. That holds a list of rows, their dot products,
 * the query, and signs or codes.
 */
export class Estimator {
  private readonly query: Int16Array;
  private readonly signs: SignTables;
  private readonly length: number;
  /** What 1 in `query` stands for. */
  private readonly unit: number;
  /** The kernel multiplies levels, not u: this is the difference. */
  private readonly excess: number;
  private readonly perPiece: number;
  private readonly queryAt: number;
  private readonly dataAt: number;

  constructor(private readonly bearing: Bearing) {
    const { centred } = bearing;
    const width = centred.length;
    let [most, sum] = [0, 0];
    for (let i = 0; i < width; i++) most = Math.max(most, Math.abs(centred[i]));
    this.unit = most / QUERY_LIMIT;
    this.query = new Int16Array(width);
    for (let i = 0; i < width; i++) {
      this.query[i] = Math.round(centred[i] / this.unit);
      sum += this.query[i];
    }
    this.excess = 1.5 * sum;
    this.signs = new SignTables(centred);
    this.length = Math.sqrt(dot(centred, centred));
    this.perPiece = GROUP * Math.ceil(PIECE_BYTES / (GROUP * width));
    this.queryAt = 8 * this.perPiece;
    this.dataAt = this.queryAt + 4 * width;
  }

  /**
   * Estimates up to `limit` of the documents whose bit is set in `allowed`, or of all. Returns how
   * many it did.
   */
  scan(
    block: CodeBlock,
    cluster: number,
    allowed: Int32Array | undefined,
    limit: number,
    sink: EstimateSink,
  ): number {
    const { perPiece } = this;
    const { docs } = block;
    const work = sharedWorkspace(this.dataAt + (perPiece * block.width) / 4);
    const { ints } = work;
    let visited = 0;
    for (let first = 0; first < block.count && visited < limit; first += perPiece) {
      let rows = Math.min(perPiece, block.count - first) | 0;
      const counting =
        Math.min(allowed ? pick(docs, first, rows, allowed, ints) : rows, limit - visited) | 0;
      if (counting === 0) continue;
      visited += counting;
      rows = allowed ? ints[counting - 1] + 1 : counting;
      let picked = counting;
      if (SPARSE * counting >= rows) {
        picked = this.screen(work, block, cluster, first, rows, sink);
        if (allowed) picked = narrow(docs, first, picked, allowed, ints);
      }
      if (picked > 0) this.estimate(work, block, cluster, first, picked, sink);
    }
    return visited;
  }

  private errorIn(cluster: number): number {
    return ERROR * this.bearing.lever[cluster] + ROUNDING_ERROR * this.length;
  }

  /** Lists those of the piece's first `rows` that their signs do not rule out. */
  private screen(
    work: Workspace,
    block: CodeBlock,
    cluster: number,
    first: number,
    rows: number,
    sink: EstimateSink,
  ) {
    const { queryAt, dataAt, bearing } = this;
    const { tables, step, offset } = this.signs;
    const { width } = block;
    const error = Math.sqrt(this.errorIn(cluster) ** 2 + (SIGN_ERROR * this.length) ** 2);
    const lift = offset + SIGN_CAUTION * sink.errors * error;
    const floor = sink.floor - bearing.closeness[cluster];
    work.bytes.set(tables, queryAt);
    work.bytes.set(
      block.signs.subarray(signBytes(first, width), signBytes(first + rows, width)),
      dataAt,
    );
    return work.kernels.screen(queryAt, dataAt, rows, width, step, lift, bearing.pull, floor, 0);
  }

  /** Offers the `count` rows that are listed. */
  private estimate(
    work: Workspace,
    block: CodeBlock,
    cluster: number,
    first: number,
    count: number,
    sink: EstimateSink,
  ) {
    const { perPiece, queryAt, dataAt, unit, excess } = this;
    const { width, words, docs, factors, biases } = block;
    const { ints } = work;
    const size = width >>> 4;
    for (let i = 0, to = dataAt >>> 2; i < count; i++) {
      for (let from = (first + ints[i]) * size, end = from + size; from < end; from += 4, to += 4) {
        ints[to] = words[from];
        ints[to + 1] = words[from + 1];
        ints[to + 2] = words[from + 2];
        ints[to + 3] = words[from + 3];
      }
    }
    work.shorts.set(this.query, queryAt >>> 1);
    work.kernels.dotCodes(queryAt, dataAt, count, width, 4 * perPiece);
    const { pull } = this.bearing;
    const base = this.bearing.closeness[cluster];
    const error = this.errorIn(cluster);
    const margin = sink.errors * error;
    for (let i = 0; i < count; i++) {
      const row = first + ints[i];
      const factor = factors[row];
      const estimate = base + pull * biases[row] + factor * unit * (ints[perPiece + i] - excess);
      if (estimate + factor * margin >= sink.floor) sink.offer(docs[row], estimate, factor * error);
    }
  }
}

/** A workspace of its own, where a filter stays from one block to the next. */
let filtering: { readonly work: Workspace; allowed?: Int32Array } | undefined;

/** Lists the rows, counted from `first`, whose documents are allowed. */
function pick(
  docs: Uint32Array,
  first: number,
  rows: number,
  allowed: Int32Array,
  list: Int32Array,
): number {
  filtering ??= { work: new Workspace() };
  const { work } = filtering;
  const out = allowed.length + rows;
  work.reserve(4 * (out + rows));
  if (filtering.allowed !== allowed) work.ints.set(allowed);
  filtering.allowed = allowed;
  work.ints.set(new Int32Array(docs.buffer, docs.byteOffset + 4 * first, rows), allowed.length);
  const picked = work.kernels.pick(0, 4 * allowed.length, rows, 4 * out);
  list.set(work.ints.subarray(out, out + picked));
  return picked;
}

/** The same, of the `count` rows that are listed already. */
function narrow(
  docs: Uint32Array,
  first: number,
  count: number,
  allowed: Int32Array,
  list: Int32Array,
): number {
  let picked = 0;
  for (let i = 0; i < count; i++) {
    const doc = docs[first + list[i]];
    list[picked] = list[i];
    picked += (allowed[doc >>> 5] >>> (doc & 31)) & 1;
  }
  return picked;
}
