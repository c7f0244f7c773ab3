import { quote } from "../../util/errors.js";
import { UnreadableError } from "../records.js";
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  NEWLINE,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
} from "./characters.js";

const MAX_DEPTH = 1000;
const MAX_KEY_BYTES = 4096;
const MAX_LISTED = 8;

/** An object or array that is open. */
interface Container {
  readonly isObject: boolean;
  /** Its dotted path. An array's elements have the path of the array. */
  readonly path: string;
}

/** What a `Wrapper` needs of the `Splitter` that drives it. */
export interface Cursor {
  line: number;
  refuse(problem: string, line: number): void;
}

/** Accepts the spellings of jq and JSONPath too: `.data.items[]` and `$.data.items[*]`. */
export function plainPath(path: string): string {
  return path.replace(/\[\*?\]/g, "").replace(/^\$?\.|^\$$/, "");
}

/**
 * Walks the JSON around the records, up to each array or object that lies at one dotted path. It
 * holds only the open brackets and the current key, so a wrapper may be of any size.
 */
export class Wrapper {
  private readonly open: Container[] = [];
  private inString = false;
  private escaped = false;
  private expectsKey = false;
  /** The bytes of the key that is being read. */
  private keyBytes: number[] | undefined;
  private key = "";
  /** These three describe the current top-level value, for the message if it lacks the path. */
  private firstLine = 0;
  private found = false;
  private readonly arrays = new Set<string>();

  constructor(
    private readonly path: string,
    private readonly cursor: Cursor,
  ) {}

  /** The position of the bracket that opens the next records, or the chunk's length. */
  seek(chunk: Uint8Array, from: number): number {
    for (let at = from; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.inString) this.continueString(byte);
      else if (byte === NEWLINE) this.cursor.line++;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
        if (this.enter(byte === OPEN_OBJECT)) return at;
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) this.leave(byte);
      else if (byte <= SPACE) continue;
      else if (this.open.length === 0) throw this.stray(byte);
      else if (byte === COMMA) this.expectsKey = this.open[this.open.length - 1].isObject;
      else if (byte === QUOTE) {
        this.inString = true;
        this.keyBytes = this.expectsKey ? [] : undefined;
        this.expectsKey = false;
      }
    }
    return chunk.length;
  }

  end(): void {
    if (this.open.length > 0) {
      throw new UnreadableError(
        "the file is cut short: the object around its records is not closed",
        this.cursor.line,
      );
    }
  }

  private continueString(byte: number): void {
    if (byte === NEWLINE) {
      throw new UnreadableError(
        "this is not JSON: a string is not closed on its line",
        this.cursor.line,
      );
    }
    if (byte === QUOTE && !this.escaped) {
      this.inString = false;
      if (this.keyBytes) this.key = decodeKey(this.keyBytes);
      return;
    }
    this.escaped = byte === BACKSLASH && !this.escaped;
    if (this.keyBytes && this.keyBytes.length < MAX_KEY_BYTES) this.keyBytes.push(byte);
  }

  /** Returns true, and opens nothing, if this container holds the records. */
  private enter(isObject: boolean): boolean {
    const parent = this.open.at(-1);
    if (!parent) {
      [this.firstLine, this.found] = [this.cursor.line, false];
      this.arrays.clear();
    }
    let path = parent?.path ?? "";
    if (parent?.isObject) path = path === "" ? this.key : `${path}.${this.key}`;
    if (path === this.path) {
      this.found = true;
      return true;
    }
    if (isObject && parent?.isObject === false && path && this.arrays.size < MAX_LISTED)
      this.arrays.add(path);
    if (this.open.push({ isObject, path }) > MAX_DEPTH) {
      throw new UnreadableError(
        `the JSON around the records is nested more than ${MAX_DEPTH} deep, which is the limit`,
        this.cursor.line,
      );
    }
    this.expectsKey = isObject;
    return false;
  }

  private leave(byte: number): void {
    if (this.open.pop()?.isObject !== (byte === CLOSE_OBJECT)) throw this.stray(byte);
    this.expectsKey = false;
    if (this.open.length > 0 || this.found) return;
    const cure =
      this.arrays.size > 0
        ? `Give --records one of ${[...this.arrays].map(quote).join(", ")}`
        : "To add each object as it is, give --records .";
    this.cursor.refuse(`there are no records at ${quote(this.path)}. ${cure}`, this.firstLine);
  }

  private stray(byte: number): UnreadableError {
    return new UnreadableError(
      `this is not JSON: a stray ${quote(String.fromCharCode(byte))}`,
      this.cursor.line,
    );
  }
}

function decodeKey(bytes: readonly number[]): string {
  const text = Buffer.from(bytes).toString();
  try {
    return text.includes("\\") ? JSON.parse(`"${text}"`) : text;
  } catch {
    // A key that is malformed or was cut off is not the one that is wanted.
    return text;
  }
}
