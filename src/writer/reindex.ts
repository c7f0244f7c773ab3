// Indexes every document again under a new schema, while other writers go on committing.
//
// 1. A writer that will replace the index is given every document of the newest commit. 2. It
// catches up: `diff` names the documents that have changed since, and those are put or deleted.
//    This repeats while it finds many.
// 3. The commit catches up once more with each base that it is tried on. It succeeds only if that
//    base is still the newest, so no write is lost, and readers see the old index or the new one.
//
// Memory is the writer's budget, and for `diff` eight bytes for each document of a changed segment.

import { requireAnalyzers } from "../analysis/registry.js";
import { publicSchema } from "../analysis/revisions.js";
import { Committer } from "../commit/committer.js";
import { commitGuarded } from "../commit/guarded.js";
import type { Manifest } from "../commit/manifest.js";
import { type CommitReader, readCommit, segmentsOf } from "../reader/commit-reader.js";
import { diff } from "../reader/diff.js";
import { liveOriginals } from "../reader/documents.js";
import { numDocsOf } from "../reader/reader.js";
import { ParsedDocument, RewrittenDocument } from "../schema/prepare.js";
import { fieldOf, normalizeSchema } from "../schema/schema.js";
import { unstoredFields } from "../schema/unstored.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import { ConflictError, hasCode, InvalidInputError, messageOf, quote } from "../util/errors.js";
import { type CommitResult, noChanges } from "./commit-result.js";
import { readOriginal, type Staged } from "./edits/patch-source.js";
import type { IndexWriter } from "./index-writer.js";
import type { Layout } from "./merge/merge.js";
import { normalizeSort } from "./merge/sort.js";
import type { ReindexOptions } from "./reindex-options.js";
import { byIds } from "./write.js";
import type { WriterFactory } from "./writer-factory.js";

/**
 * So few changes are left to the commit, during which other writers may have to wait their turn.
 */
const FEW_CHANGES = 1000;
const MAX_CATCH_UPS = 8;
const MAX_RESTARTS = 3;
/** Changed documents are read this many at a time. */
const BATCH_DOCS = 256;
const OPEN_BRACE = 0x7b;

/**
 * Another writer changed the schema or the sort, so the documents were indexed for the wrong one.
 */
class LayoutChanged extends ConflictError {}

const layoutKey = ({ fields, sort }: Manifest) => JSON.stringify([fields, sort]);

function newLayout(
  { fields: old, sort }: Manifest,
  options: ReindexOptions,
  location: string,
): Layout {
  const given = Object.entries(options.schema ?? {}).filter(([, field]) => field !== undefined);
  const absent = given.find(([name, field]) => field === null && !Object.hasOwn(old, name));
  if (absent)
    throw new InvalidInputError(`${location}: there is no field ${quote(absent[0])} to remove`);
  const merged = Object.entries({ ...publicSchema(old), ...Object.fromEntries(given) });
  const fields = normalizeSchema(Object.fromEntries(merged.filter(([, field]) => field !== null)));
  const lost = unstoredFields(old).find((name) => fieldOf(fields, name));
  if (lost !== undefined) {
    throw new InvalidInputError(
      `${location}: reindexing would empty field ${quote(lost)}, whose text is not stored. Add the documents again ` +
        "from their source, or give the field as null to remove it",
    );
  }
  return { fields, sort: normalizeSort(options.sort ?? sort ?? [], fields) };
}

