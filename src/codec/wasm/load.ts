/** The memory that a module exports. Growing it detaches the `buffer` that it had before. */
export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): unknown;
}

export const WASM_PAGE_BYTES = 65536;

interface WasmApi {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: unknown };
}

/**
 * Gives a function that makes instances of an embedded module, each with its own memory. The module
 * is compiled at the first call. The function returns `undefined` where the runtime has no
 * WebAssembly SIMD, forbids compiling, or cannot reserve the memory: the caller then takes its
 * scalar path.
 */
export function wasmLoader<Exports>(
  base64: string,
): () => (Exports & { memory: WasmMemory }) | undefined {
  let module: object | undefined;
  let failed = false;
  return () => {
    if (failed) return undefined;
    try {
      const { Module, Instance } = (globalThis as unknown as { WebAssembly: WasmApi }).WebAssembly;
      module ??= new Module(Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)));
      return new Instance(module).exports as Exports & { memory: WasmMemory };
    } catch {
      failed = module === undefined;
      return undefined;
    }
  };
}
