import { InvalidArgumentError, Option } from "commander";
import {
  type CommitRef,
  promote,
  type ReplicationProgress,
  type ReplicationResult,
  type ReplicationStatus,
  replicate,
} from "../../index.js";
import { INTERVAL } from "../../internal.js";
import {
  atOption,
  command,
  duration,
  indexCommand,
  type JsonFlag,
  type Register,
  report,
} from "../command.js";
import { formatBytes, note, plural, toJson } from "../output.js";
import { Progress } from "../progress.js";

interface ReplicateFlags extends JsonFlag {
  at?: CommitRef;
  history?: boolean;
  dryRun?: boolean;
  demote?: boolean;
  bandwidth?: number;
  retention?: string;
  follow?: boolean;
  interval?: string;
}

/** While nothing happens, following shows this often that it is alive. */
const HEARTBEAT_MS = 60_000;
/** Progress that goes to a file or a pipe is a line this often. */
const PROGRESS_LINE_MS = 10_000;

function bytesPerSecond(text: string): number {
  const parts = /^(\d+(?:\.\d+)?) ?(?:([kKMG])(i)?)?B?(?:\/s)?$/.exec(text);
  const power = parts?.[2] ? 1 + "KMG".indexOf(parts[2].toUpperCase()) : 0;
  const rate = parts ? Number(parts[1]) * (parts[3] ? 1024 : 1000) ** power : 0;
  if (rate >= 1) return rate;
  throw new InvalidArgumentError("It must be bytes a second, such as 500k, 20MB or 1GiB.");
}

function interval(text: string): string {
  if (INTERVAL.accepts(text)) return text;
  throw new InvalidArgumentError(`It must be ${INTERVAL.expected}.`);
}

function formatTime(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (ms < 59_500) return `${(ms / 1000).toFixed(ms < 9950 ? 1 : 0)}s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes}m ${seconds % 60}s`
    : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

function describeProgress({
  bytes,
  totalBytes,
  files,
  totalFiles,
  remainingMs,
}: ReplicationProgress): string {
  const left = remainingMs === undefined ? "" : `, ${formatTime(remainingMs)} left`;
  return `${formatBytes(bytes)} of ${formatBytes(totalBytes)}${left}, ${files} of ${plural(totalFiles, "file")}`;
}

function describeResult(result: ReplicationResult, dryRun: boolean): string {
  const { generation, sourceGeneration, commits, files, bytes, resumed } = result;
  const source =
    generation === sourceGeneration ? "" : `, and the source is at ${sourceGeneration}`;
  if (generation === 0) return "Nothing was replicated";
  if (commits === 0) return `Nothing to copy. The replica is at generation ${generation}${source}`;
  const moved = `${plural(commits, "commit")} and ${plural(files, "file")} (${formatBytes(bytes)})`;
  if (dryRun)
    return `Would copy ${moved}. The replica would be at generation ${generation}${source}`;
  const found = resumed > 0 ? `, and kept ${plural(resumed, "file")} from an earlier run` : "";
  return `Copied ${moved}${found}. The replica is at generation ${generation}${source}`;
}

function describeStatus({ generation, lagMs, error }: ReplicationStatus): string {
  const lag = lagMs === undefined ? "not caught up yet" : `lag ${formatTime(lagMs)}`;
  const state = generation === 0 ? lag : `generation ${generation}, ${lag}`;
  return `${new Date().toISOString()} ${state}${error ? `, will try again: ${error.message}` : ""}`;
}

/** Shows progress and, while following, each change of state, all on standard error. */
function watch(flags: JsonFlag) {
  const bar = new Progress();
  let linedAt = performance.now();
  let shown: ReplicationStatus | undefined;
  return {
    clear: () => bar.clear(),
    onProgress(progress: ReplicationProgress): void {
      bar.update(progress.bytes / progress.totalBytes, () => describeProgress(progress));
      if (progress.bytes === 0) linedAt = performance.now();
      if (process.stderr.isTTY || performance.now() - linedAt < PROGRESS_LINE_MS) return;
      linedAt = performance.now();
      note(flags.json ? toJson(progress) : describeProgress(progress));
    },
    onStatus(status: ReplicationStatus): void {
      const isNews = status.error || shown?.error || status.generation !== shown?.generation;
      if (!isNews && performance.now() - linedAt < HEARTBEAT_MS) return;
      [shown, linedAt] = [status, performance.now()];
      bar.clear();
      note(
        flags.json ? toJson({ ...status, error: status.error?.message }) : describeStatus(status),
      );
    },
  };
}

export const replicateCommands: Register = (program, signal) => {
  command(
    program,
    "replicate",
    "Copy an index to another store, or bring that replica up to date",
    [
      "varve replicate ./books s3://my-bucket/books",
      "varve replicate s3://my-bucket/books az://standby/books --follow",
      "varve replicate s3://my-bucket/books /mnt/archive/books --history --retention forever",
    ],
  )
    .argument("<from>", "the source, which is only read")
    .argument("<to>", "the replica, or an empty location")
    .addOption(atOption())
    .option("--history", "copy every retained commit with its tags, not only the last")
    .option("--dry-run", "show what the replica lacks, and change nothing")
    .option("--bandwidth <rate>", "the most to read in a second, such as 20MB", bytesPerSecond)
    .option(
      "--retention <duration>",
      "how long the replica keeps superseded commits (default: as the source)",
      duration,
    )
    .option("--demote", "turn a writable copy that has no commits of its own into a replica")
    .addOption(
      new Option("--follow", "go on copying new commits until stopped").conflicts(["at", "dryRun"]),
    )
    .option("--interval <duration>", "how often --follow asks the source (default: 1s)", interval)
    .action(async (from: string, to: string, flags: ReplicateFlags, self) => {
      const { json: _, bandwidth, ...options } = flags;
      if (flags.interval !== undefined && !flags.follow)
        self.error("error: --interval needs --follow");
      const { clear, onProgress, onStatus } = watch(flags);
      const watching = { onProgress, onStatus: flags.follow ? onStatus : undefined };
      const result = await replicate(from, to, {
        ...options,
        ...watching,
        bytesPerSecond: bandwidth,
        signal,
      }).finally(clear);
      if (flags.history && flags.at === undefined && result.missingTags.length > 0) {
        note(
          `varve: the replica has passed the commits of these tags, and lacks them: ${result.missingTags.join(", ")}`,
        );
      }
      await report(flags, result, () => describeResult(result, flags.dryRun === true));
    });

  indexCommand(program, "promote", "Make a replica accept writes", [
    "varve promote az://standby/books",
  ]).action(async (location: string, flags: JsonFlag) => {
    const result = await promote(location, { signal });
    await report(flags, result, () =>
      result.promoted
        ? `Promoted at generation ${result.generation}. The index accepts writes, and refuses replication`
        : `This is no replica: it accepts writes already, and is at generation ${result.generation}`,
    );
  });
};
