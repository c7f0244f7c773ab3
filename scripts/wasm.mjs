// Compiles each wasm/NAME.ts into a WebAssembly module of its own, as base64 in
// src/codec/wasm/NAME.generated.ts. Those files are committed, so that the source can be checked,
// tested and bundled before anything has been built.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const FLAGS = ["-O3", "--noAssert", "--runtime", "stub", "--enable", "simd", "--use", "abort="];
const read = (path) => readFileSync(path, "utf8").replaceAll("\r\n", "\n");

export const wasmModules = () =>
  readdirSync(join(root, "wasm")).flatMap((file) =>
    file.endsWith(".ts") ? [file.slice(0, -3)] : [],
  );

export async function compileWasm(name) {
  const { default: asc } = await import("assemblyscript/asc");
  let binary;
  const { error, stderr } = await asc.main(
    [`wasm/${name}.ts`, "--baseDir", root, "--outFile", "out.wasm", ...FLAGS],
    {
      writeFile: (_, contents) => {
        binary = contents;
      },
    },
  );
  if (error) throw new Error(`wasm/${name}.ts does not compile:\n${stderr}`);
  return Buffer.from(binary).toString("base64");
}

/** Compiles the modules that are missing, or whose source, flags or compiler have changed. */
export async function buildWasm() {
  const { version } = createRequire(import.meta.url)("assemblyscript/package.json");
  for (const name of wasmModules()) {
    const inputs = JSON.stringify([read(join(root, `wasm/${name}.ts`)), FLAGS, version]);
    const digest = createHash("sha256").update(inputs).digest("hex").slice(0, 16);
    const heading = `// Made from wasm/${name}.ts by \`npm run build\` (inputs ${digest}). Do not edit.\n`;
    const target = join(root, `src/codec/wasm/${name}.generated.ts`);
    if (existsSync(target) && read(target).startsWith(heading)) continue;
    writeFileSync(
      target,
      `${heading}export const BINARY: string =\n  "${await compileWasm(name)}";\n`,
    );
  }
}
