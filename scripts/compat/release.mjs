// Takes the released version 0.1.0 out of git history.
import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const COMMIT = "c65696a";

/** Writes the release's files into a new folder, which shares this clone's node_modules. */
export function checkOutRelease(folder) {
  const git = (...args) => execFileSync("git", args, { cwd: ROOT, maxBuffer: 2 ** 28 });
  try {
    git("rev-parse", "--quiet", "--verify", `${COMMIT}^{commit}`);
  } catch {
    throw new Error(
      `This clone lacks commit ${COMMIT}, which is release 0.1.0. Run git fetch --unshallow.`,
    );
  }
  mkdirSync(folder);
  execFileSync("tar", ["-x", "-C", folder], { input: git("archive", COMMIT) });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  return folder;
}

/** Checks the release out, and builds it with its own script. */
export function buildRelease(folder) {
  checkOutRelease(folder);
  execFileSync(process.execPath, ["scripts/build.mjs"], { cwd: folder, stdio: "inherit" });
  return folder;
}
