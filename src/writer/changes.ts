import { BitSet } from "../codec/bit-set.js";
import type { QueryScope } from "../search/query/compile.js";
import type { Segment } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { allEnded } from "../util/promises.js";
import type { WriterContext } from "./context.js";
import { applyLog, type Edited } from "./edits/apply.js";
import { EditLog } from "./edits/edit-log.js";
import { findIds } from "./id-lookup.js";

/** What one flush made of the buffer, or what was brought from another index. */
export interface Flushed {
  /** The documents that were put, if any were. */
  readonly segment?: Segment;
  /** If the segment was sorted: for each of its documents, how many had been put before it. */
  readonly putOrder?: Int32Array;
  /** The log of deletes, undeletes and updates, if there were any. */
  readonly edits?: DataFile;
}

/** What changes do to the documents that the index held before them. */
export interface Tally {
  /** Documents that were deleted or replaced. */
  deleted: number;
  /** Documents whose values were updated. */
  updated: number;
  /** Deleted documents that were brought back. */
  undeleted: number;
}

/** A segment of the index after the first `flushes` flushes. */
interface Progress extends Edited {
  readonly flushes: number;
}

/**
 * What a writer has flushed but not committed. It assumes nothing about the index, so it can be laid over whichever
 * commit turns out to be its parent, and losing a race indexes nothing again.
 *
 * A put replaces every earlier document with its id for good, whatever edits come before or after. So finding the
 * replaced documents is independent of applying the edits, and the two share their rounds.
 */
export class Changes {
  /** The writer's own segments, with all its later changes applied. */
  segments: readonly Segment[] = [];
  /** Their segments are kept as flushed, since a merge drops ids that were put and then deleted. */
  private flushes: readonly Flushed[] = [];
  /** By segment of the index, so that neither a lost race nor a new reader repeats work on one that has not changed. */
  private progress = new Map<Segment, Progress>();

  constructor(
    private readonly scope: () => QueryScope,
    private readonly context: WriterContext,
  ) {}

  get isEmpty(): boolean {
    return this.flushes.length === 0;
  }

  /** Memory held, apart from that of `files`. */
  get byteLength(): number {
    const own = this.segments.map((segment): Edited => ({ segment }));
    return [...own, ...this.progress.values()].reduce(
      (sum, { segment, updated }) =>
        sum + (segment.deletions?.docs?.byteLength ?? 0) + (updated?.byteLength ?? 0),
      0,
    );
  }

  /** The files that a commit would be made from. */
  get files(): DataFile[] {
    const flushed = this.flushes.flatMap(({ segment, edits }) => [
      ...(segment?.files ?? []),
      ...(edits ? [edits] : []),
    ]);
    return [...flushed, ...this.segments.flatMap((segment) => segment.files)];
  }

  /** The files of what has been worked out for the index's segments, and could be worked out again. */
  get derivedFiles(): DataFile[] {
    return [...this.progress.values()].flatMap(({ segment }) => segment.files);
  }

  /** Takes all of the flushes, or if it fails, none. */
  async add(flushes: readonly Flushed[], io: Io): Promise<void> {
    let segments = this.segments;
    for (const flushed of flushes) {
      const { segment, putOrder } = flushed;
      const earlier = segments.map((own) => ({ segment: own }));
      const putBefore = (doc: number) => putOrder?.[doc] ?? doc;
      const edited = await this.advance(earlier, [flushed], io, segment && { segment, putBefore });
      segments = edited.map((result) => result.segment);
    }
    this.segments = segments;
    this.flushes = [...this.flushes, ...flushes.map(({ segment, edits }) => ({ segment, edits }))];
  }

  /** The index's segments as these changes leave them, emptied ones too. The writer's own go after them. */
  async applyTo(
    committed: readonly Segment[],
    io: Io,
  ): Promise<{ segments: Segment[]; tally: Tally }> {
    const { flushes } = this;
    const tally = { deleted: 0, updated: 0, undeleted: 0 };
    if (this.isEmpty) return { segments: [...committed], tally };
    const progress = new Map(
      committed.map((segment): [Segment, Progress] => [
        segment,
        this.progress.get(segment) ?? { segment, updated: new BitSet(segment.maxDoc), flushes: 0 },
      ]),
    );
    this.progress = progress;
    for (const done of new Set([...progress.values()].map((state) => state.flushes))) {
      if (done === flushes.length) continue;
      const group = [...progress].filter(([, state]) => state.flushes === done);
      const states = group.map(([, state]) => state);
      for (const [i, edited] of (await this.advance(states, flushes.slice(done), io)).entries()) {
        progress.set(group[i][0], { ...edited, flushes: flushes.length });
      }
    }
    for (const [before, { segment, updated }] of progress) {
      if (segment === before) continue;
      const [was, is] = await allEnded([before.deleted(io), segment.deleted(io)]);
      const undeleted = was && is ? was.clone().andNot(is).count() : (was?.count() ?? 0);
      tally.undeleted += undeleted;
      tally.deleted += before.numDocs - segment.numDocs + undeleted;
      tally.updated += (is ? updated?.clone().andNot(is) : updated)?.count() ?? 0;
    }
    return { segments: [...progress.values()].map(({ segment }) => segment), tally };
  }

  /** Forgets what was worked out with a file that is lost. */
  forget(isLost: (file: DataFile) => boolean): void {
    for (const [key, { segment }] of this.progress)
      if (segment.files.some(isLost)) this.progress.delete(key);
  }

  /** Takes `earlier` through the flushes. `own` came with them, and is returned last. */
  private async advance(
    earlier: readonly Edited[],
    flushes: readonly Flushed[],
    io: Io,
    own?: Edited,
  ) {
    const edit = async () => {
      let targets = own ? [...earlier, own] : earlier;
      for (const { edits } of targets.length > 0 ? flushes : []) {
        if (!edits) continue;
        const log = new EditLog(await edits.read(0, edits.length, io));
        targets = await applyLog(log, targets, { scope: this.scope(), context: this.context, io });
      }
      return targets;
    };
    const sources = flushes.flatMap(({ segment }) => segment ?? []);
    const targets = earlier.map(({ segment }) => segment);
    const [finding, editing] = [findIds(sources, targets, io), edit()];
    await allEnded<unknown>([finding, editing]);
    const replaced = await finding;
    return allEnded(
      (await editing).map(async ({ segment, updated }, i): Promise<Edited> => {
        return {
          segment: i < replaced.length ? await segment.without(replaced[i], io) : segment,
          updated,
        };
      }),
    );
  }
}
