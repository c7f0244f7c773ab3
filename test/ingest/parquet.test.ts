import { readFileSync } from "node:fs";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { parquet } from "./binary-files.js";
import { add, read } from "./support.js";

const column = (name, data, element) => ({
  columnData: [{ name, data }],
  schema: [
    { name: "root", num_children: 1 },
    { name, repetition_type: "OPTIONAL", ...element },
  ],
});
const timestamp = (unit) => ({
  type: "INT64",
  logical_type: { type: "TIMESTAMP", isAdjustedToUTC: true, unit },
});
const decimal = (type, precision, scale) => ({
  type,
  converted_type: "DECIMAL",
  precision,
  scale,
  ...(type === "FIXED_LEN_BYTE_ARRAY" && { type_length: 16 }),
});

test.each([
  [{ type: "INT64" }, [7n, 2n ** 62n, null], [7, 2n ** 62n, null]],
  [{ type: "FLOAT" }, [0.1, 16777216], [0.1, 16777216]],
  [{ type: "DOUBLE" }, [0.1, Number.NaN], [0.1, null]],
  [{ type: "INT32", converted_type: "DATE" }, [new Date("1969-12-31")], ["1969-12-31"]],
  [timestamp("MICROS"), [-1n, 1_000_000n], ["1969-12-31T23:59:59.999999Z", "1970-01-01T00:00:01Z"]],
  [timestamp("NANOS"), [1_500_000_000n], ["1970-01-01T00:00:01.500Z"]],
  [timestamp("MICROS"), [2n ** 63n - 1n], [null]],
  [
    { type: "FIXED_LEN_BYTE_ARRAY", type_length: 12, converted_type: "INTERVAL" },
    [Uint8Array.of(14, 0, 0, 0, 2, 0, 0, 0, 250, 0, 0, 0)],
    ["P14M2DT0.25S"],
  ],
  [{ type: "INT32", converted_type: "TIME_MILLIS" }, [3_600_000], ["01:00:00"]],
  [decimal("INT32", 9, 2), [1234n, -5n], [12.34, -0.05]],
  [
    decimal("FIXED_LEN_BYTE_ARRAY", 38, 10),
    [-12345678901234567890123n],
    ["-1234567890123.4567890123"],
  ],
  [{ type: "BYTE_ARRAY" }, [Buffer.from("é"), Uint8Array.of(255)], ["é", Uint8Array.of(255)]],
  [{ type: "BYTE_ARRAY", converted_type: "JSON" }, [{ a: [1] }], [{ a: [1] }]],
])("a column of %j keeps its values", async (element, data, values) => {
  const { docs } = await add({ "t.parquet": parquet(column("v", data, element)) });
  expect(docs.map((doc) => doc.v)).toEqual(values);
});

test("lists, structs and maps become arrays and objects", async () => {
  const [optional, required] = [{ repetition_type: "OPTIONAL" }, { repetition_type: "REQUIRED" }];
  const schema = [
    { name: "root", num_children: 2 },
    { name: "items", converted_type: "LIST", num_children: 1, ...optional },
    { name: "list", repetition_type: "REPEATED", num_children: 1 },
    { name: "element", num_children: 1, ...optional },
    { name: "price", ...decimal("INT64", 10, 2), ...optional },
    { name: "sizes", converted_type: "MAP", num_children: 1, ...optional },
    { name: "key_value", repetition_type: "REPEATED", num_children: 2 },
    { name: "key", type: "BYTE_ARRAY", converted_type: "UTF8", ...required },
    { name: "value", type: "FLOAT", ...optional },
  ];
  const columnData = [
    { name: "items", data: [[{ price: 150n }, { price: null }], []] },
    { name: "sizes", data: [{ s: 0.1 }, null] },
  ];
  const { docs, types } = await read({ "t.parquet": parquet({ schema, columnData }) });
  expect(docs).toEqual([
    { items: [{ price: 1.5 }, { price: null }], sizes: { s: 0.1 } },
    { items: [], sizes: null },
  ]);
  expect(types).toEqual({ "items.price": "number", "sizes.s": "number" });
});

