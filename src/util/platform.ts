// The one engine module that knows about Node. It imports nothing, so other runtimes take the
// portable paths.

const zlib = globalThis.process?.getBuiltinModule?.("node:zlib");

let table: Int32Array | undefined;

export function portableCrc32(bytes: Uint8Array, seed = 0): number {
  table ??= Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
  });
  let crc = ~seed;
  for (let i = 0; i < bytes.length; i++) crc = (crc >>> 8) ^ table[(crc ^ bytes[i]) & 0xff];
  return ~crc >>> 0;
}

/** CRC-32 as in zlib, continued from `seed`. */
export const crc32: (bytes: Uint8Array, seed?: number) => number = zlib?.crc32 ?? portableCrc32;

/** Lets timers, sockets and abort signals have a turn during long synchronous work. */
export function yieldToEventLoop(): Promise<void> {
  return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
}

let heapBytes: number | undefined;

/** The size in bytes to which the JavaScript heap may grow. Outside Node it is taken as 512 MiB. */
export function heapLimit(): number {
  const v8 = () => globalThis.process?.getBuiltinModule?.("node:v8");
  try {
    heapBytes ??= v8()?.getHeapStatistics().heap_size_limit;
  } catch {
    // Some runtimes have the module, but not the function.
  }
  heapBytes ||= 512 * 2 ** 20;
  return heapBytes;
}
