#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { hasCode, messageOf } from "../util/errors.js";
import { addCommand } from "./commands/add.js";
import { checkCommand } from "./commands/check.js";
import { diffCommand } from "./commands/diff.js";
import { documentCommands } from "./commands/documents.js";
import { historyCommands } from "./commands/history.js";
import { patchCommand } from "./commands/patch.js";
import { publishCommand } from "./commands/publish.js";
import { reindexCommand } from "./commands/reindex.js";
import { replicateCommands } from "./commands/replicate.js";
import { rewriteCommands } from "./commands/rewrite.js";
import { searchCommand } from "./commands/search.js";
import { serveCommand } from "./commands/serve.js";
import { workerCommand } from "./commands/worker.js";
import { harmless, note } from "./output.js";

const COMMANDS = [
  addCommand,
  searchCommand,
  documentCommands,
  rewriteCommands,
  patchCommand,
  reindexCommand,
  historyCommands,
  diffCommand,
  checkCommand,
  replicateCommands,
  publishCommand,
  serveCommand,
  workerCommand,
];

// The SDK warns of Node 20 on every start, and the version that is installed supports it.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

const interrupt = new AbortController();
// The first signal lets the command clean up. A second one finds no handler, and ends the process.
for (const name of ["SIGINT", "SIGTERM"])
  process.once(name, () => interrupt.abort(new Error("interrupted")));

process.stdout.on("error", (error) => {
  if (!hasCode(error, "EPIPE")) note(`varve: cannot write the output: ${error.message}`);
  process.exit(hasCode(error, "EPIPE") ? 0 : 1);
});

// Warnings that nobody reads are no reason to give up the work.
process.stderr.on("error", () => {});

const program = new Command("varve")
  .description(manifest.description)
  .version(manifest.version)
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(harmless(text)) })
  .showHelpAfterError("(add --help for the usage)");
for (const register of COMMANDS) register(program, interrupt.signal);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    note(`varve: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
