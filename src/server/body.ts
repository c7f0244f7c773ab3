import { ParsedDocument } from "../schema/prepare.js";
import { onAbort } from "../store/abort.js";
import { messageOf, quote } from "../store/errors.js";
import { concat } from "../store/file-output.js";
import { badRequest, HttpError } from "./errors.js";

const NEWLINE = 10;
const decoder = new TextDecoder("utf-8", { fatal: true });

const subject = (line?: number) => (line === undefined ? "the body" : `line ${line}`);

function tooLarge(maxBytes: number, line?: number): HttpError {
  return new HttpError(413, "invalid_input", `${subject(line)} is over the limit of ${maxBytes} bytes`, { line });
}

/** The body as it arrives. It ends with an error unless all of it has come. */
async function* chunksOf(request: Request, maxBytes: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const encoding = request.headers.get("content-encoding") ?? "identity";
  if (encoding.toLowerCase() !== "identity") {
    throw new HttpError(415, "invalid_input", `the body is encoded as ${quote(encoding)}: send it as it is`);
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

/** Gives nothing for white space. */
function parse(bytes: Uint8Array, line?: number): ParsedDocument | undefined {
  let text: string | undefined;
  try {
    text = decoder.decode(bytes).trim();
    return text === "" ? undefined : new ParsedDocument(JSON.parse(text), text);
  } catch (error) {
    throw badRequest(`${subject(line)} is not ${text ? `JSON: ${messageOf(error)}` : "UTF-8"}`, { line });
  }
}

export async function readJson(request: Request, maxBytes: number, signal: AbortSignal): Promise<ParsedDocument> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of chunksOf(request, maxBytes, signal)) chunks.push(chunk);
  const parsed = parse(concat(chunks));
  if (!parsed) throw badRequest("the body is empty, and must be a JSON object");
  return parsed;
}

/** One value a line, holding no more than a line in memory. Empty lines are counted, and passed over. */
export async function* readJsonLines(
  request: Request,
  maxBytes: { body: number; line: number },
  signal: AbortSignal,
): AsyncGenerator<{ doc: ParsedDocument; line: number }> {
  let pending: Uint8Array[] = [];
  let length = 0;
  let line = 1;
  for await (const chunk of chunksOf(request, maxBytes.body, signal)) {
    for (let start = 0; start < chunk.length; line++) {
      const end = chunk.indexOf(NEWLINE, start);
      const part = chunk.subarray(start, end < 0 ? chunk.length : end);
      length += part.length;
      if (length > maxBytes.line) throw tooLarge(maxBytes.line, line);
      pending.push(part);
      if (end < 0) break;
      const doc = parse(pending.length === 1 ? part : concat(pending), line);
      if (doc) yield { doc, line };
      [pending, length, start] = [[], 0, end + 1];
    }
  }
  const doc = parse(concat(pending), line);
  if (doc) yield { doc, line };
}
