import pLimit from "p-limit";
import type { Claim } from "../../commit/claims.js";
import type { Segment } from "../../segment/segment.js";
import type { DataFile } from "../../store/data-file.js";
import { Io } from "../../store/io.js";
import { onAbort } from "../../util/abort.js";
import { hasCode, InvalidInputError, quote } from "../../util/errors.js";
import { abortable } from "../../util/promises.js";
import type { WriterContext } from "../context.js";
import { type Emit, stopwatch } from "../events.js";
import { HOLD_BYTES } from "../staging.js";
import { carryOver, type MergeResult } from "./carry-over.js";
import { bytesOf, claimMerge, type MergeBudget } from "./claims.js";
import { type Layout, writeMerged } from "./merge.js";
import type { MergePolicy } from "./policy.js";
import { orderLeaves } from "./sort.js";

/**
 * After a merge fails, the policy may not choose its segments for a number of calls of `start`.
 * That number doubles with each failure, up to this limit.
 */
const MAX_REST = 1024;

interface Merge {
  readonly sources: readonly Segment[];
  readonly bytes: number;
  readonly stop: AbortController;
  begun?: boolean;
  /** Keeps other writers from running the same merge. */
  claim?: Claim;
  /** Never rejects. */
  readonly ended: Promise<void>;
  result?: MergeResult;
  /** The result as it was last brought up to date, with the state of the sources then. */
  carried?: { readonly current: readonly Segment[]; readonly segment: Segment };
  error?: unknown;
  /** It failed, or its sources have changed in a way that its result cannot follow. */
  useless?: boolean;
}

/**
 * Leaves a last segment that is only in memory out of a large merge. It may be committed as a part
 * of another writer's segment, and the whole merge would then be in vain.
 */
function withoutSmallTail(sources: readonly Segment[]): readonly Segment[] {
  const others = sources.slice(0, -1);
  const isCommitted = others.length > 1 && others.every(({ file }) => !file.held);
  return isCommitted && sources[others.length].file.held && bytesOf(others) > HOLD_BYTES
    ? others
    : sources;
}

const madeBy = ({ result, carried }: Merge) =>
  [result?.segment, carried?.segment].flatMap((made) => made?.files ?? []);

/**
 * Runs a writer's merges in the background.
 *
 * A merge changes no list of segments by itself. The writer passes a list to `substitute`, and each
 * finished merge whose sources are all in that list takes their place, with the deletions and
 * updates that they have got since it began. A segment's file never changes, so the schema under
 * which a merge was planned covers all that it reads.
 */
export class Merger {
  private merges: Merge[] = [];
  /**
   * One merge runs at a time, which bounds memory, unless they run `elsewhere`. Small ones do not
   * wait behind large ones.
   */
  private readonly queues = { small: pLimit(1), large: pLimit(1) };
  /** How often the policy has been asked. */
  private plans = 0;
  /**
   * By segment id after a failure: how many plans it is left out of, and the plan where that ends.
   */
  private readonly resting = new Map<string, { plans: number; until: number }>();

  constructor(
    private readonly context: WriterContext,
    private readonly policy: MergePolicy,
    private readonly emit: Emit,
    private readonly budget?: MergeBudget,
  ) {}

  get compression(): WriterContext["compression"] {
    return this.context.compression;
  }

  get isIdle(): boolean {
    return this.merges.length === 0;
  }

  /**
   * Memory held, apart from that of `files`. A running merge holds a run of blocks from each
   * source.
   */
  get byteLength(): number {
    return this.merges.reduce((sum, { sources, bytes, result, useless }) => {
      const map = sources.reduce((docs, source) => docs + 4 * source.maxDoc, 0);
      return sum + (useless ? 0 : map + (result ? 0 : Math.min(bytes, sources.length * 2 ** 20)));
    }, 0);
  }

  /** The files that merges read or have made. */
  get files(): DataFile[] {
    return this.merges.flatMap((merge) => [
      ...merge.sources.flatMap((source) => source.files),
      ...madeBy(merge),
    ]);
  }

  /** The ids of the segments whose merges have finished. */
  get finishedSources(): Set<string> {
    const finished = this.merges.filter((merge) => merge.result);
    return new Set(finished.flatMap(({ sources }) => sources.map(({ id }) => id)));
  }

