import { BitSet } from "../../codec/bit-set.js";
import { DeletedDocs } from "../../codec/deletions.js";
import { type Field, fieldOf } from "../../schema/schema.js";
import { matchByBounds, matchingDocs } from "../../search/matches.js";
import type { QueryScope } from "../../search/query/compile.js";
import type { Query } from "../../search/query/query.js";
import { DelegatingLeaf, fieldOfColumn } from "../../segment/delegating-leaf.js";
import type { Leaf } from "../../segment/leaf.js";
import type { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import { allEnded } from "../../util/promises.js";
import { CallCounts } from "../commit-result.js";
import type { WriterContext } from "../context.js";
import { DELETE, type EditLog, REPLACE, UNDELETE } from "./edit-log.js";
import { IdResolver } from "./id-resolver.js";
import { PendingValues } from "./pending-values.js";
import { writeUpdate } from "./update-file.js";

/** How many queries of a log are run side by side, ahead of their turn, to share their requests. */
const QUERIES_AHEAD = 32;

/** A segment that edits are applied to. */
export interface Edited {
  readonly segment: Segment;
  /** The documents that have been updated so far, if they are being counted. */
  readonly updated?: BitSet;
  /** What each call has changed in the segment so far, if several share the commit. */
  readonly counts?: CallCounts;
  /** A delete by range has covered the whole segment, so it is not kept for `undelete`. */
  readonly expired?: boolean;
  /** Set for the segment that was flushed with the log: how many puts came before a document. */
  readonly putBefore?: (doc: number) => number;
}

/** What applying a log needs besides the log and the segments. */
interface EditPass {
  readonly scope: QueryScope;
  readonly context: WriterContext;
  readonly io: Io;
}

/** The documents that a query matches, and the fields that it looked at to find them. */
interface Matches {
  readonly docs: BitSet;
  readonly fields: ReadonlySet<string>;
  /** The manifest's bounds showed that all documents match. */
  readonly covered?: boolean;
}

/** Answers a query from the bounds in the manifest, if they settle it for the whole segment. */
function matchesUnread(scope: QueryScope, query: Query, segment: Segment): Matches | undefined {
  const fields = new Set<string>();
  const verdict = matchByBounds(scope, query, {
    bounds(column) {
      fields.add(fieldOfColumn(column));
      return segment.bounds(column);
    },
    isComplete: (column) => segment.shape.complete?.includes(column) === true,
  });
  if (!verdict) return undefined;
  const docs = new BitSet(segment.maxDoc);
  if (verdict === "all") docs.fill();
  return { docs, fields, covered: verdict === "all" };
}

/** Shows a query every document, deleted or not, and notes which fields it looks at. */
class WatchedLeaf extends DelegatingLeaf {
  readonly fields = new Set<string>();

  constructor(inner: Leaf) {
    super(inner, new BitSet(inner.maxDoc));
  }

  protected override sourceOf(field: string): Leaf {
    this.fields.add(field);
    return this.inner;
  }
}

/**
 * Applies one log to one segment, entry by entry. Updated values are kept in memory, and written to
 * an update file when a later query reads their field, when memory runs short, and at the end.
 */
class SegmentEditor {
  private segment: Segment;
  private readonly deleted: DeletedDocs;
  private readonly updated: BitSet | undefined;
  private readonly counts: CallCounts;
  private readonly pending = new Map<string, PendingValues>();
  /** By entry, the matches of queries in `segment` as it is now. */
  private readonly ahead = new Map<number, Matches>();

  constructor(
    private readonly given: Edited,
    private readonly deletedBefore: DeletedDocs,
    private readonly log: EditLog,
    private readonly pass: EditPass,
  ) {
    const { segment, updated, counts, putBefore } = given;
    this.segment = segment;
    // A flush has already replaced the documents whose ids were put again in the same buffer. When
    // calls are counted, the log's REPLACE entries do that again, each at its place in the order.
    this.deleted =
      putBefore && log.countsCalls
        ? DeletedDocs.none(segment.maxDoc)
        : new DeletedDocs(deletedBefore.all.clone(), deletedBefore.replaced.clone());
    this.updated = log.hasUpdates ? updated?.clone() : updated;
    this.counts = CallCounts.sum([counts]);
  }

  async run(): Promise<Edited> {
    const { log, deleted } = this;
    const { putBefore } = this.given;
    let { expired } = this.given;
    const ids = new IdResolver(log, putBefore);
    await allEnded([
      ids.load(this.segment, deleted.replaced, this.pass.io),
      log.hasQueries ? this.runAhead(0) : undefined,
    ]);
    for (let entry = 0; entry < log.count; entry++) {
      if (log.idOf(entry) < 0) {
        const { docs, covered } = await this.matches(entry);
        expired ||= covered && log.actionOf(entry) === DELETE;
        const limit = log.docLimitOf(entry);
        if (putBefore) for (const doc of docs) if (putBefore(doc) >= limit) docs.remove(doc);
        this.editAll(docs, entry);
      } else {
        const doc = ids.docOf(entry);
        if (doc < 0 || deleted.replaced.has(doc)) continue;
        this.editOne(doc, entry);
      }
      let bytes = 0;
      for (const values of this.pending.values()) bytes += values.byteLength;
      if (bytes > this.pass.context.workBytes) await this.writeValues([...this.pending.keys()]);
    }
    await this.writeValues([...this.pending.keys()]);
    const segment = deleted.equals(this.deletedBefore)
      ? this.segment
      : this.segment.withDeletions(deleted);
    return { segment, updated: this.updated, counts: this.counts, expired };
  }

  private editOne(doc: number, entry: number): void {
    const { all, replaced } = this.deleted;
    const action = this.log.actionOf(entry);
    const counts = this.counts.of(this.log.callOf(entry));
    const isLive = !all.has(doc);
    if (action === DELETE || action === REPLACE) {
      if (isLive) counts.deleted++;
      all.add(doc);
      if (action === REPLACE) replaced.add(doc);
    } else if (action === UNDELETE) {
      if (!isLive) counts.undeleted++;
      all.remove(doc);
    } else if (isLive) {
      counts.updated++;
      this.updated?.add(doc);
      for (const values of this.pendingFor(action)) values.setOne(doc, action);
    }
  }

  private editAll(docs: BitSet, entry: number): void {
    const { all, replaced } = this.deleted;
    const action = this.log.actionOf(entry);
    const counts = this.counts.of(this.log.callOf(entry));
    if (action === UNDELETE) {
      const before = all.count();
      counts.undeleted += before - all.andNot(docs.andNot(replaced)).count();
      return;
    }
    const live = docs.andNot(all).count();
    if (action === DELETE) {
      counts.deleted += live;
      all.or(docs);
    } else if (live > 0) {
      counts.updated += live;
      this.updated?.or(docs);
      for (const values of this.pendingFor(action)) values.setAll(docs, action);
    }
  }

  private pendingFor(patch: number): PendingValues[] {
    return Object.keys(this.log.patchOf(patch)).map((name) => {
      const values = this.pending.get(name) ?? new PendingValues();
      this.pending.set(name, values);
      return values;
    });
  }

  /** The documents that an entry's query matches, with all earlier updates taken into account. */
  private async matches(entry: number): Promise<Matches> {
    for (let queries = QUERIES_AHEAD; ; queries = 1) {
      if (!this.ahead.has(entry)) await this.runAhead(entry, queries);
      const matches = this.ahead.get(entry) as Matches;
      this.ahead.delete(entry);
      const outdated = [...matches.fields].filter((name) => this.pending.has(name));
      if (outdated.length === 0) return matches;
      await this.writeValues(outdated);
    }
  }

  private async runAhead(from: number, queries = QUERIES_AHEAD): Promise<void> {
    const { log } = this;
    const { scope, context, io } = this.pass;
    const most = Math.max(1, Math.min(queries, context.workBytes / (2 * this.deleted.byteLength)));
    const entries: number[] = [];
    for (let entry = from; entry < log.count && entries.length < most; entry++) {
      if (log.idOf(entry) < 0) entries.push(entry);
    }
    const { segment } = this;
    await allEnded(
      entries.map(async (entry) => {
        const query = log.queryOf(entry);
        const unread = matchesUnread(scope, query, segment);
        if (unread) return void this.ahead.set(entry, unread);
        const watched = new WatchedLeaf(await segment.open(io));
        const docs = await matchingDocs(scope, query, watched, io);
        this.ahead.set(entry, { docs, fields: watched.fields });
      }),
    );
  }

  private async writeValues(names: readonly string[]): Promise<void> {
    const { scope, context, io } = this.pass;
    for (const name of names) {
      const field = fieldOf(scope.fields, name) as Field;
      const pending = this.pending.get(name) as PendingValues;
      const givenBy = (patch: number) => this.log.patchOf(patch)[name];
      this.segment = await writeUpdate(
        this.segment,
        { name, field, pending, givenBy },
        context,
        io,
      );
      this.pending.delete(name);
      for (const [entry, { fields }] of this.ahead) if (fields.has(name)) this.ahead.delete(entry);
    }
  }
}

/** Returns the segments as the log leaves them. It edits as many at a time as memory allows. */
export async function applyLog(
  log: EditLog,
  targets: readonly Edited[],
  pass: EditPass,
): Promise<Edited[]> {
  const { context, io } = pass;
  const edit = async (target: Edited) => {
    const { segment } = target;
    // The editor opens the segment when it needs to. Beginning that here saves a round.
    const opening = log.idCount > 0 || !matchesUnread(pass.scope, log.queryOf(0), segment);
    const [deleted] = await allEnded<unknown>([
      segment.deletedDocs(io),
      opening && segment.open(io),
    ]);
    return new SegmentEditor(
      target,
      (deleted as DeletedDocs) ?? DeletedDocs.none(segment.maxDoc),
      log,
      pass,
    ).run();
  };
  const costOf = ({ segment }: Edited) =>
    32 * log.count + segment.maxDoc * (log.hasUpdates ? 8 : 1);
  const results: Edited[] = [];
  while (results.length < targets.length) {
    let end = results.length + 1;
    for (let bytes = costOf(targets[end - 1]); end < targets.length; end++) {
      bytes += costOf(targets[end]);
      if (bytes > context.workBytes) break;
    }
    results.push(...(await allEnded(targets.slice(results.length, end).map(edit))));
  }
  return results;
}
