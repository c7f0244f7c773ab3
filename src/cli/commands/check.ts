import type { Command } from "commander";
import {
  type CheckResult,
  type CommitRef,
  checkIndex,
  type Damage,
  type Repair,
} from "../../index.js";
import { quote } from "../../util/errors.js";
import { atOption, indexCommand, type JsonFlag, type Register, report } from "../command.js";
import { formatBytes, plural } from "../output.js";
import { Progress } from "../progress.js";

type CheckFlags = JsonFlag & { at?: CommitRef; repair?: boolean; from?: string };

const SHOWN_IDS = 5;
const SHOWN_LINES = 20;

const isInDataFile = ({ file }: Damage) => file.startsWith("data/");

/** Names generations in ascending order, with runs written as ranges: "generations 3 to 9, 12". */
function describeGenerations(generations: readonly number[]): string {
  const runs: number[][] = [];
  for (const generation of generations) {
    const run = runs.at(-1);
    if (run?.at(-1) === generation - 1) run[1] = generation;
    else runs.push([generation]);
  }
  const noun = generations.length === 1 ? "generation" : "generations";
  return `${noun} ${runs.map((run) => run.join(" to ")).join(", ")}`;
}

/** The first few lines, and how many more there are. */
function firstOf(lines: readonly string[]): string[] {
  const more = lines.length - SHOWN_LINES;
  return more > 1
    ? [...lines.slice(0, SHOWN_LINES), `and ${more} more that --json lists`]
    : [...lines];
}

/** The damage in a result that the index still has. */
function remainingDamage({ damage, repair, mended = [] }: CheckResult): Damage[] {
  const done = new Set(mended);
  return damage.filter((found) => !done.has(found.file) && !(repair && isInDataFile(found)));
}

function describeRepair({ generation, tag, lost, lostKeyFiles }: Repair): string[] {
  const segments = lost.map(({ segment, documents, ids }) => {
    const more =
      ids.length > SHOWN_IDS ? ` and ${ids.length - SHOWN_IDS} more that --json lists` : "";
    const named =
      ids.length > 0
        ? `${ids.slice(0, SHOWN_IDS).map(quote).join(", ")}${more}`
        : "no id can be read";
    const among = ids.length > documents ? "some of " : "";
    return `Lost ${plural(documents, "document")} with ${segment}: ${among}${named}`;
  });
  return [
    ...segments,
    ...lostKeyFiles.map((name) => `Lost the idempotency keys in ${name}`),
    `Committed generation ${generation} without them.`,
    `Nothing was deleted: the tag ${tag} keeps the damaged commit until you remove it.`,
  ];
}

function describe(result: CheckResult, flags: CheckFlags): string {
  const { ok, generation, damage, repair, healed = [], unhealed = [], mended = [] } = result;
  const { unaccounted, recoveredGenerations, lostGenerations } = result;
  const held = [
    plural(result.segments, "segment"),
    plural(result.documents, "document"),
    formatBytes(result.bytes),
  ];
  // The advice that errors give is given once, at the end.
  const problems = damage.map(({ problem }) => problem.replace(/\. Run "varve check .*$/, ""));
  const lines = [
    ...firstOf(healed.map((file) => `Copied ${file} back from the replica`)),
    ...firstOf(problems),
    ...firstOf(mended.map((file) => `Mended ${file}`)),
    ...firstOf(unhealed.map(({ file, reason }) => `Could not copy ${file} back: ${reason}`)),
  ];
  if (recoveredGenerations)
    lines.push(`Copied ${describeGenerations(recoveredGenerations)} back from the replica`);
  if (lostGenerations)
    lines.push(`Lost, in whole or in part: ${describeGenerations(lostGenerations)}`);
  else if (mended.length > 0) lines.push("No commit was lost");
  if (unaccounted) {
    const files = plural(unaccounted.length, "data file");
    lines.push(`No commit accounts for ${files}, of unfinished writes or of lost commits:`);
    lines.push(...firstOf(unaccounted).map((line) => `  ${line}`));
  }
  if (generation !== undefined)
    lines.push(`Generation ${generation}: ${held.join(", ")}${ok ? ", no damage" : ""}`);
  if (repair) lines.push(...describeRepair(repair));
  if (remainingDamage(result).length > 0) lines.push(adviceOn(result, flags));
  return lines.join("\n");
}

function adviceOn({ generation, damage }: CheckResult, { repair, from }: CheckFlags): string {
  if (!repair) {
    const alone = damage.some(isInDataFile)
      ? "commits the index without them"
      : "mends the index, and says what is lost";
    return `--repair --from REPLICA copies damaged files back. --repair alone ${alone}.`;
  }
  if (generation === undefined)
    return "No sound manifest is left. Repair --from a replica, or restore a backup.";
  return from === undefined
    ? "A repair cannot mend this. varve restore goes back to an earlier commit."
    : "--repair without --from commits the index without the files that are still damaged.";
}

export const checkCommand: Register = (program, signal) => {
  indexCommand(
    program,
    "check",
    "Verify every checksum and structure, and exit 1 if anything is damaged",
    ["varve check ./books", "varve check s3://my-bucket/books --repair --from az://backup/books"],
  )
    .addOption(atOption())
    .option("--repair", "mend the manifests, and commit the index without its damaged segments")
    .option(
      "--from <replica>",
      "with --repair: copy damaged files and lost commits back from this replica, and drop no segment",
    )
    .action(async (location: string, flags: CheckFlags, command: Command) => {
      const { at, repair, from } = flags;
      if (from !== undefined && !repair) command.error("error: --from needs --repair");
      if (repair && at !== undefined && from === undefined) {
        command.error(
          "error: --repair drops segments from the newest commit only, so leave out --at",
        );
      }
      const progress = new Progress();
      const result = await checkIndex(location, {
        at,
        repair,
        from,
        signal,
        onProgress: ({ manifests, totalManifests }) =>
          progress.update(
            manifests / totalManifests,
            () => `${manifests} of ${totalManifests} manifests`,
          ),
      }).finally(() => progress.clear());
      await report(flags, result, () => describe(result, flags));
      if (remainingDamage(result).length > 0) process.exitCode = 1;
    });
};
