// Checks today's code against release 0.1.0, which it takes from git history. Build first.
//
//   node scripts/compat/main.mjs                    all three checks
//   node scripts/compat/main.mjs tests [PATH...]    the release's own tests, or those under PATH
//   node scripts/compat/main.mjs types              its programs, against today's declarations
//   node scripts/compat/main.mjs clients [NAME...]  its build, on indexes of format 2
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runReleasedClients } from "./released-clients.mjs";
import { runReleasedTests } from "./released-tests.mjs";
import { compileReleasedPrograms } from "./released-types.mjs";

const CHECKS = {
  tests: runReleasedTests,
  types: compileReleasedPrograms,
  clients: runReleasedClients,
};

const [name, ...filters] = process.argv.slice(2);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "varve-compat-")));
try {
  if (name && !Object.hasOwn(CHECKS, name))
    throw new Error(`There is no check "${name}". Give tests, types, clients, or nothing for all.`);
  for (const check of name ? [CHECKS[name]] : Object.values(CHECKS)) {
    for (const problem of await check(scratch, filters)) {
      console.error(`FAILED ${problem}\n`);
      process.exitCode = 1;
    }
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
