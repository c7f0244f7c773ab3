import type { FieldAnalyzers } from "../../schema/analysis/registry.js";
import type { Fields } from "../../schema/schema.js";
import type { Io } from "../../store/io.js";
import type { Flushed } from "../changes.js";
import type { Operation } from "../operations.js";
import type { Staging } from "../staging.js";
import { IdBuffer } from "./id-buffer.js";
import { SegmentBuffer } from "./segment-buffer.js";

/** Everything that a writer has been given since its last flush. */
export class WriteBuffer {
  readonly documents: SegmentBuffer;
  private readonly deletedIds = new IdBuffer();
  private readonly operations: { operation: Operation; docLimit: number }[] = [];
  private operationBytes = 0;

  constructor(fields: Fields, analyzers: FieldAnalyzers) {
    this.documents = new SegmentBuffer(fields, analyzers);
  }

  get isEmpty(): boolean {
    return this.documents.maxDoc + this.deletedIds.count + this.operations.length === 0;
  }

  get byteLength(): number {
    return this.documents.byteLength + this.deletedIds.byteLength + this.operationBytes;
  }

  delete(id: string): void {
    this.documents.ids.remove(id);
    this.deletedIds.add(id);
  }

  addOperation(operation: Operation): void {
    this.operations.push({ operation, docLimit: this.documents.maxDoc });
    this.operationBytes += operation.byteLength;
  }

  /** Changes nothing here, so a flush that fails can be repeated. */
  async flush(staging: Staging, hold: boolean, termsPerPage: number, io: Io): Promise<Flushed> {
    const { documents, deletedIds, operations } = this;
    const write = (source: SegmentBuffer | IdBuffer, count: number) =>
      count > 0 ? staging.writeSegment(count, hold, io, (out) => source.write(out, termsPerPage)) : undefined;
    const segment = await (await write(documents, documents.maxDoc))?.without(documents.ids.obsoleteDocs(), io);
    return { segment, deletedIds: await write(deletedIds, deletedIds.count), operations };
  }
}
