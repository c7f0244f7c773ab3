import { loadAnalyzers } from "../analysis/registry.js";
import type { ProvenTable } from "../codec/documents/blocks.js";
import { type PreparedDocument, prepareDocument, preparedFrom } from "../schema/prepare.js";
import { Io } from "../store/io.js";
import { systemRuntime } from "../util/runtime.js";
import { type Predecessor, WriteBuffer } from "../writer/buffer/write-buffer.js";
import { stopwatch } from "../writer/events.js";
import { idGenerator } from "../writer/generated-ids.js";
import { WriterSchema } from "../writer/writer-schema.js";
import {
  type BuildSettings,
  type Built,
  type BuiltSegment,
  packDeletions,
} from "./built-segment.js";
import { packTable, unpackTable } from "./shared-table.js";
import { ThreadStaging } from "./thread-staging.js";
import type { SentDocument } from "./threaded-puts.js";

const MAX_ROOM_BYTES = 2 ** 30;

/** Is given each segment when it is made, and may move its bytes to the store. */
export type OnSegment = (segment: BuiltSegment) => Promise<BuiltSegment>;

/**
 * Turns documents into segments in memory, away from the writer: it needs no store and no commit.
 * It uses the writer's own `WriteBuffer`, so its segments are those that a flush would make.
 * `IndexWriter.addBuilt` takes them into a commit.
 */
export class SegmentBuilder {
  private readonly segments: BuiltSegment[] = [];
  private readonly cuts: Built["cuts"][number][] = [];
  private readonly generateId = idGenerator(systemRuntime);
  private readonly givenTable: ProvenTable | undefined;
  private buffer: WriteBuffer;

  private constructor(
    private readonly settings: BuildSettings,
    private readonly schema: WriterSchema,
    private readonly onSegment: OnSegment | undefined,
  ) {
    this.givenTable = settings.table && unpackTable(settings.table);
    this.buffer = this.newBuffer({ table: this.givenTable, docsSoFar: settings.docsBefore });
  }

  static async open(settings: BuildSettings, onSegment?: OnSegment): Promise<SegmentBuilder> {
    const { location, fields, sort } = settings;
    const analyzers = await loadAnalyzers(fields, {}, location);
    return new SegmentBuilder(
      settings,
      new WriterSchema({ location, fields, analyzers }, sort),
      onSegment,
    );
  }

  /** Checks a document as `Writer.put` does, takes it, and returns its id. */
  put(doc: unknown): string | Promise<string> {
    return this.add(prepareDocument(doc, this.schema.entries, this.generateId));
  }

  /** Takes a document that a writer has checked. */
  take(sent: SentDocument): string | Promise<string> {
    const isRecord = typeof sent === "string" || sent instanceof Uint8Array;
    return this.add(isRecord ? preparedFrom(sent, this.schema.entries) : sent);
  }

  private add(document: PreparedDocument): string | Promise<string> {
    const { buffer } = this;
    if (buffer.fills(this.settings.budgetBytes) && !buffer.isEmpty)
      return this.flush().then(() => this.add(document));
    buffer.addDocument(document, 0);
    return document.id;
  }

  async finish(): Promise<Built> {
    await this.flush();
    const { segments, cuts, settings } = this;
    const { table } = this.buffer;
    const isNew = table && table !== this.givenTable;
    return { segments, cuts, table: isNew ? packTable(table, settings.table) : undefined };
  }

  private async flush(): Promise<void> {
    const { location, termsPerPage, compression, budgetBytes } = this.settings;
    const [io, elapsed] = [new Io(), stopwatch()];
    const staging = new ThreadStaging(location);
    // The part that the segment leaves untouched takes no memory.
    if (this.buffer.byteLength > budgetBytes / 4)
      staging.room = new Uint8Array(Math.min(MAX_ROOM_BYTES, Math.floor(budgetBytes)));
    const context = { staging, termsPerPage, compression, workBytes: budgetBytes / 2 };
    const { segment } = await this.buffer.flush(context, true, io);
    if (!segment) return;
    const { file, shape } = segment;
    const deletions = await packDeletions(segment, io);
    const built = { ref: file.ref, shape, bytes: file.held, deletions, ms: elapsed() };
    this.segments.push((await this.onSegment?.(built)) ?? built);
    this.buffer = this.newBuffer(this.buffer);
  }

  private newBuffer(previous: Predecessor): WriteBuffer {
    const { maxTokensPerField: limit, compression } = this.settings;
    const onCut = (id: string, field: string) => void this.cuts.push({ id, field });
    const { scope, sort } = this.schema;
    return new WriteBuffer(
      scope,
      sort,
      limit ? { limit, onCut } : undefined,
      previous,
      compression,
    );
  }
}
