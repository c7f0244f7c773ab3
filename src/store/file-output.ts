import { concat } from "../util/chunks.js";
import { randomHex } from "../util/runtime.js";
import { DataFile } from "./data-file.js";
import { FRAME_BYTES, FRAME_CONTENT, Framer } from "./frames.js";
import type { Io } from "./io.js";
import type { Store } from "./store.js";

export { concat };

const CHUNK_BYTES = 256 * FRAME_BYTES;

/** Hands chunks from a producer that pushes to an upload that pulls. */
class Upload {
  readonly done: Promise<void>;
  private readonly pipe = new TransformStream<Uint8Array, Uint8Array>(undefined, undefined, {
    highWaterMark: 1,
  });
  private readonly writer = this.pipe.writable.getWriter();

  constructor(store: Store, name: string, io: Io) {
    this.done = store.upload(name, this.pipe.readable.values({ preventCancel: true }), io);
    this.done.catch(() => {});
  }

  /** Resolves when the store is ready for more, and rejects if the upload has failed. */
  send(chunk: Uint8Array): Promise<void> {
    return Promise.race([this.writer.write(chunk), this.done]);
  }

  end(): Promise<void> {
    this.writer.close().catch(() => {});
    return this.done;
  }

  async abort(reason: unknown): Promise<void> {
    this.writer.abort(reason).catch(() => {});
    await this.done.catch(() => {});
  }
}

/**
 * Writes a data file, cutting its content into checksummed frames. The file stays in memory until
 * it outgrows `holdBytes`, and is streamed to the store from then on.
 */
export class FileOutput {
  /** Content bytes written so far. */
  position = 0;
  private readonly id: string;
  private readonly framer: Framer;
  private readonly sealed: Uint8Array[] = [];
  private chunk: Uint8Array = new Uint8Array(FRAME_BYTES);
  private used = 0;
  private upload: Upload | undefined;

  private constructor(
    private readonly store: Store,
    private readonly name: string,
    private readonly holdBytes: number,
    private readonly io: Io,
    private readonly room: Uint8Array | undefined,
  ) {
    this.id = randomHex(store.runtime, 16);
    this.framer = new Framer(this.id);
  }

  /**
   * Writes a file with what `produce` puts out. If the result has `held` set, the file is still in
   * memory and has not been uploaded. If `produce` fails, no object appears.
   *
   * A file that is to be held can be given `room`, which spares it a copy if it fits.
   */
  static async write(
    target: { store: Store; name: string; holdBytes: number; room?: Uint8Array },
    io: Io,
    produce: (out: FileOutput) => Promise<void> | void,
  ): Promise<DataFile> {
    const out = new FileOutput(target.store, target.name, target.holdBytes, io, target.room);
    try {
      await produce(out);
      return await out.finish();
    } catch (error) {
      await out.upload?.abort(error);
      throw error;
    }
  }

  /** Whether the producer should now wait for `drain`. */
  get full(): boolean {
    return this.sealed.length > 0 && this.position > this.holdBytes;
  }

  write(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      if (this.used === this.chunk.length) this.makeRoom();
      const count = Math.min(bytes.length - done, FRAME_CONTENT - (this.used % FRAME_BYTES));
      this.chunk.set(
        count === bytes.length ? bytes : bytes.subarray(done, done + count),
        this.used,
      );
      done += count;
      this.used += count;
      if (this.used % FRAME_BYTES === FRAME_CONTENT) this.used += 4;
    }
    this.position += bytes.length;
  }

  async drain(): Promise<void> {
    this.io.signal?.throwIfAborted();
    if (!this.full) return;
    this.upload ??= new Upload(this.store, this.name, this.io);
    for (const chunk of this.sealed.splice(0)) await this.upload.send(chunk);
  }

  private makeRoom(): void {
    const isFull = this.used === CHUNK_BYTES;
    if (isFull) this.seal();
    const start = this.sealed.length * CHUNK_BYTES;
    const chunk =
      this.room && start + CHUNK_BYTES <= this.room.length
        ? this.room.subarray(start, start + CHUNK_BYTES)
        : new Uint8Array(Math.min(CHUNK_BYTES, this.chunk.length * 4));
    if (!isFull) chunk.set(this.chunk);
    this.chunk = chunk;
  }

  private seal(): void {
    const frames = this.chunk.subarray(0, this.used);
    this.framer.seal(frames);
    this.sealed.push(frames);
    this.used = 0;
  }

  private async finish(): Promise<DataFile> {
    if (this.used % FRAME_BYTES > 0) this.used += 4;
    this.seal();
    const length = this.position + 4 * Math.ceil(this.position / FRAME_CONTENT);
    const file = new DataFile(this.store, {
      name: this.name,
      id: this.id,
      length,
      checksum: this.framer.checksum,
    });
    await this.drain();
    if (this.upload) await this.upload.end();
    else if (this.chunk.buffer === this.room?.buffer) file.held = this.room.subarray(0, length);
    else file.held = concat(this.sealed);
    return file;
  }
}
