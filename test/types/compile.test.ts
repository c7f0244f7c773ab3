// Compiles the programs beside this file against the built declarations. Each line that must not
// compile is marked with @ts-expect-error, so any output of the compiler is a failure.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/helpers.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

test("typed programs, and the first example of the API's page, compile under strict TypeScript", async () => {
  const folder = scratchFolder();
  cpSync(join(ROOT, "test/types/programs"), folder, { recursive: true });
  const [, example] = /^```js\n(.*?)^```/ms.exec(readFileSync(join(ROOT, "docs/api.md"), "utf8"));
  writeFileSync(join(folder, "example.mts"), example);
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/varve"));
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: "NodeNext",
    target: "ES2023",
    lib: ["ES2023", "ESNext.Disposable"],
    types: ["node"],
    typeRoots: [join(ROOT, "node_modules/@types")],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const tsc = join(ROOT, "node_modules/.bin/tsc");
  const { stdout, code = 0 } = await promisify(execFile)(tsc, ["-p", "."], { cwd: folder }).catch(
    (error) => error,
  );
  expect({ stdout, code }).toEqual({ stdout: "", code: 0 });
});
