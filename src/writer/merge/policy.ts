import { InvalidInputError } from "../../util/errors.js";
import { checkOptions, is, rule } from "../../util/options.js";

/** What a merge policy knows of a segment. */
export interface SegmentSize {
  /** Stored bytes, those of deleted documents included. */
  readonly bytes: number;
  /** Documents, with and without the deleted ones. */
  readonly maxDoc: number;
  readonly numDocs: number;
  /**
   * It is being merged already, or its last merge has only just failed, and it must not be chosen.
   */
  readonly merging: boolean;
  /** @internal The lowest and highest value of each number, date and boolean field. */
  readonly bounds?: Readonly<Record<string, readonly [number, number]>>;
}

/**
 * Decides what to merge. It sees what the manifest states, and nothing of how the writer flushes.
 */
export interface MergePolicy {
  /**
   * Groups of indexes in `segments`, each to become one segment, which stands where the first of
   * them stood. A group of one is rewritten without its deleted documents.
   */
  select(segments: readonly SegmentSize[]): number[][];
}

/** The settings that the built-in policies share. */
export interface MergeOptions {
  /**
   * How many segments of like size make a merge. More means less rewriting, and more segments to
   * search. Default 10.
   */
  mergeFactor?: number;
  /** No merge makes a segment larger than this. The default is 2048. */
  maxSegmentMb?: number;
  /** No merge makes a segment with more documents than this. The default is 100 million. */
  maxSegmentDocs?: number;
  /**
   * A segment is rewritten when more than this share of its documents is deleted. The default is a
   * third.
   */
  maxDeletedShare?: number;
}

/** The settings of a `TieredMergePolicy`. */
export interface TieredMergeOptions extends MergeOptions {
  /** Segments up to this size count as being of like size. The default is 1/64, which is 16 KB. */
  minSegmentMb?: number;
}

/** The settings of a `DocCountMergePolicy`. */
export interface DocCountMergeOptions extends MergeOptions {
  /** Segments with up to this many documents count as being of like size. The default is 10. */
  minSegmentDocs?: number;
}

const MB = 2 ** 20;
/** Deleted documents in a segment this small cost less than the requests that would drop them. */
const MIN_RECLAIMED_BYTES = 16 * 1024;

const MERGE_RULES = {
  mergeFactor: is.integer(2, 100),
  maxSegmentMb: is.positive,
  maxSegmentDocs: is.integer(1, 1_000_000_000),
  maxDeletedShare: rule(
    "a number from 0 to 1",
    (share) => typeof share === "number" && share >= 0 && share <= 1,
  ),
};

export const liveBytes = (segment: SegmentSize) =>
  (segment.bytes * segment.numDocs) / segment.maxDoc;

class Limits {
  readonly factor: number;
  readonly maxBytes: number;
  private readonly maxDocs: number;
  private readonly maxDeletedShare: number;

  constructor({
    mergeFactor = 10,
    maxSegmentMb = 2048,
    maxSegmentDocs = 1e8,
    maxDeletedShare = 1 / 3,
  }: MergeOptions) {
    this.factor = mergeFactor;
    this.maxBytes = maxSegmentMb * MB;
    this.maxDocs = maxSegmentDocs;
    this.maxDeletedShare = maxDeletedShare;
  }

  /** As many of `indexes`, from the first on, as fit in one segment. */
  fitting(indexes: readonly number[], segments: readonly SegmentSize[]): number[] {
    let [bytes, docs] = [0, 0];
    return indexes.filter((index) => {
      bytes += liveBytes(segments[index]);
      docs += segments[index].numDocs;
      return bytes <= this.maxBytes && docs <= this.maxDocs;
    });
  }

  /** Merges of neighbours of like size. Sizes up to `minSize` all count as alike. */
  amongNeighbours(
    segments: readonly SegmentSize[],
    sizeOf: (segment: SegmentSize) => number,
    minSize: number,
  ): number[][] {
    const { factor } = this;
    const sizes = segments.map(sizeOf);
    const merges: number[][] = [];
    // A tier runs up to the last segment that is nearly as large as the largest one left, and
    // includes any small ones between.
    for (let start = 0, end = 0; start < segments.length; start = end) {
      const largest = sizes.slice(start).reduce((most, size) => Math.max(most, size), 0);
      const least = largest <= minSize ? 0 : Math.max(minSize, largest / factor ** 0.75);
      end = sizes.findLastIndex((size) => size > least || least === 0) + 1;
      for (let first = start; first + factor <= end; ) {
        const neighbours = Array.from({ length: factor }, (_, i) => first + i);
        const group = neighbours.some((index) => segments[index].merging)
          ? []
          : this.fitting(neighbours, segments);
        if (group.length > 1) merges.push(group);
        first += Math.max(1, group.length);
      }
    }
    return this.withReclaiming(merges, segments);
  }

