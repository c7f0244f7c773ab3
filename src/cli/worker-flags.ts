import { type Command, Option } from "commander";
import type { WorkerOptions } from "../index.js";
import { InvalidInputError } from "../util/errors.js";
import { commaList, duration, each, wholeNumber } from "./command.js";

export interface WorkerFlags {
  workers?: string[];
  workerToken?: string;
  shares?: number;
  hedgeAfter?: string;
  workerTimeout?: string;
}

/** `conflicts` names the command's flags that cannot go with `--workers`. */
export function addWorkerFlags(command: Command, conflicts: string[]): Command {
  const urls = "spread searches over these servers of the index, or lambda://FUNCTION (repeatable)";
  const token = "their read token (default: VARVE_READ_TOKEN)";
  return command
    .optionsGroup("Many machines:")
    .addOption(new Option("--workers <urls>", urls).argParser(each(commaList)).conflicts(conflicts))
    .addOption(new Option("--worker-token <token>", token).env("VARVE_WORKER_TOKEN"))
    .option("--shares <n>", "how many parts (default: one a URL, or 8 for one URL)", wholeNumber(1))
    .option("--hedge-after <duration>", "when to ask another worker too (default: 2s)", duration)
    .option("--worker-timeout <duration>", "how long a worker may take (default: 30s)", duration);
}

export function workersOf(
  { workers: urls, workerToken, shares, hedgeAfter, workerTimeout: timeout }: WorkerFlags,
  readToken = process.env.VARVE_READ_TOKEN,
): WorkerOptions | undefined {
  if (urls) return { urls, token: workerToken ?? readToken, shares, hedgeAfter, timeout };
  if (shares === undefined && hedgeAfter === undefined && timeout === undefined) return undefined;
  throw new InvalidInputError("--shares, --hedge-after and --worker-timeout need --workers");
}
