// Follows a page of the manual as its reader would.
//
// - In a `console` block, a line that begins with `$` is run, and must print the lines below it.
//   `…` stands for any text within a line, and on a line by itself for any lines.
// - A block that follows "Save … as `NAME`:" is written to that file.
// - A command that ends in `&` is a server, and `kill %N` stops it. It gets a free port in place of
//   the page's, and so does the rest of the page.
// - `npm` commands are left out, since the folder has this checkout's packages already.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished } from "vitest";
import { CLI, scratchFolder } from "../support/helpers.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const read = (path) => readFileSync(join(ROOT, path), "utf8");
export const dataset = (name) => read(`node_modules/vega-datasets/data/${name}`);

const BLOCK = /(?:Save [^\n]*as `([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```/gms;
const PORT = /(?<=127\.0\.0\.1:)\d+/;

/** A folder in which Varve, the sample data and the examples are where the pages expect them. */
function workingFolder() {
  const folder = scratchFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/varve"));
  symlinkSync(join(ROOT, "examples"), join(folder, "examples"));
  for (const name of ["vega-datasets", "miniflare"])
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  return folder;
}

function patternOf(shown) {
  const lineOf = (line) =>
    line
      .split(/… */)
      .map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"))
      .join(".+");
  const lines = shown.split("\n").slice(0, -1);
  const parts = lines.map((line) => (line === "…" ? "(.*\\n)+" : `${lineOf(line)}\\n`));
  return new RegExp(`^${parts.join("")}$`);
}

export class Reader {
  folder = workingFolder();
  /** What each command that has been run printed. */
  outputs = new Map();
  #settings = [];
  #ports = new Map();
  #jobs = [];

  /** Follows the whole page. */
  static async follow(page) {
    const reader = new Reader();
    for (const [, file, language, text] of read(page).matchAll(BLOCK)) {
      if (file) writeFileSync(join(reader.folder, file), text);
      else if (language === "console")
        for (const [, command, shown] of text.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm))
          await reader.#type(command, shown);
    }
    return reader;
  }

  /** Runs one more command, and gives its output with its standard error. It must succeed. */
  async run(command) {
    const { stdout } = await promisify(execFile)("bash", ["-c", this.#script(command)], {
      cwd: this.folder,
      maxBuffer: 2 ** 26,
    }).catch((error) => {
      throw new Error(`${command} exited with ${error.code}:\n${error.stdout}`);
    });
    return stdout;
  }

  /** The text, with the ports that the servers really have. */
  withPorts(text) {
    return text.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => this.#ports.get(port) ?? port);
  }

  async #type(command, shown) {
    if (command.startsWith("npm ")) return;
    let output = "";
    if (/^(export|unset) /.test(command)) this.#settings.push(command);
    else if (command.startsWith("kill "))
      for (const [, job] of command.matchAll(/%(\d)/g)) await this.#jobs[job - 1]();
    else output = await (command.endsWith(" &") ? this.#start(command, shown) : this.run(command));
    expect(output, command).toMatch(patternOf(this.withPorts(shown)));
    this.outputs.set(command, output);
  }

  #script(command) {
    const direct = command.replace(/^(exec )?npx varve /, `$1node "${CLI}" `);
    return this.withPorts(["exec 2>&1", "set -o pipefail", ...this.#settings, direct].join("\n"));
  }

  async #start(command, shown) {
    const [port] = PORT.exec(shown);
    const script = this.#script(`exec ${command.slice(0, -2).replace(port, "0")}`);
    const child = spawn("bash", ["-c", script], { cwd: this.folder });
    const exited = once(child, "exit");
    const stop = () => {
      child.kill();
      return exited;
    };
    this.#jobs.push(stop);
    onTestFinished(stop);
    let output = "";
    await new Promise((resolve, reject) => {
      child.stdout.on("data", (chunk) => {
        output += chunk;
        if (output.split("\n").length >= shown.split("\n").length) resolve();
      });
      exited.then(() => reject(new Error(`${command} ended:\n${output}`)), reject);
    });
    this.#ports.set(port, PORT.exec(output)?.[0]);
    return output;
  }
}

/** Checks that each `js` block of a guide is a part of its example, so that it has been run too. */
export function expectExcerpts(name) {
  const unindented = (text) => text.replace(/^ +/gm, "");
  const sources = readdirSync(join(ROOT, "examples", name)).map((file) =>
    unindented(read(`examples/${name}/${file}`)),
  );
  const blocks = [...read(`docs/guides/${name}.md`).matchAll(BLOCK)];
  const excerpts = blocks.flatMap(([, , language, text]) => (language === "js" ? text : []));
  expect(excerpts).not.toEqual([]);
  const isMissing = (text) => !sources.some((source) => source.includes(unindented(text)));
  expect(excerpts.filter(isMissing)).toEqual([]);
}
