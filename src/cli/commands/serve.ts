import { InvalidArgumentError, Option } from "commander";
import { duration, indexCommand, type Register, repeated, wholeNumber } from "../command.js";
import type { ServeFlags } from "../serve.js";
import { addWorkerFlags } from "../worker-flags.js";

function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("It must be a whole number from 0 to 65535.");
}

export const serveCommand: Register = (program, interrupt) => {
  const command = indexCommand(
    program,
    "serve",
    "Serve the index over HTTP, with a page to explore it",
    [
      "varve serve ./books",
      "VARVE_TOKEN=secret varve serve ./tenants --multi",
      "VARVE_TOKEN=secret varve serve s3://my-bucket/books --host 0.0.0.0 --disk-cache /var/cache/varve",
    ],
  )
    .optionsGroup("Where to listen:")
    .option("--port <n>", "the port; 0 takes any that is free", port, 7700)
    .option("--host <address>", "the address; 0.0.0.0 is every one", "127.0.0.1")
    .option("--base-path <path>", "serve under this path, such as /search")
    .option("--multi", "serve every index under the location, at /indexes/NAME")
    .optionsGroup("Who may do what:")
    .addOption(
      new Option("--token <token>", "the bearer token for writes (default: no writes)").env(
        "VARVE_TOKEN",
      ),
    )
    .addOption(
      new Option("--read-token <token>", "the one for reads (default: anyone reads)").env(
        "VARVE_READ_TOKEN",
      ),
    )
    .addOption(
      new Option("--token-secret <secret>", "accept limited tokens that are signed with this").env(
        "VARVE_TOKEN_SECRET",
      ),
    )
    .option(
      "--cors <origin>",
      "let pages of this origin call the server, or * (repeatable)",
      repeated,
    )
    .option(
      "--allow-host <name>",
      "answer to this Host header, besides loopback's (repeatable)",
      repeated,
    )
    .optionsGroup("Limits:")
    .option(
      "--max-body <mb>",
      "the largest body, or line of a bulk write (default: 8)",
      wholeNumber(1),
    )
    .option("--max-bulk <mb>", "the largest bulk write (default: 1024)", wholeNumber(1))
    .option(
      "--max-memory <mb>",
      "the memory of one search (default: a quarter of the heap limit)",
      wholeNumber(1),
    )
    .option("--timeout <duration>", "how long a request may take (default: 30s)", duration)
    .option("--bulk-timeout <duration>", "how long a bulk write may take (default: 15m)", duration)
    .option(
      "--max-concurrent <n>",
      "how many requests may be under way (default: 256)",
      wholeNumber(1),
    )
    .option(
      "--max-concurrent-bulk <n>",
      "how many of them may be bulk writes (default: 2)",
      wholeNumber(1),
    )
    .option("--drain <duration>", "how long requests may go on after SIGTERM", duration, "25s")
    .optionsGroup("Caches:")
    .option(
      "--max-staleness <duration>",
      "how soon other writers' commits are seen (default: 1s)",
      duration,
    )
    .option("--cache <mb>", "the cache in memory (default: 256)", wholeNumber(0))
    .option("--disk-cache <folder>", "keep what is read on a local disk too")
    .option("--disk-cache-size <mb>", "the most that it takes (default: 256)", wholeNumber(1));
  addWorkerFlags(command, ["multi"]);
  command.action(async (location: string, flags: ServeFlags) => {
    if (flags.diskCacheSize && !flags.diskCache)
      command.error("error: --disk-cache-size needs --disk-cache");
    await (await import("../serve.js")).serve(location, flags, interrupt);
  });
};
