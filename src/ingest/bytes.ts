import { Readable } from "node:stream";
import { hasCode, messageOf } from "../util/errors.js";
import { type Bytes, UnreadableError } from "./records.js";

export const CHUNK_BYTES = 128 * 1024;

const [LF, CR] = [10, 13];

export const asBuffer = (bytes: Uint8Array) =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** Looks at the first `length` bytes or more, as `head`. `all` is the stream from its start. */
export async function peek(chunks: Bytes, length: number): Promise<{ head: Buffer; all: Bytes }> {
  const iterator = chunks[Symbol.asyncIterator]();
  const seen: Uint8Array[] = [];
  for (let total = 0; total < length; ) {
    const next = await iterator.next();
    if (next.done) break;
    seen.push(next.value);
    total += next.value.length;
  }
  const head = seen.length === 1 ? asBuffer(seen[0]) : Buffer.concat(seen);
  let first: Buffer | undefined = head;
  const again: AsyncIterableIterator<Uint8Array> = {
    [Symbol.asyncIterator]: () => again,
    next() {
      const value = first;
      first = undefined;
      return value ? Promise.resolve({ value }) : iterator.next();
    },
    return: async () => (await iterator.return?.()) ?? { done: true, value: undefined },
  };
  return { head, all: again };
}

/** Files that are refused, by their first bytes in hexadecimal. */
const FOREIGN: readonly (readonly [signature: RegExp, what: string])[] = [
  [
    /^d0cf11e0/,
    "an Office file in an old format, or with a password: save it as xlsx, CSV or text",
  ],
  [/^255044462d/, "a PDF file: extract its text first"],
  [/^4152524f5731/, "an Arrow file: save it as Parquet"],
  [/^53514c69746520666f726d6174/, "an SQLite database: export a table as CSV or JSON"],
  [
    /^(425a683.3141|fd377a585a00|28b52ffd)/,
    "compressed, but not with gzip: unpack it into standard input",
  ],
  [/^.{514}7573746172(00|2020)/, "a tar archive: unpack it first"],
];

async function* gunzip(chunks: Bytes): Bytes {
  const { createGunzip } = await import("node:zlib");
  const source = Readable.from(chunks, { objectMode: false });
  const inflated = createGunzip({ chunkSize: CHUNK_BYTES });
  try {
    yield* source.on("error", (error) => inflated.destroy(error)).pipe(inflated);
  } catch (error) {
    if (!hasCode(error, "Z_BUF_ERROR", "Z_DATA_ERROR")) throw error;
    throw new UnreadableError(`the gzip data is damaged or cut short: ${messageOf(error)}`);
  } finally {
    source.destroy();
  }
}

export interface Unpacked {
  readonly bytes: Bytes;
  /** The format, if the first bytes show one that is not text. Any ZIP file is tried as xlsx. */
  readonly binary: "parquet" | "xlsx" | undefined;
  readonly wasPacked: boolean;
}

/** Undoes gzip, whatever the file is called. A file that is packed in another way is refused. */
export async function unpack(chunks: Bytes): Promise<Unpacked> {
  const packed = await peek(chunks, 2);
  const wasPacked = packed.head[0] === 0x1f && packed.head[1] === 0x8b;
  const { head, all } = await peek(wasPacked ? gunzip(packed.all) : packed.all, 264);
  const start = head.toString("hex", 0, 264);
  const foreign = FOREIGN.find(([signature]) => signature.test(start));
  if (foreign) throw new UnreadableError(`this is ${foreign[1]}`);
  const isParquet = start.startsWith("5041523115");
  const binary = isParquet ? "parquet" : start.startsWith("504b0304") ? "xlsx" : undefined;
  return { bytes: all, binary, wasPacked };
}

/** Turns CRLF and CR into LF. A chunk without a CR passes as it is. */
export class LineEnds {
  private afterCr = false;

  convert(chunk: Buffer): Buffer {
    if (chunk.length === 0) return chunk;
    const bytes = this.afterCr && chunk[0] === LF ? chunk.subarray(1) : chunk;
    this.afterCr = bytes.at(-1) === CR;
    if (!bytes.includes(CR)) return bytes;
    const out = Buffer.allocUnsafe(bytes.length);
    let length = 0;
    for (let at = 0; at < bytes.length; at++) {
      out[length++] = bytes[at] === CR ? LF : bytes[at];
      if (bytes[at] === CR && bytes[at + 1] === LF) at++;
    }
    return out.subarray(0, length);
  }
}
