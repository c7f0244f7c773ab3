// Runs the sections of the benchmark one after another. Each exports `default async (report, options)`, and throws
// if an answer is wrong. A target that is missed is reported, and is no failure.
import { readdirSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { ISOLATED_ENV } from "../../test/support/servers.mjs";
import { Report } from "./report.mjs";
import "./setup.mjs";

const all = readdirSync(new URL("sections", import.meta.url)).map((file) =>
  file.replace(/\.mjs$/, ""),
);
const USAGE = `npm run bench -- [SECTION...] [options]      sections: ${all.join(", ")}
  --queries FILE    JSON Lines with a "query" each, and optionally Lucene's "total", "ids" and "scores"
  --seed N          draws the queries from the corpus, when no file is given (default: 1)
  --scale N         the size of the large corpus, in copies (default: 10)
  --engines A,B     only these peers beside Varve
  --cranfield DIR   the Cranfield collection: docs.jsonl, queries.jsonl and qrels.tsv
  --documents N,M   the sizes of the generated archives (default: 1e6,1e7)
  --slice N         the static section takes every Nth entry of the dictionary (default: 1)
  --baseline DIR    another built checkout of Varve, to measure beside this one
  --reuse           keeps the archives that an earlier run has built, with its figures
  --logs FILE       a real log, for the sizes of stored documents (default: /var/log/dpkg.log)
  --json FILE       also writes all figures to this file`;

const text = { type: "string" };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    queries: text,
    seed: text,
    scale: text,
    engines: text,
    cranfield: text,
    documents: text,
    slice: text,
    baseline: text,
    reuse: { type: "boolean" },
    logs: text,
    json: text,
    help: { type: "boolean" },
  },
});
if (values.help || positionals.some((name) => !all.includes(name))) {
  console.log(USAGE);
  process.exit(values.help ? 0 : 2);
}
Object.assign(process.env, ISOLATED_ENV);
// Reading extra certificates adds the same time to every start of Node, which hides the differences.
delete process.env.NODE_EXTRA_CA_CERTS;
const options = { ...values, seed: Number(values.seed ?? 1), scale: Number(values.scale ?? 10) };

const machine = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`;
console.log(machine);
const sections = {};
for (const name of positionals.length > 0 ? positionals : all) {
  console.log(`\n## ${name}`);
  const [report, began] = [new Report(), performance.now()];
  await (await import(`./sections/${name}.mjs`)).default(report, options);
  if (report.targets.length > 0) report.table("Targets", report.targets);
  report.note(`The section took ${Math.round((performance.now() - began) / 1000)} s.`);
  sections[name] = report.tables;
  if (options.json) writeFileSync(options.json, JSON.stringify({ machine, sections }, null, 2));
}
