// The writer: memory against its budget and its own count, bytes written, merging, and the cost of updates.
import { deepStrictEqual } from "node:assert";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { openIndex } from "../../../dist/index.js";
import { bodySchema, corpus } from "../corpus.mjs";
import { measure, varve } from "../measure.mjs";
import { ROOT, scratch, sizeOf } from "../setup.mjs";
import { SHAPES } from "../writer-memory.mjs";

const MB = 2 ** 20;
const BUDGET_MB = 32;
const UPDATED_DOCS = 2_000_000;
const UPDATE_BUDGET_MB = 16;

/** Makes a process end its output with all the bytes that it has written, as the kernel counted them. */
const COUNT_WRITES = `--import=data:text/javascript,${encodeURIComponent(
  'import { readFileSync } from "node:fs";' +
    'process.on("exit", () => console.log(/wchar: \\d+/.exec(readFileSync("/proc/self/io", "utf8"))[0]));',
)}`;

const json = async (running) => JSON.parse((await running).stdout);
const probe = (...args) =>
  json(
    measure([
      process.execPath,
      "--expose-gc",
      join(ROOT, "scripts/bench/writer-memory.mjs"),
      ...args.map(String),
    ]),
  );

async function addInBudget(report, scale) {
  const folder = scratch(`writer-${scale}`);
  const args = [
    "add",
    folder,
    corpus({ scale }),
    "--schema",
    bodySchema(),
    "--ram-budget",
    String(BUDGET_MB),
  ];
  const { seconds, peakMb, stdout } = await varve(args, { env: { NODE_OPTIONS: COUNT_WRITES } });
  const { bytes, segments } = await json(varve(["info", folder, "--json"]));
  const { stats } = await json(varve(["search", folder, "white whale", "--json"]));
  const written = Number(/wchar: (\d+)/.exec(stdout)[1]) / bytes;
  report.target(`Peak MB of add --ram-budget ${BUDGET_MB}, corpus × ${scale}`, peakMb, {
    atMost: 300,
  });
  const row = {
    "Corpus ×": scale,
    Seconds: seconds,
    "Peak MB": peakMb,
    "Index MB": bytes / 1e6,
    "Written ÷ index": written,
    Segments: segments.length,
    "Cold rounds": stats.rounds,
  };
  return { folder, written, rounds: stats.rounds, row };
}

async function merging(report, { folder, row }) {
  const count = () => json(varve(["search", folder, '"of the" whale', "--count"]));
  const before = await count();
  const { seconds, peakMb } = await varve(["merge", folder]);
  deepStrictEqual(await count(), before);
  report.table("Merging to one segment", [
    {
      Segments: row.Segments,
      Seconds: seconds,
      "÷ indexing": seconds / row.Seconds,
      "Peak MB": peakMb,
    },
  ]);
}

/** Each document gets a value of its own. */
async function updateSizes(report, folder) {
  const index = await openIndex(folder);
  await index.addFields({ price: "number", rank: "number" });
  const { documents, bytes } = await index.info();
  const fields = { price: (id) => ((id * 7919) % 100_000) / 100, rank: (id) => Math.sin(id) };
  for (const [field, valueFor] of Object.entries(fields)) {
    const before = sizeOf(folder);
    const writer = await index.writer();
    for (let id = 0; id < documents; id++)
      if (id % 10 > 0) await writer.update(String(id), { [field]: valueFor(id) });
    await writer.close();
    deepStrictEqual((await index.get("4321"))[field], valueFor(4321));
    const kind = field === "price" ? "a price" : "a full double";
    report.target(
      `Growth in % from updating ${kind} on nine in ten`,
      (100 * (sizeOf(folder) - before)) / bytes,
      {
        atMost: 5,
      },
    );
  }
}

async function countedMemory(report) {
  const rows = [];
  for (const shape of Object.keys(SHAPES)) {
    for (const { counted, held } of await probe("buffered", scratch("writer-shape"), shape)) {
      rows.push({
        Buffered: shape,
        "Counted MB": counted / MB,
        "Held MB": held / MB,
        "Error %": 100 * (counted / held - 1),
      });
    }
  }
  report.table("ramBytesUsed beside the heap and buffers that outlive a collection", rows);
  const worst = Math.max(...rows.map((row) => Math.abs(row["Error %"])));
  report.target("Worst error of ramBytesUsed in %", worst, { atMost: 20 });
}

async function largeUpdate(report) {
  const folder = scratch("writer-update");
  const writer = await (
    await openIndex(folder, { schema: { n: "number", tag: "keyword" } })
  ).writer({
    ramBudgetMb: 512,
  });
  for (let n = 0; n < UPDATED_DOCS; n++) await writer.put({ id: String(n), n, tag: `t${n % 10}` });
  await writer.merge();
  for (const [kind, values] of Object.entries({ number: { n: 1 }, keyword: { tag: "all" } })) {
    const { updated, peak } = await probe(
      "updating",
      folder,
      UPDATE_BUDGET_MB,
      JSON.stringify(values),
    );
    deepStrictEqual(updated, UPDATED_DOCS);
    const measured = `MB held while one query updates a ${kind} on ${UPDATED_DOCS / 1e6} million documents`;
    report.target(measured, peak / MB, { atMost: UPDATE_BUDGET_MB });
  }
  rmSync(folder, { recursive: true });
}

export default async function writer(report, { scale }) {
  const runs = [];
  for (const each of new Set([1, scale])) runs.push(await addInBudget(report, each));
  const [small, large = small] = runs;
  report.table(
    `varve add --ram-budget ${BUDGET_MB}`,
    runs.map(({ row }) => row),
  );
  report.target(`Bytes written ÷ final size, corpus × ${scale}`, large.written, { atMost: 4 });
  report.target(`Cold rounds, corpus × ${scale}`, large.rounds, { atMost: small.rounds });
  await merging(report, small);
  await updateSizes(report, small.folder);
  for (const { folder } of runs) rmSync(folder, { recursive: true });
  await countedMemory(report);
  await largeUpdate(report);
}
