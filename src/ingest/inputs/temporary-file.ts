import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, UnavailableError } from "../../util/errors.js";
import { CHUNK_BYTES } from "../bytes.js";
import type { Bytes } from "../records.js";

/** A copy of some input in `TMPDIR`. The file is made by the first `append`. */
export class TemporaryFile {
  size = 0;
  private file: FileHandle | undefined;

  async append(chunk: Uint8Array): Promise<void> {
    try {
      if (!this.file) {
        const path = join(tmpdir(), `varve-${crypto.randomUUID()}`);
        this.file = await open(path, "wx+", 0o600);
        // A file without a name is removed when the process ends, however it ends.
        await unlink(path);
      }
      await this.file.writeFile(chunk);
      this.size += chunk.length;
    } catch (error) {
      throw new UnavailableError(
        `cannot keep a copy of the input in ${tmpdir()} (see TMPDIR): ${messageOf(error)}`,
      );
    }
  }

  async *range(start: number, end: number): Bytes {
    for (let at = start; this.file && at < end; ) {
      const length = Math.min(CHUNK_BYTES, end - at);
      const { buffer, bytesRead } = await this.file.read(Buffer.allocUnsafe(length), 0, length, at);
      if (bytesRead === 0)
        throw new UnavailableError("the temporary copy of the input was cut short");
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}
