import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, UnavailableError } from "../util/errors.js";
import { CHUNK_BYTES } from "./bytes.js";
import type { Bytes } from "./records.js";

const MEMORY_BYTES = 4 * 1024 * 1024;

/** Lets a pipe be read more than once. What does not fit in a little memory goes to a temporary file. */
export class Spool {
  private readonly source: AsyncIterator<Uint8Array>;
  private readonly first: Uint8Array[] = [];
  private held = 0;
  private file: FileHandle | undefined;
  private written = 0;
  private readings = 0;
  private pulling: Promise<unknown> | undefined;

  constructor(chunks: Bytes) {
    this.source = chunks[Symbol.asyncIterator]();
  }

  /** Everything from the start. Unless it is to be read `again`, nothing more is kept. */
  async *read(again: boolean): Bytes {
    const reading = ++this.readings;
    // An earlier reading that was given up may have read ahead.
    await this.pulling;
    yield* this.first.slice();
    for (let at = 0; this.file && at < this.written; ) {
      const { buffer, bytesRead } = await this.file.read(
        Buffer.allocUnsafe(CHUNK_BYTES),
        0,
        CHUNK_BYTES,
        at,
      );
      if (bytesRead === 0)
        throw new UnavailableError("the temporary copy of the input was cut short");
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
    while (reading === this.readings) {
      const pulling = this.pull(again);
      this.pulling = pulling;
      const chunk = await pulling;
      if (!chunk) return;
      yield chunk;
    }
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private async pull(keep: boolean): Promise<Uint8Array | undefined> {
    const next = await this.source.next();
    if (keep && !next.done) await this.keep(next.value);
    return next.value;
  }

  private async keep(chunk: Uint8Array): Promise<void> {
    if (this.held < MEMORY_BYTES) {
      this.first.push(chunk);
      this.held += chunk.length;
      return;
    }
    try {
      if (!this.file) {
        const path = join(tmpdir(), `varve-${crypto.randomUUID()}`);
        this.file = await open(path, "wx+", 0o600);
        // It has no name from here on, so it goes with the process, however that ends.
        await unlink(path);
      }
      await this.file.writeFile(chunk);
      this.written += chunk.length;
    } catch (error) {
      throw new UnavailableError(
        `cannot keep a copy of the input in ${tmpdir()} (see TMPDIR): ${messageOf(error)}`,
      );
    }
  }
}
