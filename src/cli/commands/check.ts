import type { Command } from "commander";
import type { CheckResult, CommitRef, Damage, Repair } from "../../index.js";
import {
  Cache,
  DATA,
  Io,
  loadMaintenance,
  ManifestLog,
  openDirectory,
  Store,
} from "../../internal.js";
import { quote } from "../../util/errors.js";
import { systemRuntime } from "../../util/runtime.js";
import { atOption, indexCommand, type JsonFlag, type Register, report } from "../command.js";
import { formatBytes, plural } from "../output.js";

type CheckFlags = JsonFlag & { at?: CommitRef; repair?: boolean; from?: string };

const SHOWN_IDS = 5;

const isInDataFile = ({ file }: Damage) => file.startsWith(DATA);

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

function describe(result: CheckResult): string {
  const { ok, generation, damage, repair, healed = [], unhealed = [] } = result;
  const held = [
    plural(result.segments, "segment"),
    plural(result.documents, "document"),
    formatBytes(result.bytes),
  ];
  const lines = [
    ...healed.map((file) => `Copied ${file} back from the replica`),
    ...damage.map(({ problem }) => problem),
    ...unhealed.map(({ file, reason }) => `Could not copy ${file} back: ${reason}`),
  ];
  if (generation !== undefined)
    lines.push(`Generation ${generation}: ${held.join(", ")}${ok ? ", no damage" : ""}`);
  if (repair) lines.push(...describeRepair(repair));
  if (!repair && damage.some(isInDataFile)) {
    lines.push(
      "--repair --from REPLICA copies damaged files back. --repair alone commits the index without them.",
    );
  }
  if (!damage.every(isInDataFile)) lines.push("--repair cannot mend a manifest.");
  return lines.join("\n");
}

export const checkCommand: Register = (program, signal) => {
  indexCommand(
    program,
    "check",
    "Verify every checksum and structure, and exit 1 if anything is damaged",
    ["varve check ./books", "varve check s3://my-bucket/books --repair --from az://backup/books"],
  )
    .addOption(atOption())
    .option("--repair", "commit the index without its damaged segments; no file is deleted")
    .option(
      "--from <replica>",
      "with --repair: copy damaged files back from this replica, and drop nothing",
    )
    .action(async (location: string, flags: CheckFlags, command: Command) => {
      const { at, repair, from } = flags;
      if (from !== undefined && !repair) command.error("error: --from needs --repair");
      if (repair && at !== undefined && from === undefined) {
        command.error(
          "error: --repair drops segments from the newest commit only, so leave out --at",
        );
      }
      // Opening the index would stop at a damaged manifest, and at a custom analyzer, which no
      // check needs.
      const manifestLog = new ManifestLog(
        new Store(await openDirectory(location), new Cache(0), systemRuntime),
      );
      const replica = from === undefined ? undefined : await openDirectory(from);
      const { checkIndex } = await loadMaintenance();
      const result = await checkIndex(manifestLog, { at, repair, from }, new Io(signal), replica);
      await report(flags, result, () => describe(result));
      const mended = result.repair && result.damage.every(isInDataFile);
      if (!result.ok && !mended) process.exitCode = 1;
    });
};
