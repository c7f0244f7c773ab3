import { readJsonLines } from "../ingest/json-lines.js";
import { readJsonValues } from "../ingest/json-values.js";
import { type Bytes, type SourceRecord, UnreadableError } from "../ingest/records.js";
import { tooLarge } from "./body.js";
import { badRequest, HttpError } from "./errors.js";

const [NEWLINE, SPACE, BRACKET] = new TextEncoder().encode("\n [");
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];
/** The size of an array's item is known to within this many bytes. */
const PIECE_BYTES = 16 * 1024;

/** A document of a bulk write, with the words by which an error names it. */
export type BulkRecord = SourceRecord & { readonly where: string };

/** Passes chunks on until a line is too long, which shows before that line is held whole. */
async function* withShortLines(chunks: Bytes, maxBytes: number): AsyncGenerator<Uint8Array> {
  let [line, length] = [1, 0];
  for await (const chunk of chunks) {
    for (let start = 0; ; line++) {
      const end = chunk.indexOf(NEWLINE, start);
      length += (end < 0 ? chunk.length : end) - start;
      if (length > maxBytes) throw tooLarge(maxBytes, line);
      if (end < 0) break;
      [start, length] = [end + 1, 0];
    }
    yield chunk;
  }
}

async function* arrayItems(chunks: Bytes, maxBytes: number): AsyncGenerator<BulkRecord[]> {
  let [items, sinceItem, isStart] = [0, 0, true];
  async function* pieces() {
    for await (const chunk of chunks) {
      let at = 0;
      while (isStart && BYTE_ORDER_MARK.includes(chunk[at])) at++;
      isStart &&= at === chunk.length;
      for (; at < chunk.length; at += PIECE_BYTES) {
        if (sinceItem > maxBytes) {
          const message = `item ${items + 1} is over the limit of ${maxBytes} bytes`;
          throw new HttpError(413, "invalid_input", message);
        }
        const piece = chunk.subarray(at, at + PIECE_BYTES);
        sinceItem += piece.length;
        yield piece;
      }
    }
  }
  try {
    for await (const records of readJsonValues(pieces())) {
      if (records.length > 0) sinceItem = 0;
      yield records.map((record) => ({ ...record, where: `item ${++items}` }));
    }
  } catch (error) {
    if (!(error instanceof UnreadableError)) throw error;
    const problem = error.message.replace("the file", "the body");
    throw badRequest(`item ${items + 1}: ${problem}`, { line: error.line });
  }
}

/** The documents of a JSON array or of JSON Lines, a batch at a time as the body arrives. */
export async function* bulkRecords(
  body: AsyncGenerator<Uint8Array>,
  maxDocumentBytes: number,
): AsyncGenerator<BulkRecord[]> {
  const head: Uint8Array[] = [];
  let first: number | undefined;
  for (let bytes = 0; first === undefined && bytes <= maxDocumentBytes; ) {
    const next = await body.next();
    if (next.done) break;
    head.push(next.value);
    bytes += next.value.length;
    first = next.value.find((byte) => byte > SPACE && !BYTE_ORDER_MARK.includes(byte));
  }
  const chunks = (async function* () {
    yield* head;
    yield* body;
  })();
  if (first === BRACKET) return yield* arrayItems(chunks, maxDocumentBytes);
  for await (const records of readJsonLines(withShortLines(chunks, maxDocumentBytes)))
    yield records.map((record) => ({ ...record, where: `line ${record.line}` }));
}