  /** `merges`, and one more for each other segment that has too many deletions. */
  withReclaiming(merges: number[][], segments: readonly SegmentSize[]): number[][] {
    const chosen = new Set(merges.flat());
    const wasteful = segments.flatMap(({ bytes, numDocs, maxDoc, merging }, index) => {
      const due = bytes > MIN_RECLAIMED_BYTES && (maxDoc - numDocs) / maxDoc > this.maxDeletedShare;
      return due && !merging && !chosen.has(index) ? [[index]] : [];
    });
    return [...merges, ...wasteful];
  }
}

/** Segments are in order by a field if this share of them follow the one before. */
const ORDERED_SHARE = 0.75;

/**
 * Whether the values of some field rise, or fall, from segment to segment, as the times of a log
 * do. Neighbours may overlap somewhat, and a few segments may be out of order.
 */
function areInOrder(segments: readonly SegmentSize[]): boolean {
  type Range = readonly [number, number] | undefined;
  const follows = (a: Range, b: Range) =>
    a !== undefined &&
    b !== undefined &&
    a[0] < b[1] &&
    a[0] + a[1] <= 2 * b[0] &&
    2 * a[1] <= b[0] + b[1];
  const fields = new Set(segments.flatMap(({ bounds = {} }) => Object.keys(bounds)));
  return [...fields].some((field) => {
    const ranges = segments.map(({ bounds = {} }) =>
      Object.hasOwn(bounds, field) ? bounds[field] : undefined,
    );
    const rising = ranges.filter((range, i) => follows(ranges[i - 1], range)).length;
    const falling = ranges.filter((range, i) => follows(range, ranges[i - 1])).length;
    return Math.max(rising, falling) >= ORDERED_SHARE * (segments.length - 1);
  });
}

/**
 * The default policy. It merges segments of like size in bytes, so that a byte is rewritten once
 * each time that its segment grows by the merge factor, however small or uneven the flushes are
 * (LUCENE-845). They may stand anywhere, unless the segments are in the order of a field such as a
 * time. Then it merges only neighbours, so that each segment keeps to one range of that field.
 */
export class TieredMergePolicy implements MergePolicy {
  readonly #limits: Limits;
  readonly #minBytes: number;

  /** Give the policy to a writer as its `mergePolicy`. */
  constructor(options: TieredMergeOptions = {}) {
    checkOptions("TieredMergePolicy", options, { ...MERGE_RULES, minSegmentMb: is.nonNegative });
    this.#limits = new Limits(options);
    this.#minBytes = (options.minSegmentMb ?? 1 / 64) * MB;
    if (options.minSegmentMb !== undefined && this.#minBytes > this.#limits.maxBytes) {
      throw new InvalidInputError('TieredMergePolicy: "minSegmentMb" is more than "maxSegmentMb"');
    }
  }

  select(segments: readonly SegmentSize[]): number[][] {
    const limits = this.#limits;
    const { factor } = limits;
    if (areInOrder(segments)) return limits.amongNeighbours(segments, liveBytes, this.#minBytes);
    const sizeOf = (index: number) => liveBytes(segments[index]);
    const bySize = [...segments.keys()]
      .filter((index) => !segments[index].merging)
      .sort((a, b) => sizeOf(a) - sizeOf(b));
    const merges: number[][] = [];
    for (let first = 0; first < bySize.length; ) {
      const ceiling = Math.max(this.#minBytes, sizeOf(bySize[first]) * Math.max(2, factor / 2));
      const alike = bySize
        .slice(first, first + 3 * factor)
        .filter((index) => sizeOf(index) <= ceiling);
      const group = limits.fitting(alike, segments);
      const due = group.length >= factor || (group.length < alike.length && group.length > 1);
      if (due) merges.push(group);
      first += due ? group.length : 1;
    }
    return limits.withReclaiming(merges, segments);
  }
}

/**
 * Merges neighbours with like numbers of documents, and so keeps documents in the order in which
 * they were put.
 */
export class DocCountMergePolicy implements MergePolicy {
  readonly #limits: Limits;
  readonly #minDocs: number;

  /** Give the policy to a writer as its `mergePolicy`. */
  constructor(options: DocCountMergeOptions = {}) {
    checkOptions("DocCountMergePolicy", options, { ...MERGE_RULES, minSegmentDocs: is.integer(1) });
    this.#limits = new Limits(options);
    this.#minDocs = options.minSegmentDocs ?? 10;
  }

  select(segments: readonly SegmentSize[]): number[][] {
    return this.#limits.amongNeighbours(segments, ({ numDocs }) => numDocs, this.#minDocs);
  }
}