  /** Starts the merges that the policy wants, and tells whether there were any. */
  start(all: readonly Segment[], layout: Layout): boolean {
    const segments = all.filter((segment) => segment.numDocs > 0);
    const busy = new Set(this.merges.flatMap((merge) => merge.sources.map((source) => source.id)));
    this.plans++;
    const sizes = segments.map(({ file, maxDoc, numDocs, id, shape }) => {
      const merging = busy.has(id) || this.plans < (this.resting.get(id)?.until ?? 0);
      return { bytes: file.ref.length, maxDoc, numDocs, merging, bounds: shape.bounds };
    });
    const groups = this.policy.select(sizes);
    if (
      !Array.isArray(groups) ||
      !groups.every((group) => Array.isArray(group) && group.every((i) => sizes[i]))
    ) {
      throw new InvalidInputError(
        `the merge policy gave ${quote(groups)}, not lists of places below ${sizes.length}`,
      );
    }
    const before = this.merges.length;
    const writtenBytes = bytesOf(segments.filter(({ file }) => this.context.staging.isOwn(file)));
    for (const group of groups) {
      const chosen = withoutSmallTail(segments.filter((_, place) => group.includes(place)));
      const { sources, isLong } = this.budget?.fit(chosen, writtenBytes) ?? { sources: chosen };
      if (sources.length === 0 || group.some((place) => sizes[place].merging)) continue;
      // Rewriting a lone segment without deletions would leave the policy wanting the same for
      // ever.
      if (sources.length === 1 && !sources[0].deletions) continue;
      for (const place of group) sizes[place].merging = true;
      this.startOne(sources, layout, {
        claims: true,
        until: isLong ? this.budget?.closing : undefined,
      });
    }
    return this.merges.length > before;
  }

  /**
   * Starts a merge of segments that no other merge has. With `claims`, a large merge is left to
   * another writer that has claimed it. It is given up if `until` aborts.
   */
  startOne(
    sources: readonly Segment[],
    layout: Layout,
    { claims = false, until }: { claims?: boolean; until?: AbortSignal } = {},
  ): void {
    const bytes = bytesOf(sources);
    const queue = bytes <= HOLD_BYTES ? "small" : "large";
    const run = () => this.run(merge, layout, claims && queue === "large");
    this.queues.large.concurrency = this.context.elsewhere?.atOnce ?? 1;
    const running = this.queues[queue](run);
    const merge: Merge = {
      sources,
      bytes,
      stop: new AbortController(),
      ended: running.catch((error) => this.fail(merge, error)),
    };
    this.merges.push(merge);
    void merge.ended.then(onAbort(until, () => merge.stop.abort()));
  }

  /** Waits for the merges whose sources take up to `bytes`. */
  async wait(bytes: number, signal?: AbortSignal): Promise<void> {
    await abortable(
      Promise.all(this.merges.map((merge) => merge.bytes <= bytes && merge.ended)),
      signal,
    );
  }

  /** Holds a writer back that makes segments faster than they can be merged. */
  async throttle(signal?: AbortSignal): Promise<void> {
    const running = this.merges.filter((merge) => !merge.result && !merge.useless);
    // Flushes go on until a merge has to wait for another.
    const backlog = this.queues.large.concurrency + 1;
    if (running.length < backlog) return;
    const elapsed = stopwatch();
    await abortable(running[running.length - backlog].ended, signal);
    this.emit({ type: "stall", ms: elapsed() });
  }

  /** The error of a merge that has failed, if any has. */
  failure(): unknown {
    return this.merges.find((merge) => merge.error)?.error;
  }

  /** Drops the results that need a file which garbage collection may have taken. */
  forget(isLost: (file: DataFile) => boolean): void {
    for (const merge of this.merges) if (madeBy(merge).some(isLost)) merge.useless = true;
  }

