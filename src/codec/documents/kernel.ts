import type { ByteWriter } from "../bytes.js";
import { wasmLoader } from "../wasm/load.js";
import { BINARY } from "../wasm/symbols.generated.js";

/** The longest document that a kernel takes. */
export const KERNEL_TEXT_BYTES = 16 * 1024;

const load = wasmLoader<{
  compress(
    units: number,
    longest: number,
    width: number,
    text: number,
    length: number,
    out: number,
  ): number;
}>(BINARY);

export interface SymbolKernel {
  readonly byteLength: number;
  compress(text: Uint8Array, out: ByteWriter): void;
}

/** Copies a finished trie into WebAssembly, where the runtime has that. */
export function symbolKernel(
  units: Int32Array,
  longest: Int32Array,
  width: number,
): SymbolKernel | undefined {
  const kernel = load();
  if (!kernel) return undefined;
  const longestAt = units.byteLength;
  const textAt = longestAt + longest.byteLength;
  const outAt = textAt + KERNEL_TEXT_BYTES;
  const { buffer } = kernel.memory;
  const { byteLength } = buffer;
  if (outAt + 2 * KERNEL_TEXT_BYTES + 4 > byteLength) return undefined;
  new Int32Array(buffer).set(units);
  new Int32Array(buffer, longestAt).set(longest);
  const memory = new Uint8Array(buffer);
  return {
    byteLength,
    compress(text, out) {
      memory.set(text, textAt);
      out.raw(
        memory,
        outAt,
        outAt + kernel.compress(0, longestAt, width, textAt, text.length, outAt),
      );
    },
  };
}
