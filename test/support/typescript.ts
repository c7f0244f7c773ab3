// Compiles programs against the built declarations, as a project that has installed Varve would.
import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { scratchFolder } from "./helpers.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Returns the compiler's complaints about `files`, which maps each name to its code. */
export async function compile(files, options = {}) {
  const folder = scratchFolder();
  const project = join(folder, "project");
  for (const [name, code] of Object.entries(files)) {
    mkdirSync(dirname(join(project, name)), { recursive: true });
    writeFileSync(join(project, name), code);
  }
  // Other packages are found one folder up.
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  mkdirSync(join(project, "node_modules"));
  symlinkSync(ROOT, join(project, "node_modules/varve"));
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: "NodeNext",
    target: "ES2023",
    lib: ["ES2023", "ESNext.Disposable"],
    types: ["node"],
    ...options,
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const tsc = join(ROOT, "node_modules/.bin/tsc");
  const ran = await promisify(execFile)(tsc, ["-p", "."], { cwd: project }).catch((error) => error);
  return ran instanceof Error ? ran.stdout || ran.message : ran.stdout;
}