  /**
   * `segments`, with the results of finished merges in the place of their sources. `only` limits
   * that to the merges of the segments with these ids.
   */
  async substitute(
    segments: readonly Segment[],
    io: Io,
    only?: ReadonlySet<string>,
  ): Promise<readonly Segment[]> {
    let list = segments;
    for (const merge of this.merges) {
      if (only && !only.has(merge.sources[0].id)) continue;
      const current = merge.sources.flatMap(
        (source) => list.find((segment) => segment.id === source.id) ?? [],
      );
      if (!merge.result || merge.useless || current.length < merge.sources.length) continue;
      if (!merge.carried?.current.every((segment, i) => segment === current[i])) {
        const segment = await carryOver(
          merge.sources,
          current,
          merge.result,
          this.context,
          io,
        ).catch((error) => {
          if (!hasCode(error, "corrupt", "expired")) throw error;
          return this.fail(merge, error);
        });
        merge.carried = segment && { current, segment };
      }
      const merged = merge.carried?.segment;
      merge.useless = !merged;
      if (!merged) continue;
      const first = list.find((segment) => current.includes(segment));
      list = list.flatMap((segment) =>
        segment === first ? merged : current.includes(segment) ? [] : segment,
      );
    }
    return list;
  }

  /**
   * Stops and forgets the merges that are of no use, or whose sources are not all among `segments`.
   */
  async prune(segments: readonly Segment[]): Promise<void> {
    const ids = new Set(segments.map((segment) => segment.id));
    for (const id of this.resting.keys()) if (!ids.has(id)) this.resting.delete(id);
    const useless = this.merges.filter(
      (merge) => merge.useless || merge.sources.some((source) => !ids.has(source.id)),
    );
    this.merges = this.merges.filter((merge) => !useless.includes(merge));
    for (const merge of useless) merge.stop.abort();
    // A stopped merge that is still queued will do nothing, so there is no need to wait for it.
    await Promise.all(useless.map((merge) => merge.begun && merge.ended));
    // The claim of a merge that was committed stays, for writers that have yet to see that commit.
    const unfinished = useless.filter(({ result }) => !result || !ids.has(result.segment.id));
    await Promise.all(unfinished.map(({ claim }) => claim?.release(new Io())));
  }

  private async run(merge: Merge, layout: Layout, claims: boolean): Promise<void> {
    const { sources, bytes } = merge;
    const io = new Io(merge.stop.signal);
    merge.begun = true;
    const { staging } = this.context;
    const committed = claims && sources.find(({ file }) => !staging.isOwn(file));
    if (committed) {
      // An abort must not leave a claim behind of which nobody knows.
      merge.claim = await claimMerge(staging.manifestLog, committed, bytes, new Io());
      if (!merge.claim) return this.rest(merge);
      io.signal?.throwIfAborted();
    }
    const elapsed = stopwatch();
    const size = {
      segments: sources.length,
      documents: sources.reduce((sum, source) => sum + source.numDocs, 0),
    };
    this.emit({ type: "mergeStart", ...size, bytes });
    const { context } = this;
    const holdBytes = bytes <= HOLD_BYTES ? HOLD_BYTES : 0;
    const mergeHere = async () => {
      const leaves = await Promise.all(sources.map((source) => source.open(io)));
      const map = await orderLeaves(leaves, layout.sort, io);
      return {
        segment: await writeMerged(leaves, map, { ...layout, holdBytes }, context, io),
        map,
      };
    };
    await staging.during(io, async () => {
      const elsewhere = bytes > HOLD_BYTES ? context.elsewhere : undefined;
      const result = await elsewhere?.merge(sources, layout, context, io);
      merge.result = result ?? (await mergeHere());
      const { segment } = merge.result;
      this.emit({ type: "merge", ...size, bytes: segment.file.ref.length, ms: elapsed() });
    });
  }

  private fail(merge: Merge, error: unknown): undefined {
    merge.useless = true;
    if (merge.stop.signal.aborted) return;
    merge.error = error;
    this.rest(merge);
    this.emit({ type: "mergeFailed", segments: merge.sources.length, error });
  }

  /** Gives up a merge, and keeps the policy from choosing its segments for a while. */
  private rest(merge: Merge): void {
    merge.useless = true;
    for (const { id } of merge.sources) {
      const plans = Math.min(MAX_REST, 2 * (this.resting.get(id)?.plans ?? 1));
      this.resting.set(id, { plans, until: this.plans + plans });
    }
  }
}
