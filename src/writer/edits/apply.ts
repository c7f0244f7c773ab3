import { BitSet } from "../../codec/bit-set.js";
import { DeletedDocs } from "../../codec/deletions.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import { type Field, fieldOf, ID_FIELD } from "../../schema/schema.js";
import { matchingDocs } from "../../search/matches.js";
import type { QueryScope } from "../../search/query/compile.js";
import { DelegatingLeaf } from "../../segment/delegating-leaf.js";
import type { Leaf } from "../../segment/leaf.js";
import type { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import { allEnded } from "../../util/promises.js";
import type { WriterContext } from "../context.js";
import { BATCH_IDS } from "../id-lookup.js";
import { DELETE, type EditLog, UNDELETE } from "./edit-log.js";
import { PendingValues } from "./pending-values.js";
import { writeUpdate } from "./update-file.js";

/** So many queries are run side by side, ahead of their turn. */
const QUERIES_AHEAD = 32;

/** A segment that edits are applied to. */
export interface Edited {
  readonly segment: Segment;
  /** The documents that have been updated so far, if they are being counted. */
  readonly updated?: BitSet;
  /** For the segment that was flushed with the edits: how many documents had been put before one of its own. */
  readonly putBefore?: (doc: number) => number;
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

/** Takes one segment through one log. Updated values are written when a query needs them, or memory does. */
class Editor {
  private segment: Segment;
  private readonly deleted: DeletedDocs;
  private readonly updated: BitSet | undefined;
  private readonly pending = new Map<string, PendingValues>();
  /** By entry, the matches of queries in `segment` as it is now. */
  private readonly ahead = new Map<number, { docs: BitSet; fields: ReadonlySet<string> }>();

  constructor(
    private readonly given: Edited,
    private readonly deletedBefore: DeletedDocs,
    private readonly log: EditLog,
    private readonly pass: { scope: QueryScope; context: WriterContext; io: Io },
  ) {
    this.segment = given.segment;
    this.deleted = new DeletedDocs(deletedBefore.all.clone(), deletedBefore.replaced);
    this.updated = log.hasUpdates ? given.updated?.clone() : given.updated;
  }

  async run(): Promise<Edited> {
    const { log, deleted } = this;
    const { putBefore } = this.given;
    const hasQueries = log.idCount < log.count;
    const [docOfId] = await allEnded<Int32Array | undefined>([
      this.findIds(),
      hasQueries ? this.runAhead(0) : undefined,
    ]);
    for (let entry = 0; entry < log.count; entry++) {
      const [id, action, limit] = [log.idOf(entry), log.actionOf(entry), log.docLimitOf(entry)];
      if (id < 0) {
        const docs = await this.matches(entry);
        if (putBefore) for (const doc of docs) if (putBefore(doc) >= limit) docs.remove(doc);
        this.editAll(docs, action);
      } else {
        const doc = (docOfId as Int32Array)[id];
        if (doc < 0 || (putBefore && putBefore(doc) >= limit)) continue;
        this.editOne(doc, action);
      }
      let bytes = 0;
      for (const values of this.pending.values()) bytes += values.byteLength;
      if (bytes > this.pass.context.workBytes) await this.writeValues([...this.pending.keys()]);
    }
    await this.writeValues([...this.pending.keys()]);
    const segment = deleted.equals(this.deletedBefore)
      ? this.segment
      : this.segment.withDeletions(deleted);
    return { segment, updated: this.updated };
  }

  private editOne(doc: number, action: number): void {
    const { all } = this.deleted;
    if (action === DELETE) all.add(doc);
    else if (action === UNDELETE) all.remove(doc);
    else if (!all.has(doc)) {
      this.updated?.add(doc);
      for (const values of this.pendingFor(action)) values.setOne(doc, action);
    }
  }

  private editAll(docs: BitSet, action: number): void {
    const { all, replaced } = this.deleted;
    if (action === DELETE) all.or(docs);
    else if (action === UNDELETE) all.andNot(docs.andNot(replaced));
    else if (docs.andNot(all).count() > 0) {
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

  /** For each id of the log, the one document that has it and has not been replaced, or -1. */
  private async findIds(): Promise<Int32Array> {
    const { log, deleted } = this;
    const { io } = this.pass;
    const docs = new Int32Array(log.idCount).fill(-1);
    const terms = (await this.segment.open(io)).terms(ID_FIELD);
    const cursor = new PostingsCursor();
    for (let first = 0; first < log.idCount; first += BATCH_IDS) {
      await terms?.lookupAll(log.idsBetween(first, first + BATCH_IDS), io, (postings, i) => {
        cursor.reset(postings);
        for (let doc = cursor.advance(0); doc < deleted.all.size; doc = cursor.advance(doc + 1)) {
          if (!deleted.replaced.has(doc)) docs[first + i] = doc;
        }
      });
    }
    return docs;
  }

  private async matches(entry: number): Promise<BitSet> {
    for (let queries = QUERIES_AHEAD; ; queries = 1) {
      if (!this.ahead.has(entry)) await this.runAhead(entry, queries);
      const { docs, fields } = this.ahead.get(entry) as {
        docs: BitSet;
        fields: ReadonlySet<string>;
      };
      this.ahead.delete(entry);
      const outdated = [...fields].filter((name) => this.pending.has(name));
      if (outdated.length === 0) return docs;
      await this.writeValues(outdated);
    }
  }

  private async runAhead(from: number, queries = QUERIES_AHEAD): Promise<undefined> {
    const { log } = this;
    const { scope, context, io } = this.pass;
    const most = Math.max(1, Math.min(queries, context.workBytes / (2 * this.deleted.byteLength)));
    const entries: number[] = [];
    for (let entry = from; entry < log.count && entries.length < most; entry++) {
      if (log.idOf(entry) < 0) entries.push(entry);
    }
    const leaf = await this.segment.open(io);
    await allEnded(
      entries.map(async (entry) => {
        const watched = new WatchedLeaf(leaf);
        const docs = await matchingDocs(scope, log.queryOf(entry), watched, io);
        this.ahead.set(entry, { docs, fields: watched.fields });
      }),
    );
    return undefined;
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

/** Applies a log to segments, as many side by side as the memory for it allows. The given ones stay as they are. */
export async function applyLog(
  log: EditLog,
  targets: readonly Edited[],
  pass: { scope: QueryScope; context: WriterContext; io: Io },
): Promise<Edited[]> {
  const { context, io } = pass;
  const edit = async (target: Edited) => {
    const { segment } = target;
    const [deleted] = await allEnded<unknown>([segment.deletedDocs(io), segment.open(io)]);
    return new Editor(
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
