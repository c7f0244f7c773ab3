import pLimit from "p-limit";
import { withController } from "../../util/abort.js";
import { untilAborted } from "../../util/chunks.js";
import { abortable } from "../../util/promises.js";
import { BufferPool } from "./buffer-pool.js";
import { readBody } from "./download.js";
import { failedAs, tolerate } from "./failure.js";
import { MIB, type Requests } from "./requests.js";
import type { Multipart, Service } from "./service.js";

export const PARTS_AT_ONCE = 4;
const DISCARD_TIMEOUT_MS = 5000;

/**
 * The length of part `number`. S3 allows 10,000 parts, so parts must grow for very large files.
 * Some stores want equal parts, so they grow only after the first 5,000.
 */
export function partLength(number: number, first: number): number {
  return Math.min(1024 * MIB, first * 2 ** Math.max(0, Math.floor((number - 4500) / 500)));
}

interface Part {
  bytes: Uint8Array;
  isShort: boolean;
  /** Frees the memory for another part. */
  release?: () => void;
}

/**
 * Sends data files. Each upload holds one part in memory, beside the few that all of them have
 * under way.
 */
export class Uploader {
  private readonly slots = pLimit(PARTS_AT_ONCE);
  private readonly pool = new BufferPool();
  private uploads = 0;

  constructor(
    private readonly service: Service,
    private readonly requests: Requests,
    private readonly partBytes: number,
  ) {}

  upload(
    key: string,
    chunks: AsyncIterable<Uint8Array>,
    callerSignal: AbortSignal | undefined,
  ): Promise<void> {
    const { service, requests } = this;
    return withController(callerSignal, async (controller) => {
      const { signal } = controller;
      const sending: Promise<void>[] = [];
      let multipart: Multipart | undefined;
      let length = 0;
      this.uploads++;
      try {
        for await (const { bytes, isShort, release } of this.cut(untilAborted(chunks, signal))) {
          if (isShort && !multipart)
            return await requests.send({ signal }, (attempt) => service.put(key, bytes, attempt));
          multipart ??= await requests.send({ signal }, (attempt) => service.begin(key, attempt));
          const { send } = multipart;
          const part = { number: sending.length, offset: length, bytes };
          length += bytes.length;
          const started = new Promise<void>((start) => {
            const sent = this.slots(async () => {
              start();
              await requests.send({ signal }, (attempt) => send(part, attempt));
              release?.();
            });
            sending.push(abortable(sent, signal).catch((error) => controller.abort(error)));
          });
          await abortable(started, signal);
        }
        await Promise.all(sending);
        signal.throwIfAborted();
        await this.complete(key, multipart as Multipart, { length, parts: sending.length }, signal);
      } catch (error) {
        controller.abort(error);
        // If this fails, garbage collection discards the parts later.
        const soon = { signal: AbortSignal.timeout(DISCARD_TIMEOUT_MS) };
        if (multipart) await requests.send(soon, multipart.discard).catch(() => {});
        throw error;
      } finally {
        if (--this.uploads === 0) this.pool.clear();
      }
    });
  }

  /**
   * Makes parts of chunks. Only the last may be short, and it is empty only if the whole file is.
   */
  private async *cut(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Part> {
    let buffer: Uint8Array = new Uint8Array();
    let used = 0;
    let number = 0;
    let full = this.partBytes;
    for await (const chunk of chunks) {
      for (let done = 0; done < chunk.length; ) {
        const count = Math.min(chunk.length - done, full - used);
        if (used + count > buffer.length) {
          // Most files are far smaller than a part, so the first one grows as it fills.
          const wanted = Math.max(used + count, 4 * buffer.length);
          const grown =
            number > 0 || 4 * wanted > full ? this.pool.take(full) : new Uint8Array(wanted);
          grown.set(buffer.subarray(0, used));
          buffer = grown;
        }
        buffer.set(chunk.subarray(done, done + count), used);
        used += count;
        done += count;
        if (used < full) continue;
        const bytes = buffer;
        yield { bytes, isShort: false, release: () => this.pool.give(bytes) };
        [buffer, used, full] = [new Uint8Array(), 0, partLength(++number, this.partBytes)];
      }
    }
    if (used > 0 || number === 0) yield { bytes: buffer.subarray(0, used), isShort: true };
  }

  private async complete(
    key: string,
    multipart: Multipart,
    size: { length: number; parts: number },
    signal: AbortSignal,
  ) {
    try {
      // A store takes longer to join more parts.
      await this.requests.send({ signal, extraTimeouts: size.parts }, multipart.complete);
    } catch (error) {
      if (!failedAs(error, "partsGone")) throw error;
      // An earlier attempt whose answer was lost, or another upload of the same bytes, may have
      // completed the object.
      const offset = size.length - 1;
      const lastByte = await this.requests
        .send({ signal }, async (attempt) =>
          readBody(await this.service.get(key, offset, 1, attempt), { offset, length: 1 }, attempt),
        )
        .catch(tolerate("missing", "pastEnd"));
      if (lastByte?.length !== 1) throw error;
    }
  }
}
