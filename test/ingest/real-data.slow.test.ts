// Adds other people's data with no flags, and compares the index with a plain reading of the files.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "csv-parse/sync";
import { parquetReadObjects } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { describe, expect, test } from "vitest";
import { findInputs } from "../../src/ingest/inputs.js";
import { readInput } from "../../src/ingest/read.js";
import { add, jsonLines } from "./support.js";

const MODULES = fileURLToPath(new URL("../../node_modules", import.meta.url));
const VEGA = join(MODULES, "vega-datasets/data");
const WEBHOOKS = join(MODULES, "@octokit/webhooks-examples/api.github.com/index.json");

const NUMBER = /^-?(0|[1-9]\d*|(?=\.))(\.\d+)?(e[+-]?\d+)?$/i;
const DATE = /^(\d{4}[-/]\d\d[-/]\d\d|\w{3} \d\d? \d{4}|\d\d\/\d\d\/\d{4})/;

const isPresent = (value) => value !== null && value !== undefined && value !== "";
const timeOf = (text) =>
  Date.parse(/^\d{4}-/.test(text) ? text.replace(/T[\d:.]+$/, "$&Z") : `${text} UTC`);

/** The records of a file. Of those with the same id, the last counts, as everywhere in Varve. */
function recordsOf(name) {
  const text = readFileSync(join(VEGA, name), "utf8");
  const parsed = name.endsWith(".json")
    ? JSON.parse(text)
    : parse(text, {
        columns: (names) =>
          names.map((each) => (/[a-z][A-Z]/.test(each) ? each : each.toLowerCase())),
        delimiter: name.endsWith(".tsv") ? "\t" : ",",
        bom: true,
      });
  const records = [parsed.features ?? parsed].flat();
  const last = new Map(records.map((record, i) => [record.id ?? Symbol(), i]));
  return [...last.values()].sort((a, b) => a - b).map((i) => records[i]);
}

/** Whether a stored value is what its cell says. */
function isSame(value, cell) {
  if (typeof value === "number") return value === Number(cell);
  return (value ?? "") === cell || (DATE.test(cell) && timeOf(value) === timeOf(cell));
}

/** The plain values of the records, as a list for each record, by dotted name. */
function columnsOf(records) {
  const columns = new Map();
  const visit = (value, name, row) => {
    if (Array.isArray(value)) for (const item of value) visit(item, name, row);
    else if (value && typeof value === "object")
      for (const key in value) visit(value[key], name ? `${name}.${key}` : key, row);
    else if (isPresent(value)) {
      if (!columns.has(name)) columns.set(name, []);
      columns.get(name)[row] ??= [];
      columns.get(name)[row].push(value);
    }
  };
  for (const [row, record] of records.entries()) visit(record, "", row);
  columns.delete("id");
  return columns;
}

describe("vega-datasets", () => {
  const names = readdirSync(VEGA).filter((name) => /\.(csv|tsv|json)$/.test(name));

  test.each(names)("%s keeps its values, and answers a range on each column", async (name) => {
    const records = recordsOf(name);
    const { docs, index } = await add({}, { paths: [join(VEGA, name)] });
    expect(docs).toHaveLength(records.length);
    const changed = docs.findIndex(({ id, ...doc }, i) => {
      const { id: own = id, ...record } = records[i];
      if (id !== String(own)) return true;
      if (name.endsWith(".json")) return JSON.stringify(doc) !== JSON.stringify(record);
      return Object.entries(record).some(([key, cell]) => !isSame(doc[key], cell));
    });
    expect(docs[changed], JSON.stringify(records[changed])).toBeUndefined();

    for (const [field, rows] of columnsOf(records)) {
      const values = rows.flat();
      const isDate = values.every((value) => DATE.test(value));
      if (!isDate && !values.every((value) => NUMBER.test(value))) continue;
      const numberOf = isDate ? timeOf : Number;
      const bound = Float64Array.from(values, numberOf).sort()[values.length >> 1];
      const expected = rows.filter((row) => row.some((value) => numberOf(value) >= bound)).length;
      const spelled = isDate ? new Date(bound).toISOString() : bound;
      const query = `${field.replace(/[^\w.]/g, "\\$&")}:["${spelled}" TO *]`;
      expect(await index.count(query), query).toBe(expected);
    }
  });

  test("flights-3m.parquet begins with the rows that the library alone gives", async () => {
    const path = join(VEGA, "flights-3m.parquet");
    const [input] = await findInputs([path], undefined, new AbortController().signal, () => {});
    const wanted = { rowStart: 0, rowEnd: 5000 };
    const first = [];
    for await (const batch of readInput(input, { options: {}, onBytes() {} })) {
      if (first.push(...batch) >= wanted.rowEnd) break;
    }
    const file = new Uint8Array(readFileSync(path)).buffer;
    const rows = await parquetReadObjects({ file, compressors, ...wanted });
    expect(first.map(({ doc }) => ({ ...doc.doc, date: new Date(doc.doc.date) }))).toEqual(
      rows.map((row) => ({ ...row, delay: Number(row.delay), distance: Number(row.distance) })),
    );
  });
});

describe("GitHub's webhook examples", () => {
  const events = JSON.parse(readFileSync(WEBHOOKS, "utf8"));
  const payloads = events.flatMap(({ examples }) => examples);

  async function expectAll({ docs, index }) {
    const restored = docs.map(({ id: _, original_id: id, ...rest }) =>
      id ? { id, ...rest } : rest,
    );
    // Merges change the order of documents.
    const sorted = (list) => list.map((each) => JSON.stringify(each)).sort();
    expect(sorted(restored).join() === sorted(payloads).join()).toBe(true);
    for (const [field, rows] of columnsOf(payloads)) {
      // Each name is asked for a value that has a word in it.
      const value = rows.flat().find((each) => /[a-z\d]/i.test(each));
      if (value === undefined || String(value).length > 200) continue;
      const query = `${field.replace(/[^\w.]/g, "\\$&")}:"${String(value).replace(/["\\]/g, "\\$&")}"`;
      const holders = rows.filter((row) => row.includes(value)).length;
      expect(await index.count(query), query).toBeGreaterThanOrEqual(holders);
    }
  }

  test("go in at once, and every name can be searched", async () => {
    await expectAll(await add({}, { paths: [WEBHOOKS], records: "examples", id: false }));
  });

  test("go in event by event, and every name can be searched", async () => {
    let into = null;
    for (const { examples } of events.filter((event) => event.examples.length > 0))
      into = await add({ "e.jsonl": jsonLines(examples) }, { into, id: false });
    await expectAll(into);
  });

  test("go in as the one file that they come in", async () => {
    const { docs } = await add({}, { paths: [WEBHOOKS] });
    expect(docs.map(({ id: _, ...event }) => event)).toEqual(events);
  });
});