/** One attempt: a replacing writer, and the commit that it has caught up with. */
class Reindexing {
  private seen: readonly Segment[];
  /**
   * Set when a catch-up has failed halfway, after which `seen` no longer says what the writer
   * holds.
   */
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly writers: WriterFactory,
    private readonly writer: IndexWriter,
    private readonly source: CommitReader,
  ) {
    this.seen = source.leaves;
  }

  async run({ fields }: Layout, options: ReindexOptions, io: Io): Promise<CommitResult> {
    const { writer, source } = this;
    const { manifestLog } = this.writers.readers;
    const direct = {
      put: (doc: unknown) => explained(async () => writer.put(doc, io.signal)),
      delete: (id: string) => writer.edit({ type: "delete", selection: byIds(id) }, io.signal),
    };
    // A record holds placeholders for its vectors, so it can be kept only while they stay vectors.
    const keepsRecords = Object.entries(source.fields).every(
      ([name, { type }]) => type !== "vector" || fieldOf(fields, name)?.type === "vector",
    );
    for await (const [document, record] of liveOriginals(source, io)) {
      const isReusable = keepsRecords && record[0] === OPEN_BRACE;
      await direct.put(
        isReusable ? new ParsedDocument(document, record) : new RewrittenDocument(document, record),
      );
    }
    for (let round = 0; round < MAX_CATCH_UPS; round++) {
      await writer.flush(io);
      const newest = await manifestLog.newest(io);
      const segments = segmentsOf(manifestLog, newest, this.seen);
      if ((await this.catchUp(newest, { ...direct, segments, io })) <= FEW_CHANGES) break;
    }
    const stage = async (base: Manifest, staged: Staged) => {
      await this.catchUp(base, { ...staged, put: (doc) => explained(() => staged.put(doc)) });
    };
    const { ifGeneration, idempotencyKey, userData } = options;
    const { result } = await writer.commit(
      { ifGeneration, idempotencyKey, userData, stage, merges: "start" },
      io,
    );
    return {
      ...result,
      ...noChanges(),
      updated: result.applied ? numDocsOf({ leaves: this.seen }) : 0,
    };
  }

  /** Gives the writer all that `manifest` has changed, and returns how many documents that is. */
  private async catchUp(
    manifest: Manifest,
    target: Pick<Staged, "segments" | "io" | "put"> & { delete(id: string): unknown },
  ): Promise<number> {
    const { segments, io } = target;
    if (this.failure) throw this.failure.error;
    if (layoutKey(manifest) !== layoutKey(this.source.manifest))
      throw new LayoutChanged(
        `${this.source.location}: the schema keeps changing during the reindex. Try again`,
      );
    const ids: string[] = [];
    const copyBatch = async () => {
      const batch = ids.splice(0);
      const originals = await Promise.all(batch.map((id) => readOriginal(segments, id, io)));
      for (const [i, found] of originals.entries())
        await (found
          ? target.put(new RewrittenDocument(found.document, found.record))
          : target.delete(batch[i]));
    };
    let count = 0;
    try {
      for await (const { id } of diff(this.seen, segments, io)) {
        count++;
        if (ids.push(id) === BATCH_DOCS) await copyBatch();
      }
      await copyBatch();
    } catch (error) {
      this.failure = { error };
      throw error;
    }
    this.seen = segments;
    return count;
  }
}

/** Adds the cure to the error of a document that does not fit the new schema. */
async function explained(put: () => Promise<unknown>): Promise<void> {
  try {
    await put();
  } catch (error) {
    if (!hasCode(error, "invalid_input")) throw error;
    throw new InvalidInputError(
      `reindex changed nothing, because ${messageOf(error)}. Patch that document, or give the field "coerce": true or the type json`,
      { cause: error },
    );
  }
}

export async function reindex(
  writers: WriterFactory,
  options: ReindexOptions,
  io: Io,
): Promise<CommitResult> {
  const { readers } = writers;
  for (let restarts = 0; ; restarts++) {
    // A commit of nothing runs the guards, so a replica, a lease or a used key is known before the
    // work.
    let isNew = false;
    const { manifest, generation } = await commitGuarded(
      new Committer(readers.manifestLog),
      options,
      io,
      () => {
        isNew = true;
        return undefined;
      },
    );
    if (!isNew || generation !== manifest.commit.generation)
      return { generation, applied: false, ...noChanges(), stats: io.stats };
    const layout = newLayout(manifest, options, readers.location);
    requireAnalyzers((await readers.scopeOf(layout.fields)).analyzers);
    const source = readCommit(readers.manifestLog, manifest, new Map());
    try {
      return await writers.withOwnWriter(
        (writer) => new Reindexing(writers, writer, source).run(layout, options, io),
        layout,
      );
    } catch (error) {
      if (!(error instanceof LayoutChanged) || restarts === MAX_RESTARTS) throw error;
    }
  }
}
