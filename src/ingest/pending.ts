import { MAX_DOCUMENT_BYTES } from "../schema/record.js";
import { concat } from "../store/file-output.js";

/** The parts of a record that spans chunks. It holds no more than a document may take. */
export class Pending {
  private parts: Uint8Array[] = [];
  private length = 0;

  /** Returns true once: for the part that takes the record past the limit. */
  add(part: Uint8Array): boolean {
    if (this.length > MAX_DOCUMENT_BYTES) return false;
    this.length += part.length;
    this.parts.push(part);
    if (this.length <= MAX_DOCUMENT_BYTES) return false;
    this.parts = [];
    return true;
  }

  /** Ends the record, and returns it unless it was too large. */
  take(): Uint8Array | undefined {
    const { parts, length } = this;
    this.parts = [];
    this.length = 0;
    if (length > MAX_DOCUMENT_BYTES) return undefined;
    return parts.length === 1 ? parts[0] : concat(parts);
  }
}
