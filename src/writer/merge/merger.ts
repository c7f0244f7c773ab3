import { Bits } from "../../codec/bits.js";
import type { Fields } from "../../schema/schema.js";
import type { Segment } from "../../segment/segment.js";
import type { DataFile } from "../../store/data-file.js";
import { Io } from "../../store/io.js";
import { abortable } from "../../store/runtime.js";
import { HOLD_BYTES, type Staging } from "../staging.js";
import { appendLeaves, DROPPED } from "./job.js";
import { mergeSections } from "./merge.js";
import type { MergePolicy } from "./policy.js";

/** Flushes wait when this many merges are unfinished. */
const MAX_BACKLOG = 2;

interface Merge {
  readonly sources: readonly Segment[];
  readonly bytes: number;
  readonly stop: AbortController;
  /** Never rejects. */
  ended: Promise<void>;
  result?: MergeResult;
  error?: unknown;
  /** It failed, or its sources have changed in a way that its result cannot follow. */
  useless?: boolean;
}

interface MergeResult {
  readonly segment: Segment;
  readonly newDocs: readonly Int32Array[];
}

/**
 * Runs merges in the background. A merge changes no list of segments by itself: its result takes the place of its
 * sources in whatever list holds them all when it is next offered one, with the deletions that they have by then.
 */
export class Merger {
  private merges: Merge[] = [];
  /** Large merges run one after another, which bounds their memory. */
  private queue: Promise<void> = Promise.resolve();

  constructor(
    private readonly staging: Staging,
    private readonly termsPerPage: number,
  ) {}

  get isIdle(): boolean {
    return this.merges.length === 0;
  }

  /** The files that merges read or have made. */
  get files(): DataFile[] {
    return this.merges.flatMap(({ sources, result }) =>
      [...sources, ...(result ? [result.segment] : [])].flatMap((segment) => segment.files),
    );
  }

  /** Starts the merges that the policy wants, and tells whether there were any. */
  start(segments: readonly Segment[], fields: Fields, policy: MergePolicy): boolean {
    const busy = new Set(this.merges.flatMap((merge) => merge.sources.map((source) => source.id)));
    const sizes = segments.map(({ file, maxDoc, numDocs, id }) => ({
      bytes: file.ref.length,
      maxDoc,
      numDocs,
      merging: busy.has(id),
    }));
    const before = this.merges.length;
    for (const group of policy.select(sizes)) {
      const sources = segments.filter((_, place) => group.includes(place));
      if (sources.length === 0 || sources.some((source) => busy.has(source.id))) continue;
      for (const source of sources) busy.add(source.id);
      const bytes = sources.reduce((sum, source) => sum + source.file.ref.length, 0);
      const merge: Merge = { sources, bytes, stop: new AbortController(), ended: Promise.resolve() };
      const run = async () => {
        try {
          merge.result = await this.run(merge, fields);
        } catch (error) {
          merge.error = error;
          merge.useless = true;
        }
      };
      merge.ended = bytes <= HOLD_BYTES ? run() : this.queue.then(run);
      if (bytes > HOLD_BYTES) this.queue = merge.ended;
      this.merges.push(merge);
    }
    return this.merges.length > before;
  }

  /** Waits for the merges whose sources take up to `bytes`. */
  async wait(bytes: number, signal?: AbortSignal): Promise<void> {
    await abortable(Promise.all(this.merges.map((merge) => merge.bytes <= bytes && merge.ended)), signal);
  }

  /** Holds a writer back that makes segments faster than they can be merged. */
  async throttle(signal?: AbortSignal): Promise<void> {
    const running = this.merges.filter((merge) => !merge.result && !merge.useless);
    if (running.length >= MAX_BACKLOG) await abortable(running[running.length - MAX_BACKLOG].ended, signal);
  }

  /** The error of a merge that has failed, if any has. */
  failure(): unknown {
    return this.merges.find((merge) => merge.error)?.error;
  }

  /** `segments`, with the results of finished merges in the place of their sources. */
  async substitute(segments: readonly Segment[], io: Io): Promise<readonly Segment[]> {
    let list = segments;
    for (const merge of this.merges) {
      const current = merge.sources.flatMap((source) => list.find((segment) => segment.id === source.id) ?? []);
      if (!merge.result || current.length < merge.sources.length) continue;
      const merged = await carryOver(current, merge.result, io);
      merge.useless = !merged;
      if (!merged) continue;
      const first = list.find((segment) => current.includes(segment));
      list = list.flatMap((segment) => (segment === first ? merged : current.includes(segment) ? [] : segment));
    }
    return list.filter((segment) => segment.numDocs > 0);
  }

  /** Forgets the merges whose results `segments` holds. */
  absorbed(segments: readonly Segment[]): void {
    const ids = new Set(segments.map((segment) => segment.id));
    this.merges = this.merges.filter(({ result }) => !(result && ids.has(result.segment.id)));
  }

  /** After a commit of `segments`: stops and forgets the merges that failed, or whose sources are no more. */
  async prune(segments: readonly Segment[]): Promise<void> {
    const ids = new Set(segments.map((segment) => segment.id));
    const useless = this.merges.filter((merge) => merge.useless || merge.sources.some((source) => !ids.has(source.id)));
    this.merges = this.merges.filter((merge) => !useless.includes(merge));
    for (const merge of useless) merge.stop.abort();
    await Promise.all(useless.map((merge) => merge.ended));
  }

  private async run({ sources, bytes, stop }: Merge, fields: Fields): Promise<MergeResult> {
    const io = new Io(stop.signal);
    const leaves = await Promise.all(sources.map((source) => source.open(io)));
    const map = appendLeaves(leaves);
    const { termsPerPage } = this;
    const segment = await this.staging.writeSegment(map.maxDoc, bytes <= HOLD_BYTES, io, (out) =>
      mergeSections({ ...map, leaves, out, termsPerPage, workBytes: HOLD_BYTES, io }, fields),
    );
    return { segment, newDocs: map.newDocs };
  }
}

/** Gives a merge's result the deletions that came while it ran. If a dropped document lives again, it is of no use. */
async function carryOver(current: readonly Segment[], result: MergeResult, io: Io): Promise<Segment | undefined> {
  const deleted = new Bits(result.segment.maxDoc);
  for (const [i, now] of (await Promise.all(current.map((segment) => segment.deleted(io)))).entries()) {
    const docs = result.newDocs[i];
    for (let doc = 0; doc < docs.length; doc++) {
      if (docs[doc] === DROPPED && !now?.has(doc)) return undefined;
      if (docs[doc] !== DROPPED && now?.has(doc)) deleted.add(docs[doc]);
    }
  }
  return result.segment.without(deleted, io);
}
