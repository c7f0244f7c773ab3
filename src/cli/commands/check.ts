import { Option } from "commander";
import { Chain } from "../../commit/chain.js";
import type { CommitRef } from "../../commit/history.js";
import { openDirectory } from "../../location.js";
import { type CheckResult, checkIndex } from "../../maintenance/check.js";
import type { Repair } from "../../maintenance/repair.js";
import { Cache } from "../../store/cache.js";
import { quote } from "../../store/errors.js";
import { Io } from "../../store/io.js";
import { systemRuntime } from "../../store/runtime.js";
import { Store } from "../../store/store.js";
import { atOption, indexCommand, type JsonFlag, type Register, report } from "../command.js";
import { formatBytes, plural } from "../output.js";

const SHOWN_IDS = 5;

function describeRepair({ generation, tag, lost }: Repair): string[] {
  const segments = lost.map(({ segment, documents, ids }) => {
    const more = ids.length > SHOWN_IDS ? ` and ${ids.length - SHOWN_IDS} more that --json lists` : "";
    const named = ids.length > 0 ? `${ids.slice(0, SHOWN_IDS).map(quote).join(", ")}${more}` : "no id can be read";
    return `Lost ${plural(documents, "document")} with ${segment}: ${named}`;
  });
  return [
    ...segments,
    `Committed generation ${generation} without ${plural(lost.length, "segment")}.`,
    `Nothing was deleted: the tag ${tag} keeps the damaged commit until you remove it.`,
  ];
}

function describe(result: CheckResult, repairing: boolean): string {
  const { ok, generation, damage, repair } = result;
  const held = [plural(result.segments, "segment"), plural(result.documents, "document"), formatBytes(result.bytes)];
  const lines = damage.map(({ problem }) => problem);
  if (generation !== undefined) lines.push(`Generation ${generation}: ${held.join(", ")}${ok ? ", no damage" : ""}`);
  if (repair) lines.push(...describeRepair(repair));
  if (!repairing && damage.some(({ segment }) => segment)) {
    lines.push("--repair commits the index without its damaged segments, and deletes nothing.");
  }
  if (damage.some(({ segment }) => !segment)) lines.push("Dropping segments cannot mend a manifest.");
  return lines.join("\n");
}

export const checkCommand: Register = (program, signal) => {
  indexCommand(program, "check", "Verify every checksum and structure, and exit 1 if anything is damaged", [
    "varve check ./books",
    "varve check s3://my-bucket/books --repair",
  ])
    .addOption(atOption())
    .addOption(new Option("--repair", "commit the index without its damaged segments").conflicts("at"))
    .action(async (location: string, flags: JsonFlag & { at?: CommitRef; repair?: boolean }) => {
      // Opening the index would stop at a damaged manifest, and at a custom analyzer, which no check needs.
      const chain = new Chain(new Store(await openDirectory(location), new Cache(0), systemRuntime));
      const { at, repair = false } = flags;
      const result = await checkIndex(chain, { at, repair }, new Io(signal));
      await report(flags, result, () => describe(result, repair));
      const mended = repair && result.damage.every(({ segment }) => segment !== undefined);
      if (!result.ok && !mended) process.exitCode = 1;
    });
};
