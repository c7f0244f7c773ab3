// Measures what a writer really holds. Each case gets a process of its own, started with --expose-gc.
import { readFileSync } from "node:fs";
import { openIndex } from "../../dist/index.js";
import { corpus } from "./corpus.mjs";

const MB = 2 ** 20;

/** Scatters the whole numbers, the same way in every run. */
const noise = (n) => (Math.imul(n ^ (n >>> 13), 0x9e3779b1) >>> 0) / 2 ** 32;
const token = (n) => (noise(n) * 2 ** 52).toString(36);
const times = (length, make) => Array.from({ length }, (_, i) => make(i));

function entries(plain) {
  const lines = readFileSync(corpus({ plain }));
  let start = 0;
  return () => {
    const end = lines.indexOf(10, start);
    const doc = JSON.parse(lines.toString("utf8", start, end));
    start = (end + 1) % lines.length;
    return doc;
  };
}

const puts = (schema, docs) => ({
  schema,
  changes() {
    const doc = docs();
    return (writer, i) => writer.put(doc(i));
  },
});
const edits = (change) => ({ schema: { price: "number", tag: "keyword" }, changes: () => change });
const COLUMNS = Object.fromEntries(times(40, (f) => [`f${f}`, f % 2 ? "number" : "keyword"]));

export const SHAPES = {
  "Dictionary entries": puts({ body: "text" }, () => entries(true)),
  "Stemmed, with offsets": puts(
    { body: { type: "text", analyzer: "english", offsets: true } },
    () => entries(false),
  ),
  "Long documents": puts({ body: "text" }, () => {
    const next = entries(true);
    return () => ({ body: times(400, () => next().body).join(" ") });
  }),
  "Ids alone": puts({}, () => () => ({})),
  "Log lines of unique tokens": puts({ line: "text", trace: "keyword", at: "date" }, () => (i) => ({
    line: `GET /${token(i)} by ${token(~i)}`,
    trace: token(3 * i),
    at: new Date(1.7e12 + 37 * i),
  })),
  "Forty columns": puts(
    COLUMNS,
    () => (i) =>
      Object.fromEntries(
        times(40, (f) => [`f${f}`, f % 2 ? noise(40 * i + f) : token(((40 * i) % 999) + f)]),
      ),
  ),
  "Vectors of 384": puts({ v: { type: "vector", dimensions: 384 } }, () => (i) => ({
    v: Float32Array.from({ length: 384 }, (_, d) => noise(384 * i + d) - 0.5),
  })),
  "Deletes by id": edits((writer, i) => writer.delete(token(i))),
  "Deletes by query": edits((writer, i) => writer.deleteByQuery(`tag:${token(i)}`)),
  "Updates by id": edits((writer, i) =>
    writer.update(token(i), { price: noise(i), tag: token(i % 50) }),
  ),
};

function held() {
  // The second collection finishes freeing the buffers that the first has found.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** What is counted and what is held, as the buffer grows. */
async function buffered(folder, shape) {
  const index = await openIndex(folder, { schema: SHAPES[shape].schema });
  const change = SHAPES[shape].changes();
  let i = 0;
  const fill = async (writer, mb) => {
    while (i % 8 > 0 || writer.ramBytesUsed < mb * MB) await change(writer, i++);
  };
  // Code and shared scratch space come into being with a first writer, and are no part of any.
  const first = await index.writer();
  await fill(first, 2);
  await first.rollback();
  const before = held();
  const writer = await index.writer({ ramBudgetMb: 1024 });
  const samples = [];
  for (const mb of [4, 12]) {
    await fill(writer, mb);
    samples.push({ counted: writer.ramBytesUsed, held: held() - before });
  }
  return samples;
}

/** The most that is held, beyond what was before, while one query updates every document. */
async function updating(folder, budget, values) {
  const index = await openIndex(folder, { cacheMb: 1 });
  const writer = await index.writer({ ramBudgetMb: Number(budget) });
  const before = held();
  let peak = 0;
  const sampling = setInterval(() => {
    peak = Math.max(peak, held() - before);
  }, 1);
  await writer.updateByQuery({ all: {} }, JSON.parse(values));
  const { updated } = await writer.commit();
  clearInterval(sampling);
  return { updated, peak };
}

if (process.argv[1] === import.meta.filename) {
  const [command, ...args] = process.argv.slice(2);
  console.log(JSON.stringify(await { buffered, updating }[command](...args)));
}
