import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { Text } from "../../src/ingest/encoding.js";
import { toJson } from "../../src/ingest/exact-json.js";
import { readJsonLines } from "../../src/ingest/json-lines.js";
import { readJsonValues } from "../../src/ingest/json-values.js";
import { readLog } from "../../src/ingest/logs/log.js";
import { readInput } from "../../src/ingest/read.js";
import { UnreadableError } from "../../src/ingest/records.js";
import { Spool } from "../../src/ingest/spool.js";
import { readRows } from "../../src/ingest/tables/rows.js";
import { all } from "../support/helpers.js";
import { seeded } from "../support/random.js";
import { parquet, workbookParts, zip } from "./binary-files.js";
import { inChunks, utf16 } from "./support.js";

const SEEDS = Array.from(
  { length: Number(process.env.VARVE_FUZZ_SEEDS ?? 150) },
  (_, seed) => seed,
);
const PIECES = [...'ab1 ,;"\\[]{}:\n\té€😀', "9007199254740993"];

const textOf = (random) => random.times(random.int(0, 8), () => random.pick(PIECES)).join("");

function anyValue(random, depth = 0) {
  const members = () =>
    random.times(random.int(0, 3), () => [textOf(random), anyValue(random, depth + 1)]);
  return random.pick([
    () => (depth < 3 ? Object.fromEntries(members()) : null),
    () => (depth < 3 ? members().map(([, value]) => value) : true),
    () => textOf(random) + (random.chance(0.1) ? "\ud800" : ""),
    () => random.int(-999, 999) / 8,
    () => 2n ** 53n + BigInt(random.int(1, 999)),
  ])();
}

/** The text as some program might save it, in chunks that end anywhere. */
function saved(random, text) {
  const ended = text.replaceAll("\n", random.pick(["\n", "\r\n", "\r"]));
  const bytes = random.pick([ended, `\ufeff${ended}`, utf16(ended)]);
  return new Text(
    inChunks(bytes, () => random.int(1, 300)),
    { notify: (message) => expect.fail(message) },
  );
}

async function* recut(random, text) {
  yield* inChunks(Buffer.concat(await all(saved(random, text))), () => random.int(1, 20));
}

test("JSON comes back whole, with its lines, wherever the chunks end", async () => {
  for (const seed of SEEDS) {
    const random = seeded(seed);
    const docs = random.times(random.int(0, 40), () => ({ v: anyValue(random) }));
    const texts = docs.map((doc) => toJson(doc));
    const other = toJson({ in: { é: [anyValue(random)] } });
    const expected = docs.map((doc, i) => [i + 1, doc]);
    for (const [reader, text] of [
      [readJsonLines, texts.join("\n")],
      [readJsonValues, `[${texts.join(",\n")}]`],
      [
        (chunks) => readJsonValues(chunks, "in.é"),
        `{"x":${other},"in":{"é":[${texts.join(",\n")}],"y":${other}}}`,
      ],
    ]) {
      const records = (await all(reader(recut(random, text)))).flat();
      expect(
        records.map(({ line, doc }) => [line, doc.doc]),
        `seed ${seed}`,
      ).toEqual(expected);
    }
  }
});

test("cells come back whole, with their lines, wherever the chunks end", async () => {
  for (const seed of SEEDS) {
    const random = seeded(seed);
    const rows = random.times(random.int(1, 10), () =>
      random.times(3, () => `${textOf(random)}x${textOf(random)}`),
    );
    const texts = rows.map(
      (cells) => `${cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(";")}\n`,
    );
    const found = (
      await all(readRows(recut(random, texts.join("")), { delimiter: ";", quotes: true }))
    ).flat();
    const lineOf = (i) => texts.slice(0, i).join("").split("\n").length;
    expect(found, `seed ${seed}`).toEqual(rows.map((cells, i) => ({ line: lineOf(i), cells })));
  }
});

