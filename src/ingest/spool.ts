import { TemporaryFile } from "./inputs/temporary-file.js";
import type { Bytes } from "./records.js";

const MEMORY_BYTES = 4 * 1024 * 1024;

/** Lets a pipe be read more than once. Its start is kept in memory, and the rest in a file. */
export class Spool {
  private readonly source: AsyncIterator<Uint8Array>;
  private readonly first: Uint8Array[] = [];
  private held = 0;
  private readonly file = new TemporaryFile();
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
    yield* this.file.range(0, this.file.size);
    while (reading === this.readings) {
      const pulling = this.pull(again);
      this.pulling = pulling;
      const chunk = await pulling;
      if (!chunk) return;
      yield chunk;
    }
  }

  async close(): Promise<void> {
    await this.file.close();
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
    } else await this.file.append(chunk);
  }
}
