// Builds Pagefind's files, at its defaults: node pagefind.mjs FOLDER_OR_JSONL OUTPUT
import { readFileSync } from "node:fs";
import * as pagefind from "pagefind";

const [input, outputPath] = process.argv.slice(2);
const { index } = await pagefind.createIndex({ forceLanguage: "en" });
const results = [];
if (input.endsWith(".jsonl")) {
  const lines = readFileSync(input, "utf8").trimEnd().split("\n");
  const add = ({ id, title, body }) =>
    index.addCustomRecord({ url: `/${id}`, content: body, language: "en", meta: { title } });
  // In batches, so that the indexer never waits for this process.
  for (let i = 0; i < lines.length; i += 500)
    results.push(
      ...(await Promise.all(lines.slice(i, i + 500).map((line) => add(JSON.parse(line))))),
    );
} else results.push(await index.addDirectory({ path: input }));
results.push(await index.writeFiles({ outputPath }));
await pagefind.close();
const errors = results.flatMap((result) => result.errors);
if (errors.length > 0) throw new Error(errors.join("\n"));
