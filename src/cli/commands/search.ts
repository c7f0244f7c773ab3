import type { CommitRef } from "../../commit/history.js";
import { openIndex } from "../../open.js";
import type { SearchResult } from "../../search/search.js";
import { atOption, indexCommand, type JsonFlag, type Register, report, wholeNumber } from "../command.js";
import { formatBytes, note, oneLine, plural, print, toJson } from "../output.js";

interface SearchFlags extends JsonFlag {
  limit?: number;
  at?: CommitRef;
  count?: boolean;
}

function describe({ hits, total }: SearchResult): string {
  const width = Math.max(40, (process.stdout.columns || 100) - 4);
  const lines = hits.flatMap(({ id, score, doc }) => [
    `${oneLine(id, width - 10)}  ${score.toFixed(3)}`,
    ...Object.entries(doc)
      .filter(([name]) => name !== "id")
      .slice(0, 6)
      .map(([name, value]) => `  ${oneLine(`${name}: ${typeof value === "string" ? value : toJson(value)}`, width)}`),
  ]);
  return [...lines, `${hits.length} of ${plural(total, "document")}`].join("\n");
}

export const searchCommand: Register = (program, signal) => {
  indexCommand(program, "search", "Show the best matches of a query", [
    `varve search ./books '+whale "white whale" -ship'`,
    "varve search s3://my-bucket/books whale --count",
  ])
    .argument("<query>", 'words, "phrases", +required, -excluded, field:value')
    .option("--limit <n>", "how many hits to show (default: 10)", wholeNumber(0))
    .addOption(atOption())
    .option("--count", "print only the number of matches")
    .action(async (location: string, query: string, flags: SearchFlags) => {
      const index = await openIndex(location, { signal });
      const source = flags.at === undefined ? index : await index.snapshot({ at: flags.at, signal });
      if (flags.count) return print(String(await source.count(query, { signal })));
      const result = await source.search(query, { limit: flags.limit, signal });
      await report(flags, result, () => describe(result));
      const { requests, rounds, bytes } = result.stats;
      if (!flags.json) note(`${plural(requests, "request")} in ${plural(rounds, "round")}, ${formatBytes(bytes)}`);
    });
};
