import type { CommitOptions } from "../commit/guarded.js";
import { Io } from "../store/io.js";
import { untilAborted } from "../util/chunks.js";
import type { WriteOutcome } from "./group-commit.js";
import type { WriterFactory } from "./writer-factory.js";

/**
 * Puts a stream of documents in one commit. The stream is the caller's code, which may be slow or
 * may write to the index itself, so it gets a writer of its own and holds up no other call.
 *
 * @param earlier Resolves when the calls that were made before this one have ended.
 */
export function putStream(
  writers: WriterFactory,
  stream: Iterable<unknown> | AsyncIterable<unknown>,
  earlier: Promise<void>,
  options: CommitOptions,
): Promise<WriteOutcome> {
  const { signal } = options;
  earlier.catch(() => {});
  return writers.withOwnWriter(async (writer) => {
    const ids: string[] = [];
    for await (const doc of signal ? untilAborted(stream, signal) : stream) {
      ids.push(await writer.put(doc, signal));
    }
    await earlier;
    return { result: (await writer.commit(options, new Io(signal))).result, ids };
  });
}
