import { BitSet } from "../codec/bit-set.js";
import type { Fields } from "../schema/schema.js";
import type { QueryScope } from "../search/query/compile.js";
import type { Segment } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { allEnded } from "../util/promises.js";
import { CallCounts, type ChangeCounts, noChanges } from "./commit-result.js";
import type { WriterContext } from "./context.js";
import { applyLog, type Edited } from "./edits/apply.js";
import { EditLog } from "./edits/edit-log.js";
import { holdsAnyDocument } from "./emptied-segments.js";
import { findIds, withoutReplaced } from "./id-lookup.js";
import type { Merger } from "./merge/merger.js";

/** What one flush made of the buffer, or a segment that was copied from another index. */
export interface Flushed {
  /** The documents that were put, if any were. */
  readonly segment?: Segment;
  /** If the segment was sorted: for each of its documents, how many had been put before it. */
  readonly putOrder?: Int32Array;
  /** The log of deletes, undeletes and updates, if there were any, and the schema to read it by. */
  readonly edits?: { readonly file: DataFile; readonly scope: QueryScope };
}

/** A committed segment after the first `flushes` flushes have been applied to it. */
interface EditedSoFar extends Edited {
  readonly flushes: number;
}

/**
 * What a writer has flushed but not committed. It assumes nothing about the index, so it can be
 * applied to whichever commit turns out to be its parent, and losing a race indexes nothing again.
 *
 * A put replaces every earlier document with its id for good, whatever edits come before or after.
 * So finding the replaced documents is independent of applying the edits, and the two share their
 * rounds of requests.
 */
export class FlushedChanges {
  private own: readonly Segment[] = [];
  /** The ids of the own segments that share no document id with one another. */
  private checked = new Set<string>();
  private imported: Fields = {};
  /** Their segments are kept as flushed, since a merge drops ids that were put and then deleted. */
  private flushes: readonly Flushed[] = [];
  /** What the calls that share the commit have done to the writer's own segments. */
  private ownCounts = new CallCounts();
  /** By committed segment, so that a lost race or a new reader repeats no work on one. */
  private progress = new Map<Segment, EditedSoFar>();

  constructor(private readonly context: WriterContext) {}

  get isEmpty(): boolean {
    return this.flushes.length === 0;
  }

  get flushCount(): number {
    return this.flushes.length;
  }

  /** The writer's own segments with its later edits applied, and after `dropReplaced` its puts. */
  get segments(): readonly Segment[] {
    return this.own;
  }

  /** The fields of the segments that were copied from other indexes. */
  get importedFields(): Fields {
    return this.imported;
  }

