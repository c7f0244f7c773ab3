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
