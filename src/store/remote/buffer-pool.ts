/**
 * Recycles the buffers that hold an upload's parts. New ones would outlive V8's young generation,
 * and every 64 MB of them would cost a full garbage collection.
 */
export class BufferPool {
  private buffers: Uint8Array[] = [];

  /** Returns a buffer that still holds whatever its last user left in it. */
  take(length: number): Uint8Array {
    const index = this.buffers.findIndex((buffer) => buffer.length === length);
    return index < 0 ? new Uint8Array(length) : this.buffers.splice(index, 1)[0];
  }

  /** Takes a buffer back. The caller must not read or write it afterwards. */
  give(buffer: Uint8Array): void {
    this.buffers.push(buffer);
  }

  clear(): void {
    this.buffers = [];
  }
}