test("any mix of cells and quotation marks is split as the reference parser splits it", async () => {
  let compared = 0;
  for (const seed of SEEDS) {
    const random = seeded(seed);
    const text = random
      .times(random.int(1, 25), () => random.pick([...'aaé,,"\n', '","']))
      .join("");
    const found = await all(readRows([Buffer.from(text)], { delimiter: ",", quotes: true })).catch(
      () => "open",
    );
    let expected = "open";
    try {
      expected = parse(text, { relax_quotes: true, relax_column_count: true });
    } catch (error) {
      expect(error.code).toBe("CSV_QUOTE_NOT_CLOSED");
    }
    if (expected === "open" || found === "open") expect(found, text).toBe(expected);
    else {
      expect(found.flat().length, text).toBe(expected.length);
      for (const [i, { cells }] of found.flat().entries()) {
        if (cells)
          expect(cells, text).toEqual(expected[i].map((cell) => (cell.trim() ? cell : "")));
        if (cells) compared++;
      }
    }
  }
  expect(compared).toBeGreaterThan(SEEDS.length / 2);
});

test("a log's entries hold all its text, wherever the chunks end", async () => {
  const starts = ["2024-03-04 13:05:09 ", "\tat ", "ERROR ", "Traceback (", "x"];
  for (const seed of SEEDS) {
    const random = seeded(seed);
    const lines = random.times(
      random.int(1, 30),
      () => `${random.pick(starts)}${textOf(random).replaceAll("\n", "")}.`,
    );
    const context = { input: {}, options: {}, notify() {}, warn() {}, isDamaged: () => false };
    const records = (await all(readLog(recut(random, lines.join("\n")), context))).flat();
    expect(records.map(({ doc }) => doc.doc.message).join("\n"), `seed ${seed}`).toBe(
      lines.join("\n"),
    );
    for (const { line, doc } of records)
      expect(doc.doc.message.split("\n")[0]).toBe(lines[line - 1]);
  }
});

const SAMPLES = {
  json: '[{"a":[1,{"b":"c\\"é"}]},\n{"n":12345678901234567890}]',
  jsonl: '{"a":[1,{"b":"c\\"é"}]}\n{"n":12345678901234567890}\n',
  csv: 'Title\n\nid;n;d\n"a\nb";1,5;3/4/24\nc;2;4 Mar 2024\n',
  markdown: '---\ntitle: "a"\nl: [1, b]\nm:\n - c\n---\n# é\n',
  html: "<meta charset=gbk><title>a</title><h1>b<svg><p>&amp;</h1>",
};

const sheet = '<row><c t="s"><v>0</v></c></row><row r="2"><c r="A2" s="1"><v>45000</v></c></row>';
const PARTS = workbookParts(sheet, { strings: "<si><t>day</t></si>" });
const columnData = [
  { name: "a", data: ["x", "x", null, "x", "yy", "x"] },
  { name: "n", data: [1n, 2n, 3n, null, 5n, 6n] },
  { name: "l", data: [[1], [], null, [2, 3], [4], [5]] },
];

/** A format, a sample of it, and what makes a file of the sample once that has been damaged. */
const CASES = [
  ...Object.entries(SAMPLES),
  ["jsonl", '{"Records":[{"a":"]"},{"b":{"$date":{"$numberLong":"1"}}}]}\n{"Records":[]}'],
  ["jsonl", '{"index":{"_id":1}}\n{"a":1}\n{"update":{"_id":1}}\n{"doc":{}}\n{"delete":{"_id":1}}'],
  ["markdown", '+++\ntitle = "a"\nat = 2024-03-04T05:06:07Z\n[b]\nc = [1, {d = 2}]\n+++\nText'],
  ["markdown", "---\na: &x {b: [1]}\nc: *x\nd: >-\n  e\n? [f]\n: g\n---\nText"],
  ["html", "<nav>a</nav><main><ruby>b<rp>(<rt>c<rb>d</ruby></main>"],
  ["log", "Mar  4 13:05:09 h p[1]: é\n\tat a\n3/4/24 1:05:09 PM [warn] b\n1709557509.123 c"],
  ["parquet", parquet({ columnData, rowGroupSize: 4 })],
  ["parquet", parquet({ columnData, codec: "UNCOMPRESSED" })],
  ["xlsx", zip(PARTS)],
  ...["xl/sheet.xml", "xl/styles.xml"].map((part) => [
    "xlsx",
    PARTS[part],
    (bytes) => zip({ ...PARTS, [part]: bytes }),
  ]),
];

