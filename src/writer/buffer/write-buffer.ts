import type { ProvenTable } from "../../codec/documents/blocks.js";
import type { Compression } from "../../codec/documents/map.js";
import type { IndexSort } from "../../commit/segment-info.js";
import type { PreparedDocument } from "../../schema/prepare.js";
import type { QueryScope } from "../../search/query/compile.js";
import { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import type { SegmentContext } from "../context.js";
import { type Edit, EditBuffer, REPLACE } from "../edits/edit-log.js";
import type { Flushed } from "../flushed-changes.js";
import { carryDeletions } from "../merge/carry-over.js";
import { writeMerged } from "../merge/merge.js";
import { orderLeaves } from "../merge/sort.js";
import { HOLD_BYTES } from "../staging.js";
import { SegmentBuffer, type TokenLimit } from "./segment-buffer.js";

/** What a buffer takes over from the one that was flushed before it. */
export type Predecessor = Pick<WriteBuffer, "table" | "docsSoFar">;

/** Everything that a writer has been given since its last flush. */
export class WriteBuffer {
  readonly documents: SegmentBuffer;
  readonly edits = new EditBuffer();

  constructor(
    private readonly scope: QueryScope,
    private readonly sort: IndexSort | undefined,
    tokenLimit: TokenLimit | undefined,
    previous?: Predecessor,
    compression?: Compression,
  ) {
    this.documents = new SegmentBuffer(
      scope.fields,
      scope.analyzers,
      tokenLimit,
      previous?.table,
      compression,
    );
    this.documents.docsBefore = previous?.docsSoFar ?? 0;
  }

  get table(): ProvenTable | undefined {
    return this.documents.provenTable;
  }

  get docsSoFar(): number {
    return this.documents.docsBefore + this.documents.maxDoc;
  }

  get isEmpty(): boolean {
    return this.documents.maxDoc === 0 && this.edits.isEmpty;
  }

  get byteLength(): number {
    return this.documents.byteLength + this.edits.byteLength;
  }

  /** Whether a flush, at its peak, would take `budget` or more. */
  fills(budget: number): boolean {
    const bytes = this.byteLength;
    // This runs for every put. A flush at most triples the memory, which allows a quick answer.
    if (3 * bytes < budget) return false;
    const { documents, edits } = this;
    const sorting = this.sort ? documents.byteLength : 0;
    return bytes + Math.max(documents.flushBytes, sorting, edits.byteLength) >= budget;
  }

  /** `call` numbers the calls that share a commit, and is 0 for one that has it to itself. */
  addDocument(document: PreparedDocument, call: number): void {
    const before = this.documents.maxDoc;
    this.documents.add(document);
    if (call > 0) this.edits.add({ target: [document.id], action: REPLACE }, before, call);
  }

  addEdit(edit: Edit, call: number): void {
    this.edits.add(edit, this.documents.maxDoc, call);
  }

  /**
   * Writes the buffer to files, and leaves it as it is, so a flush that fails can be repeated.
   * With `hold`, small files stay in memory until the commit uploads them.
   */
  async flush(context: SegmentContext, hold: boolean, io: Io): Promise<Flushed> {
    const { documents, edits, scope } = this;
    const holdBytes = hold ? HOLD_BYTES : 0;
    const flushed = documents.maxDoc > 0 ? await this.flushDocuments(context, holdBytes, io) : {};
    if (edits.isEmpty) return flushed;
    const file = await context.staging.writeFile("log", holdBytes, io, (out) =>
      out.write(edits.encode()),
    );
    return { ...flushed, edits: { file, scope } };
  }

  /**
   * Documents are inverted in the order in which they came. If the index has a sort, that segment
   * stays in memory, and is merged into a sorted one.
   */
  private async flushDocuments(
    context: SegmentContext,
    holdBytes: number,
    io: Io,
  ): Promise<Flushed> {
    const { documents, sort } = this;
    const { staging, termsPerPage } = context;
    const asPut = await staging.writeSegment(
      documents.maxDoc,
      sort ? Number.POSITIVE_INFINITY : holdBytes,
      io,
      (out) => documents.write(out, termsPerPage),
    );
    const segment = await asPut.without(documents.ids.obsoleteDocs(), io);
    if (!sort) return { segment };
    const leaves = [await asPut.open(io)];
    const map = await orderLeaves(leaves, sort, io);
    if (!map.reordered) {
      if (asPut.file.length > holdBytes) await staging.store([asPut.file], io);
      return { segment: new Segment(segment.file, { ...segment.shape, sort }, segment.deletions) };
    }
    const sorted = await writeMerged(
      leaves,
      map,
      { fields: this.scope.fields, sort, holdBytes },
      context,
      io,
    );
    const putOrder = new Int32Array(map.maxDoc);
    for (const [order, doc] of map.newDocs[0].entries()) putOrder[doc] = order;
    return { segment: await carryDeletions([segment], sorted, map, io), putOrder };
  }
}
