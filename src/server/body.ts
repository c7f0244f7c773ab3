import { decodeStrictly, parseRecord } from "../ingest/exact-json.js";
import { concat, type MemoryAccount, type ParsedDocument, takeTurn } from "../internal.js";
import { onAbort } from "../util/abort.js";
import { quote } from "../util/errors.js";
import { badRequest, HttpError } from "./errors.js";

const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = new TextEncoder().encode('"\\,[{');
const LONG_BODY_BYTES = 32 * 1024;
/** Long bodies do not wait behind paused searches, since their timeouts are not known yet. */
const parsing = new Set<object>();
/** A body is held as bytes, as text, and in the strings that are parsed from it. */
const COPIES = 3;
/** About what one parsed value takes. */
const VALUE_BYTES = 48;

export function tooLarge(maxBytes: number, line?: number): HttpError {
  const subject = line === undefined ? "the body" : `line ${line}`;
  return new HttpError(413, "invalid_input", `${subject} is over the limit of ${maxBytes} bytes`, {
    line,
  });
}

/**
 * The body as it arrives, or as a middleware has `taken` it. It ends with an error unless all of it
 * has come.
 */
export async function* chunksOf(
  request: Request,
  taken: Uint8Array | undefined,
  maxBytes: number,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  if (taken) {
    if (taken.length > maxBytes) throw tooLarge(maxBytes);
    return yield taken;
  }
  const encoding = request.headers.get("content-encoding") ?? "identity";
  if (encoding.toLowerCase() !== "identity") {
    throw new HttpError(
      415,
      "invalid_input",
      `the body is encoded as ${quote(encoding)}: send it as it is`,
    );
  }
  if (Number(request.headers.get("content-length")) > maxBytes) throw tooLarge(maxBytes);
  const reader = request.body?.getReader();
  if (!reader) return;
  // Cancelling the stream would close the connection, over which the error is still to be sent.
  const unwatch = onAbort(signal, () => reader.releaseLock());
  try {
    for (let bytes = 0; ; ) {
      const chunk = await reader.read().catch(() => undefined);
      signal.throwIfAborted();
      if (!chunk) throw badRequest("the body was cut short");
      if (chunk.done) return;
      bytes += chunk.value.length;
      if (bytes > maxBytes) throw tooLarge(maxBytes);
      yield chunk.value;
    }
  } finally {
    unwatch();
  }
}

/** An upper bound on the values in a JSON text: its commas and opening brackets outside strings. */
function countValues(bytes: Uint8Array): number {
  let count = 1;
  for (let at = 0, inString = false; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) inString = !inString;
    else if (byte === BACKSLASH) at++;
    else if (!inString && (byte === COMMA || byte === BRACKET || byte === BRACE)) count++;
  }
  return count;
}

/** Reads a body of JSON. Its size is checked, and charged to `memory`, before it is parsed. */
export async function jsonBody(
  body: AsyncIterable<Uint8Array>,
  maxValues: number,
  memory: MemoryAccount,
  signal: AbortSignal,
): Promise<ParsedDocument> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of body) {
    memory.charge(COPIES * chunk.length, "request");
    chunks.push(chunk);
  }
  const bytes = concat(chunks);
  // Parsing cannot pause, so long bodies that arrive together are parsed in separate turns.
  if (bytes.length > LONG_BODY_BYTES) await takeTurn(signal, parsing);
  signal.throwIfAborted();
  const values = countValues(bytes);
  if (values > maxValues) {
    const message = `the body has over ${maxValues} values, which is the limit`;
    throw new HttpError(413, "invalid_input", message);
  }
  memory.charge(VALUE_BYTES * values, "request");
  const text = decodeStrictly(bytes)?.trim();
  if (!text)
    throw badRequest(
      `the body is ${text === "" ? "empty" : "not UTF-8"}, and must be a JSON object`,
    );
  const record = parseRecord(text, 1, text);
  if ("problem" in record) throw badRequest(`the body: ${record.problem}`);
  return record.doc;
}
