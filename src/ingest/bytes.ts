import { Readable } from "node:stream";
import { hasCode, messageOf } from "../util/errors.js";
import { type Bytes, UnreadableError } from "./records.js";

export const CHUNK_BYTES = 128 * 1024;

const [LF, CR] = [10, 13];

export const asBuffer = (bytes: Uint8Array) =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** At least `length` bytes from the start, unless there are fewer, and the whole stream again. */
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

const FOREIGN: readonly (readonly [signature: RegExp, what: string])[] = [
  [/^504b0304/, "a ZIP archive or an Office file: unpack it, or save it as CSV"],
  [/^d0cf11e0/, "an Office file: save it as CSV or text"],
  [/^255044462d/, "a PDF file: extract its text first"],
  [/^5041523115/, "a Parquet file: convert it to JSON Lines first"],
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

/** Undoes gzip, whatever the file is called, and refuses by name what is packed in other ways. */
export async function unpack(chunks: Bytes): Promise<Bytes> {
  const packed = await peek(chunks, 2);
  const { head, all } = await peek(
    packed.head[0] === 0x1f && packed.head[1] === 0x8b ? gunzip(packed.all) : packed.all,
    264,
  );
  const start = head.toString("hex", 0, 264);
  const foreign = FOREIGN.find(([signature]) => signature.test(start));
  if (foreign) throw new UnreadableError(`this is ${foreign[1]}`);
  return all;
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
