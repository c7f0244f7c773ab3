import { availableParallelism } from "node:os";
import { InvalidArgumentError } from "commander";
import { parseDuration } from "../../util/duration.js";
import {
  command,
  duration,
  type JsonFlag,
  type Register,
  report,
  wholeNumber,
} from "../command.js";
import { note } from "../output.js";
import { queueOption, VERSION } from "../queue.js";

interface WorkerFlags extends JsonFlag {
  queue: string;
  threads?: number;
  stallTimeout?: number;
}

function stallTimeout(text: string): number {
  const ms = parseDuration(duration(text));
  if (ms >= 1000 && ms <= 86_400_000) return ms;
  throw new InvalidArgumentError("It must be from 1s to 24h.");
}

export const workerCommand: Register = (program, signal) => {
  command(program, "worker", "Run the jobs of add --queue and merge --queue, until stopped", [
    "varve worker --queue redis://queue.internal:6379",
  ])
    .addOption(queueOption("the Redis server that holds the queue").makeOptionMandatory())
    .option("--threads <n>", "jobs at a time (default: one for each core)", wholeNumber(1))
    .option(
      "--stall-timeout <duration>",
      "how long a dead worker keeps its jobs (default: 30s)",
      stallTimeout,
    )
    .action(async (flags: WorkerFlags) => {
      const { work } = await import("../../distributed/queue/worker.js");
      const settings = {
        version: VERSION,
        threads: flags.threads ?? availableParallelism(),
        stallMs: flags.stallTimeout ?? 30_000,
        onReady: (queue: string) => report(flags, { queue }, () => `Waiting for jobs at ${queue}`),
        log: note,
      };
      await work(flags.queue, settings, signal);
    });
};
