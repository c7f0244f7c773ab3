// Where the benchmark keeps its files, and how it gets the programs that it compares with.
import { execFileSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "dist/cli.js");
const HOME = process.env.VARVE_BENCH_DIR ?? join(ROOT, ".cache/bench");
const PEER_SOURCES = join(ROOT, "scripts/bench/peers");

/** The environment as it was given. Installing may need certificates that main.mjs takes away. */
const GIVEN_ENV = { ...process.env };

const run = (command, args, cwd) =>
  execFileSync(command, args, { cwd, env: GIVEN_ENV, stdio: ["ignore", 2, 2] });

/** A path for something that is costly to make, and is kept from run to run. */
export function cached(name) {
  mkdirSync(HOME, { recursive: true });
  return join(HOME, name);
}

/** An empty folder. */
export function scratch(name) {
  const folder = join(HOME, "scratch", name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}

export function sizeOf(path) {
  const stats = statSync(path);
  return stats.isDirectory()
    ? readdirSync(path).reduce((sum, name) => sum + sizeOf(join(path, name)), 0)
    : stats.size;
}

/** Sees to it that a Debian package is there, by a file that it brings. */
export function debian(name, file) {
  if (existsSync(file)) return;
  if (process.getuid?.() !== 0)
    throw new Error(`The benchmark needs ${file}: run "sudo apt-get install ${name}"`);
  run("apt-get", ["update"]);
  run("apt-get", ["install", "-y", "--no-install-recommends", name]);
}

/** The folder where the npm peers are installed, apart from the project's dependencies, with their drivers. */
export function peersFolder() {
  const folder = cached("peers");
  const wanted = readFileSync(join(PEER_SOURCES, "package.json"), "utf8");
  const stamp = join(folder, "installed.json");
  cpSync(PEER_SOURCES, folder, { recursive: true });
  if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
    run("npm", ["install", "--no-audit", "--no-fund"], folder);
    writeFileSync(stamp, wanted);
  }
  return folder;
}

/** Loads a peer's package into this process. */
export function requirePeer(name) {
  return createRequire(join(peersFolder(), "package.json"))(name);
}

/** The command that runs peers/LucenePeer.java. */
export function luceneCommand() {
  debian("default-jdk-headless", "/usr/bin/javac");
  debian("liblucene8-java", "/usr/share/doc/liblucene8-java");
  const jars = readdirSync("/usr/share/java").filter((name) =>
    /^lucene-(core|analyzers-common)-8.*\.jar$/.test(name),
  );
  const classes = cached("lucene-classes");
  const classPath = [...jars.map((jar) => `/usr/share/java/${jar}`), classes].join(":");
  run("javac", ["-cp", classPath, "-d", classes, join(PEER_SOURCES, "LucenePeer.java")]);
  return ["java", "-cp", classPath, "LucenePeer"];
}
