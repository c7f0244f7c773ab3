// Compiles the programs of release 0.1.0, which are its tests and examples, against its own
// declarations and then against today's. Many have no annotations and so have errors either way.
// What counts is a line that has an error only today.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildRelease, checkOutRelease, ROOT } from "./release.mjs";

const COMPILER_OPTIONS = {
  strict: true,
  noImplicitAny: false,
  allowJs: true,
  checkJs: true,
  noEmit: true,
  skipLibCheck: true,
  module: "NodeNext",
  target: "ES2023",
  lib: ["ES2023", "ESNext.Disposable"],
  types: ["node"],
};

/** This line is unreachable to the compiler, which gives its unannotated schema the type `never`. */
const UNREACHABLE = "test/vectors/cli.test.ts(17";

/** The errors by file and line, when each entry point has the declarations that `build` has. */
function errorsWith(project, build) {
  const { exports } = JSON.parse(readFileSync(join(project, "package.json"), "utf8"));
  for (const { types } of Object.values(exports).filter((entry) => entry.types)) {
    const code = `export * from ${JSON.stringify(join(build, types.replace(/\.d\.ts$/, ".js")))};`;
    const source = types.replace("dist/types/", "").replace(/\.d\.ts$/, ".ts");
    for (const file of [types, source].map((path) => join(project, path))) {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, code);
    }
  }
  const tsc = join(ROOT, "node_modules/.bin/tsc");
  const ran = spawnSync(tsc, ["-p", "."], { cwd: project, encoding: "utf8", maxBuffer: 2 ** 26 });
  const errors = [...ran.stdout.matchAll(/^((?:test|examples)\/[^(]+\(\d+),.*/gm)];
  if (errors.length === 0) throw new Error(`The compiler did not run: ${ran.stdout}${ran.stderr}`);
  return new Map(errors.map(([error, line]) => [line, error]));
}

/** Returns the errors that only today's declarations cause. */
export function compileReleasedPrograms(scratch) {
  const release = buildRelease(join(scratch, "declarations"));
  const project = checkOutRelease(join(scratch, "programs"));
  const written = "test/released.mts";
  cpSync(join(ROOT, "test/types/programs/released.mts"), join(project, written));
  const config = { compilerOptions: COMPILER_OPTIONS, include: ["test", "examples"] };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify(config));
  const [before, after] = [release, ROOT].map((build) => errorsWith(project, build));
  const problems = [
    ...[...before].filter(([line]) => line.startsWith(written)),
    ...[...after].filter(([line]) => !before.has(line) && line !== UNREACHABLE),
  ];
  console.log(`${problems.length} lines of the release's programs no longer compile.`);
  return problems.map(([, error]) => error);
}
