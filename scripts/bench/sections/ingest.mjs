// What each format costs `varve add`, on the same documents.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { bodySchema, corpus } from "../corpus.mjs";
import { varve } from "../measure.mjs";
import { scratch } from "../setup.mjs";

export default async function ingest(report) {
  const folder = scratch("ingest");
  const text = readFileSync(corpus(), "utf8");
  const lines = text.trimEnd().split("\n");
  const rowOf = (line) =>
    Object.values(JSON.parse(line))
      .map((cell) => `"${cell.replaceAll('"', '""')}"`)
      .join(",");
  const schema = ["--schema", bodySchema()];
  const csv = () => `id,title,body\n${lines.map(rowOf).join("\n")}`;
  const rows = [];
  for (const [input, name, content, flags] of [
    ["JSON Lines", "a.jsonl", () => text, schema],
    ["JSON Lines, with the schema inferred", "b.jsonl", () => text, []],
    ["JSON Lines, gzip", "c.jsonl.gz", () => gzipSync(text, { level: 1 }), schema],
    ["JSON array", "d.json", () => `[${lines.join(",")}]`, schema],
    ["CSV", "e.csv", csv, schema],
    ["CSV, with the schema inferred", "f.csv", csv, []],
  ]) {
    const file = join(folder, name);
    writeFileSync(file, content());
    const { seconds, peakMb, stdout } = await varve([
      "add",
      `${file}.index`,
      file,
      ...flags,
      "--threads",
      "1",
      "--json",
    ]);
    if (JSON.parse(stdout).added !== lines.length)
      throw new Error(`${input} lost documents: ${stdout}`);
    rows.push({ Input: input, Seconds: seconds, "Peak MB": peakMb });
  }
  report.table(`varve add, ${lines.length} documents, one thread`, rows);
  const seconds = (input) => rows.find((row) => row.Input === input).Seconds;
  for (const how of ["", ", with the schema inferred"]) {
    const ratio = seconds(`CSV${how}`) / seconds(`JSON Lines${how}`);
    report.target(`Time for CSV ÷ for JSON Lines${how}`, ratio, { atMost: 1.5 });
  }
}