  /** Memory held, apart from that of `files`. */
  get byteLength(): number {
    const own = this.own.map((segment): Edited => ({ segment }));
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
      ...(edits ? [edits.file] : []),
    ]);
    return [...flushed, ...this.own.flatMap((segment) => segment.files)];
  }

  /** The files that `applyTo` has made for committed segments. It could make them again. */
  get derivedFiles(): DataFile[] {
    return [...this.progress.values()].flatMap(({ segment }) => segment.files);
  }

  /** Takes all of the flushes, or if it fails, none. `importedFields` replaces that property. */
  async add(flushes: readonly Flushed[], io: Io, importedFields = this.imported): Promise<void> {
    // Plain puts are compared later, many at a time. Edits must not delete an id before that.
    const onlyPuts = flushes.every(({ edits }) => !edits);
    if (!onlyPuts) await this.dropReplaced(io);
    let segments = this.own;
    if (onlyPuts) segments = [...segments, ...flushes.flatMap(({ segment }) => segment ?? [])];
    const counts: (CallCounts | undefined)[] = [this.ownCounts];
    for (const flushed of onlyPuts ? [] : flushes) {
      const { segment, putOrder } = flushed;
      const earlier = segments.map((own) => ({ segment: own }));
      const putBefore = (doc: number) => putOrder?.[doc] ?? doc;
      const edited = await this.advance(earlier, [flushed], io, segment && { segment, putBefore });
      segments = edited.map((result) => result.segment);
      counts.push(...edited.map((result) => result.counts));
    }
    this.own = segments;
    if (!onlyPuts) this.checked = new Set(segments.map(({ id }) => id));
    this.ownCounts = CallCounts.sum(counts);
    this.imported = importedFields;
    this.flushes = [...this.flushes, ...flushes.map(({ segment, edits }) => ({ segment, edits }))];
  }

  /** Deletes the writer's own documents that its later puts have replaced. */
  async dropReplaced(io: Io): Promise<void> {
    this.own = await withoutReplaced(this.own, this.isUnchecked, io);
    this.checked = new Set(this.own.map(({ id }) => id));
  }

  /** Puts the results of finished merges in the place of the writer's own segments. */
  async takeMerges(merger: Merger, io: Io): Promise<void> {
    // A merge forgets which of its sources came last, so their ids must be compared first.
    const finished = merger.finishedSources;
    const first = this.own.findIndex(({ id }) => finished.has(id));
    const end = this.own.findLastIndex(({ id }) => finished.has(id)) + 1;
    if (first >= 0) {
      const compared = await withoutReplaced(this.own.slice(first, end), this.isUnchecked, io);
      this.own = this.own.toSpliced(first, end - first, ...compared);
    }
    const merged = await merger.substitute(this.own, io, finished);
    if (!this.own.some(this.isUnchecked)) this.checked = new Set(merged.map(({ id }) => id));
    this.own = merged.filter(holdsAnyDocument);
  }

  /** The committed segments as these changes leave them. Emptied ones stay, unless `expired`. */
  async applyTo(
    committed: readonly Segment[],
    io: Io,
  ): Promise<{ segments: readonly Segment[]; total: ChangeCounts; byCall: CallCounts }> {
    const { flushes } = this;
    const total = noChanges();
    if (this.isEmpty) return { segments: committed, total, byCall: this.ownCounts };
    const progress = new Map(
      committed.map((segment): [Segment, EditedSoFar] => [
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
      total.undeleted += undeleted;
      total.deleted += before.numDocs - segment.numDocs + undeleted;
      total.updated += (is ? updated?.clone().andNot(is) : updated)?.count() ?? 0;
    }
    const states = [...progress.values()];
    const byCall = CallCounts.sum([this.ownCounts, ...states.map(({ counts }) => counts)]);
    const kept = states.filter(({ segment, expired }) => !expired || segment.numDocs > 0);
    return { segments: kept.map(({ segment }) => segment), total, byCall };
  }

  /** Forgets the results of `applyTo` that need a file which garbage collection may have taken. */
  forget(isLost: (file: DataFile) => boolean): void {
    for (const [key, { segment }] of this.progress) {
      if (segment.files.some(isLost)) this.progress.delete(key);
    }
  }

  private readonly isUnchecked = ({ id }: Segment) => !this.checked.has(id);

  /** Applies the flushes to `earlier`. The segment `own` came with them, and is returned last. */
  private async advance(
    earlier: readonly Edited[],
    flushes: readonly Flushed[],
    io: Io,
    own?: Edited,
  ): Promise<Edited[]> {
    const edit = async () => {
      let targets = own ? [...earlier, own] : earlier;
      for (const { edits } of targets.length > 0 ? flushes : []) {
        if (!edits) continue;
        const log = new EditLog(await edits.file.read(0, edits.file.length, io));
        targets = await applyLog(log, targets, { scope: edits.scope, context: this.context, io });
      }
      return targets;
    };
    const sources = flushes.flatMap(({ segment }) => segment ?? []);
    const targets = earlier.map(({ segment }) => segment);
    const [finding, editing] = [findIds(sources, targets, io), edit()];
    await allEnded<unknown>([finding, editing]);
    const replaced = await finding;
    return allEnded(
      (await editing).map(async ({ segment, updated, counts, expired }, i): Promise<Edited> => {
        const remaining = i < replaced.length ? await segment.without(replaced[i], io) : segment;
        return { segment: remaining, updated, counts, expired };
      }),
    );
  }
}
