import type { CommitInfo, CommitRef, IndexInfo } from "../../index.js";
import {
  atOption,
  commitRef,
  duration,
  indexCommand,
  type JsonFlag,
  type Register,
  report,
  wholeNumber,
} from "../command.js";
import {
  addCommitFlags,
  type CommitFlags,
  commitOptions,
  describeCommit,
} from "../commit-flags.js";
import { openIndex } from "../open.js";
import { formatBytes, oneLine, plural, table, toJson } from "../output.js";
import { Progress } from "../progress.js";

function describeIndex(location: string, info: IndexInfo): string {
  const fields = Object.entries(info.schema).map(([name, { type, ...settings }]) => {
    const details = Object.entries(settings).map(([key, value]) => `${key} ${value}`);
    return [`  ${oneLine(name)}`, type, oneLine(details.join(", "))];
  });
  const segments = info.segments.map(({ name, maxDoc, deleted, bytes }) => [
    `  ${name}`,
    plural(maxDoc - deleted, "document"),
    `${deleted} deleted`,
    formatBytes(bytes),
  ]);
  const summary = table([
    [
      "Index",
      `${location} (${info.index}, format ${info.format}${info.replica ? ", a replica" : ""})`,
    ],
    [
      "Generation",
      `${info.generation}, ${info.time}${info.tags.map((tag) => `, tag ${tag}`).join("")}`,
    ],
    ["Holds", `${plural(info.documents, "document")}, ${formatBytes(info.bytes)}`],
    [
      "Retention",
      info.retentionMs === null
        ? "forever"
        : `${Number((info.retentionMs / 3_600_000).toPrecision(4))}h`,
    ],
  ]);
  const outdated = Object.entries(info.outdated ?? {}).map(([name, gain]) => [
    `  ${oneLine(name)}`,
    gain,
  ]);
  const advice = outdated.length > 0 && `Analyzed by an earlier release\n${table(outdated)}`;
  return [summary, "Fields", table(fields), advice, "Segments", table(segments)]
    .filter(Boolean)
    .join("\n");
}

function describeLog(commits: readonly CommitInfo[]): string {
  const rows = commits.map(({ generation, time, kind, documents, tags, userData }) =>
    [
      generation,
      time,
      kind,
      documents,
      tags.join(" "),
      userData ? oneLine(toJson(userData), 60) : "",
    ].map(String),
  );
  return table([["GENERATION", "TIME", "KIND", "DOCUMENTS", "TAGS", "DATA"], ...rows]);
}

export const historyCommands: Register = (program, signal) => {
  indexCommand(program, "info", "Show an index's size, schema and segments", ["varve info ./books"])
    .addOption(atOption())
    .action(async (location: string, flags: JsonFlag & { at?: CommitRef }) => {
      const index = await openIndex(location, { signal });
      const info = await index.info({ at: flags.at, signal });
      await report(flags, info, () => describeIndex(index.location, info));
    });

  indexCommand(program, "log", "List the retained commits, newest first", [
    "varve log ./books --limit 5",
  ])
    .option("--limit <n>", "how many commits to list (default: all)", wholeNumber(1))
    .action(async (location: string, flags: JsonFlag & { limit?: number }) => {
      const commits: CommitInfo[] = [];
      const progress = new Progress();
      for await (const commit of (await openIndex(location, { signal })).log({ signal })) {
        if (commits.push(commit) === flags.limit) break;
        progress.update(
          undefined,
          () => `${plural(commits.length, "commit")}, back to ${commit.time}`,
        );
      }
      progress.clear();
      await report(flags, commits, () => describeLog(commits));
    });

  indexCommand(program, "tag", "Name a commit, which keeps it for good", [
    "varve tag ./books v1",
    "varve tag ./books before-import --at 12",
    "varve tag ./books v1 --delete",
  ])
    .argument("<name>", "the tag")
    .addOption(atOption().conflicts("delete"))
    .option("--delete", "remove the tag")
    .action(
      async (
        location: string,
        tag: string,
        flags: JsonFlag & { at?: CommitRef; delete?: boolean },
      ) => {
        const index = await openIndex(location, { signal });
        if (flags.delete) {
          await index.untag(tag, { signal });
          return report(flags, { tag }, () => `Removed the tag ${tag}`);
        }
        const { generation } = await index.tag(tag, { at: flags.at, signal });
        return report(
          flags,
          { tag, generation },
          () => `Tagged generation ${generation} as ${tag}`,
        );
      },
    );

  const restoring = "Make an earlier commit's documents the newest again, as a new commit";
  addCommitFlags(indexCommand(program, "restore", restoring, ["varve restore ./books v1"]))
    .argument("<ref>", "a generation, a tag or an ISO 8601 time", commitRef)
    .action(async (location: string, at: CommitRef, flags: CommitFlags) => {
      const result = await (await openIndex(location, { signal })).restore(
        at,
        commitOptions(flags, signal),
      );
      await report(flags, result, () => describeCommit(flags, result, "Restored"));
    });

  indexCommand(
    program,
    "gc",
    "Remove commits that have outlived retention, and files that nothing needs",
    ["varve gc ./books --dry-run", "varve gc ./books --keep 1h"],
  )
    .option(
      "--keep <duration>",
      "keep commits superseded within this time, this once (default: the retention)",
      duration,
    )
    .option(
      "--retention <duration>",
      "store a new retention in the index first (a new index has 7d)",
      duration,
    )
    .option("--dry-run", "show what would be removed, and change nothing")
    .action(
      async (
        location: string,
        flags: JsonFlag & { keep?: string; retention?: string; dryRun?: boolean },
      ) => {
        const { retention, keep = retention, dryRun } = flags;
        const index = await openIndex(location, {
          retention: dryRun ? undefined : retention,
          signal,
        });
        const result = await index.gc({ keep, dryRun, signal });
        await report(flags, result, () => {
          const files = `${plural(result.files, "file")} (${formatBytes(result.bytes)})`;
          const removed = `${plural(result.manifests, "manifest")}, ${files} and ${plural(result.orphans, "orphan")}`;
          return `${dryRun ? "Would remove" : "Removed"} ${removed}. History begins at generation ${result.oldestGeneration}`;
        });
      },
    );
};