test.each([
  ["SNAPPY", undefined],
  ["GZIP", gzipSync],
  ["BROTLI", brotliCompressSync],
])("row groups in %s are read in order, under any name and in gzip", async (codec, compress) => {
  const ids = Array.from({ length: 25 }, (_, i) => `r${i}`);
  const compressors = compress && { [codec]: (bytes) => compress(bytes) };
  const bytes = parquet({
    columnData: [{ name: "id", data: ids }],
    rowGroupSize: 10,
    codec,
    compressors,
  });
  for (const files of [{ "t.parquet": bytes }, { t: bytes }, { "t.gz": gzipSync(bytes) }])
    expect((await read(files)).docs.map((doc) => doc.id)).toEqual(ids);
});

test("a bad value names its row, and a file that is cut short is refused", async () => {
  const bytes = parquet({ columnData: [{ name: "id", data: ["a", ""] }] });
  await expect(add({ "t.parquet": bytes })).rejects.toThrow(/"id".*t.parquet, row 2/);
  await expect(read({ "t.parquet": bytes.subarray(0, -5) })).rejects.toThrow(
    /damaged or cut short/,
  );
});

test("the folders of a partitioned table are columns, unless the file has them", async () => {
  const file = parquet(column("n", [1], { type: "INT32" }));
  const files = {
    "t/year=2024/city=San%20Jos%C3%A9/n=5/0.parquet": file,
    "t/year=__HIVE_DEFAULT_PARTITION__/city=007/0.parquet": file,
  };
  expect((await read(files, { paths: ["t"] })).docs).toEqual([
    { n: 1, year: 2024, city: "San José" },
    { n: 1, year: null, city: "007" },
  ]);
});

test("the keys of a map keep their values, whatever their type", async () => {
  const mapOf = async (key, entries) => {
    const schema = [
      { name: "root", num_children: 1 },
      { name: "m", converted_type: "MAP", num_children: 1, repetition_type: "OPTIONAL" },
      { name: "key_value", repetition_type: "REPEATED", num_children: 2 },
      { name: "key", repetition_type: "REQUIRED", ...key },
      { name: "value", repetition_type: "OPTIONAL", type: "INT32" },
    ];
    const columnData = [{ name: "m", data: [new Map(entries), new Map()] }];
    const { docs } = await read({ "t.parquet": parquet({ schema, columnData }) });
    return docs.map(({ m }) => Object.entries(m));
  };
  expect(await mapOf(decimal("INT32", 3, 1), [[15n, 1]])).toEqual([[["1.5", 1]], []]);
  const text = { type: "BYTE_ARRAY", converted_type: "UTF8" };
  expect(await mapOf(text, [["__proto__", 1]])).toEqual([[["__proto__", 1]], []]);
});

test("INT96, as Spark and Impala write times, keeps its nanoseconds", async () => {
  const time = Buffer.alloc(12);
  time.writeBigInt64LE(45_296_123_456_789n);
  time.writeInt32LE(2_460_371, 8);
  const element = { type: "FIXED_LEN_BYTE_ARRAY", type_length: 12 };
  const file = parquet({ ...column("t", [time], element), statistics: false });
  // The writer has no INT96. Its bytes are the same, so the footer's type 7 is changed to 3.
  for (let at = file.length - 8 - file.readUInt32LE(file.length - 8); at < file.length - 8; at++)
    if (file[at] === 0x15 && file[at + 1] === 2 * 7) file[at + 1] = 2 * 3;
  const { docs } = await read({ "t.parquet": file });
  expect(docs).toEqual([{ t: "2024-03-01T12:34:56.123456789Z" }]);
});

test("a decimal within a variant keeps its point", async () => {
  // DuckDB wrote this from: select {'a': 1.50, 't': date '2024-01-01'}::variant v
  const file = readFileSync(new URL("variant.parquet", import.meta.url));
  expect((await read({ "t.parquet": file })).docs).toEqual([{ v: { a: 1.5, t: "2024-01-01" } }]);
});
