import { ParsedDocument } from "./prepare.js";
import { MAX_DOCUMENT_DEPTH, MAX_DOCUMENT_VALUES } from "./record.js";

/** What `bytes` counts for each value, on top of the length of a string or a typed array. */
const VALUE_BYTES = 16;

/**
 * Copies a caller's documents, queries and values, so that a write which waits for its turn is not
 * affected by what the caller does with them meanwhile. It checks nothing. A value that cannot be
 * stored, such as a Map or an object that holds itself, is passed on for the writer to refuse.
 */
export class ValueCopier {
  /** A rough size of everything that has been copied so far. */
  bytes = 0;
  private objects = 0;

  copy<T>(value: T): T {
    // Varve's own readers of files and requests make these, and never change them afterwards.
    if (value instanceof ParsedDocument) return value;
    this.objects = 0;
    return this.visit(value, 0) as T;
  }

  private visit(value: unknown, depth: number): unknown {
    this.bytes += VALUE_BYTES + (typeof value === "string" ? value.length : 0);
    if (typeof value !== "object" || value === null) return value;
    if (depth > MAX_DOCUMENT_DEPTH || ++this.objects > MAX_DOCUMENT_VALUES) return value;
    if (Array.isArray(value)) {
      if (value.length > MAX_DOCUMENT_VALUES) return value;
      return value.map((item) => this.visit(item, depth + 1));
    }
    if (Object.getPrototypeOf(value) === Object.prototype) return this.members(value, depth);
    return this.instance(value, depth);
  }

  private members(value: object, depth: number): Record<string, unknown> {
    const copy: Record<string, unknown> = { ...value };
    for (const key of Object.keys(copy)) copy[key] = this.visit(copy[key], depth + 1);
    return copy;
  }

  private instance(value: object, depth: number): unknown {
    const type = Object.prototype.toString.call(value).slice(8, -1);
    if (type === "Date") return new Date(value as Date);
    if (ArrayBuffer.isView(value) && type !== "DataView") {
      this.bytes += value.byteLength;
      // The `slice` of Node's Buffer shares its memory, and that of the typed arrays copies.
      return Uint8Array.prototype.slice.call(value);
    }
    if (type !== "Object") return value;
    const copy = this.members(value, depth);
    // A class may give a document its id, or any value its stored form, from the prototype.
    if (depth === 0 && "id" in value && !Object.hasOwn(value, "id")) copy.id = value.id;
    if ("toJSON" in value && typeof value.toJSON === "function") {
      const json = this.visit(value.toJSON(), depth + 1);
      Object.defineProperty(copy, "toJSON", { value: () => json });
    }
    return copy;
  }
}

/** Copies one value. See `ValueCopier`. */
export function copyValue<T>(value: T): T {
  return new ValueCopier().copy(value);
}
