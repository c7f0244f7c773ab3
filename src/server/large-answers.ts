// A search may answer with a hundred megabytes. Such an answer is written a piece at a time, with
// pauses for the event loop, and counts against the memory budget until the client has taken it.

import { toJson } from "../ingest/exact-json.js";
import { Io, type MemoryAccount, YieldBudget } from "../internal.js";
import { LONGEST_TIMER_MS } from "../util/duration.js";
import { isRecord } from "../util/options.js";

const CHUNK_CHARACTERS = 256 * 1024;
/** The members of an answer that are written item by item. All others are small. */
const LONG_MEMBERS = new Set(["results", "hits", "facets", "commits"]);

function* pieces(value: unknown, itemByItem: boolean): Generator<string> {
  if (!itemByItem || typeof value !== "object" || value === null) {
    yield toJson(value);
    return;
  }
  const isList = Array.isArray(value);
  yield isList ? "[" : "{";
  let separator = "";
  for (const [name, member] of Object.entries(value)) {
    if (member === undefined) continue;
    yield isList ? separator : `${separator}${JSON.stringify(name)}:`;
    separator = ",";
    yield* pieces(member, isList ? isLong(member) : LONG_MEMBERS.has(name));
  }
  yield isList ? "]" : "}";
}

/** Whether a value looks like the result of a search, or a list of results or commits. */
const isLong = (value: unknown) =>
  isRecord(value) &&
  !("id" in value) &&
  [value.hits, value.results, value.commits].some(Array.isArray);

/**
 * An answer's JSON: as text if it is short, and otherwise in chunks that `memory` is charged for.
 */
export async function encodeAnswer(
  value: unknown,
  memory: MemoryAccount,
  signal: AbortSignal,
): Promise<string | Uint8Array[]> {
  const yieldBudget = new YieldBudget(new Io(signal));
  const chunks: Uint8Array[] = [];
  let text = "";
  const flush = () => {
    const chunk = new TextEncoder().encode(text);
    memory.charge(chunk.length, "answer");
    chunks.push(chunk);
    text = "";
  };
  for (const piece of pieces(value, isLong(value))) {
    text += piece;
    if (text.length < CHUNK_CHARACTERS) continue;
    flush();
    while (yieldBudget.due) await yieldBudget.pause();
  }
  if (chunks.length === 0) return text;
  flush();
  return chunks;
}

/** Hands out the chunks, and closes `memory` when they are gone or after `ms`. */
export function streamChunks(
  chunks: Uint8Array[],
  memory: MemoryAccount,
  ms: number,
): ReadableStream<Uint8Array> {
  let timer: ReturnType<typeof setTimeout>;
  const end = () => {
    clearTimeout(timer);
    chunks.length = 0;
    memory.close();
  };
  return new ReadableStream({
    start(controller) {
      const giveUp = () => {
        end();
        controller.error(new Error(`the client did not take its answer within ${ms} ms`));
      };
      timer = setTimeout(giveUp, Math.min(ms, LONGEST_TIMER_MS));
      timer.unref?.();
    },
    pull(controller) {
      const chunk = chunks.shift() as Uint8Array;
      memory.release(chunk.length, "answer");
      controller.enqueue(chunk);
      if (chunks.length > 0) return;
      end();
      controller.close();
    },
    cancel: end,
  });
}