test("a damaged file gives records or a refusal, never a crash, and an array is never half accepted", async () => {
  const outcomes = new Set();
  for (const seed of SEEDS) {
    for (const [format, sample, pack = (bytes) => bytes] of CASES) {
      const random = seeded(seed);
      const bytes = [...Buffer.from(sample)];
      random.times(random.int(1, 4), () => {
        const inserted = random.times(random.int(0, 2), () =>
          random.chance(0.8) ? random.pick(bytes) : random.int(0, 255),
        );
        // A binary file whose length changes is refused at once, by its offsets.
        const removed = typeof sample === "string" ? random.int(0, 3) : inserted.length;
        bytes.splice(random.int(0, bytes.length), removed, ...inserted);
      });
      const file = Buffer.from(pack(bytes));
      const input = {
        format,
        inFolder: true,
        id: "f",
        size: file.length,
        read: () => inChunks(file, () => random.int(1, 40)),
        range: (start, end) => inChunks(file.subarray(start, end), () => 1000),
      };
      const reading = readInput(input, {
        options: {},
        known: [],
        again: false,
        notify() {},
        warn() {},
        onBytes() {},
      });
      const outcome = await all(reading).catch((error) => error);
      if (!Array.isArray(outcome))
        expect(outcome, `${format}, seed ${seed}`).toBeInstanceOf(UnreadableError);
      outcomes.add(Array.isArray(outcome));
      const text = `${Buffer.from(bytes)}`;
      if (
        format === "json" &&
        text[0] === "[" &&
        Array.isArray(outcome) &&
        outcome.flat().every(({ doc }) => doc?.doc instanceof Object)
      ) {
        expect(outcome.flat().length, `seed ${seed}`).toBe(
          JSON.parse(text.replace(/,\s*\]$/, "]")).length,
        );
      }
    }
  }
  expect(outcomes.size).toBe(2);
});

test.each([
  ["a line", readJsonLines, '{"a":"', '"}\n{"b":1}\n'],
  ["an element", readJsonValues, '[{"a":"', '"},\n{"b":1}]'],
])(
  "%s over the size limit is refused before it ends, and the next is read",
  async (_, reader, before, after) => {
    const megabyte = Buffer.alloc(2 ** 20, "x");
    let sent = 0;
    async function* chunks() {
      yield Buffer.from(before);
      for (; sent < 70; sent++) yield megabyte;
      yield Buffer.from(after);
    }
    const seen = [];
    for await (const batch of reader(chunks()))
      for (const { line, problem, doc } of batch) seen.push([sent, line, problem ?? doc.doc]);
    expect(seen).toEqual([
      [63, 1, expect.stringContaining("67108864 bytes")],
      [70, 2, { b: 1 }],
    ]);
  },
);

test("a pipe gives the same bytes again, after a reading that was given up and beyond what memory holds", async () => {
  const bytes = Buffer.from(Uint32Array.from({ length: 1_500_000 }, (_, i) => i).buffer);
  const spool = new Spool(inChunks(bytes, () => 100_001));
  const abandoned = spool.read(true)[Symbol.asyncIterator]();
  await abandoned.next();
  abandoned.next();
  for (const again of [true, false])
    expect(Buffer.concat(await all(spool.read(again))).equals(bytes)).toBe(true);
  await spool.close();
});
