import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { add, jsonLines, read } from "./support.js";

const [A, B] = [
  { id: "a", name: "Ada" },
  { id: "b", name: "Bo ]}\\" },
];
const json = (value, indent) => ({ "d.json": JSON.stringify(value, null, indent) });
const near = (field, lat, lon) => ({ filter: { [field]: { radius: { lat, lon, meters: 5000 } } } });

describe("records inside a wrapper", () => {
  const hit = ({ id, ...source }) => ({ _index: "i", _id: id, _score: 1, _source: source });

  test.each([
    ["CloudTrail", { Records: [A, B] }],
    ["Elasticsearch", { took: 1, hits: { total: { value: 2 }, hits: [A, B].map(hit) } }],
    ["Meilisearch", { hits: [A, B], query: "", processingTimeMs: 0 }],
    ["Typesense", { out_of: 2, hits: [A, B].map((document) => ({ document, highlights: [] })) }],
    ["Solr", { responseHeader: {}, response: { numFound: 2, docs: [A, B] } }],
  ])("of %s are found without a flag", async (_, wrapper) => {
    for (const files of [json(wrapper), json(wrapper, 2), { d: JSON.stringify(wrapper) }]) {
      const { docs, notes } = await read(files);
      expect(docs).toEqual([A, B]);
      expect(notes).toMatch(/took the records in.*--records \./);
    }
    expect((await read(json(wrapper), { records: "." })).docs).toEqual([wrapper]);
  });

  test("are read from a folder of gzipped files, and from those files joined", async () => {
    const [one, two, none] = [[A], [B], []].map((Records) => gzipSync(JSON.stringify({ Records })));
    const folder = { "t/1.json.gz": one, "t/2.json.gz": two, "t/3.json.gz": none };
    expect((await read(folder, { paths: ["t"] })).docs).toEqual([A, B]);
    expect((await read({ t: Buffer.concat([one, none, two]) })).docs).toEqual([A, B]);
  });

  test("are not looked for in documents that only resemble a wrapper", async () => {
    for (const docs of [
      [{ id: "p", features: ["fast"], hits: [A] }],
      [{ visit: 1, hits: [A, B] }],
      [{ Records: [A], owner: "x" }],
      [{ Records: [A] }, B],
    ]) {
      expect((await read({ "d.jsonl": jsonLines(docs) })).docs).toEqual(docs);
    }
  });

  test.each(["data.items", ".data.items[]", "$.data.items[*]"])(
    "are named by %s",
    async (records) => {
      const pages = [
        {
          items: [{ no: 1 }],
          note: '"data":{"items":[',
          data: { items: [A], next: { items: [{}] } },
        },
        { data: [{ items: B }, { items: [] }] },
      ];
      for (const files of [json(pages, 1), { "d.jsonl": jsonLines(pages) }])
        expect((await read(files, { records })).docs).toEqual([A, B]);
    },
  );

  test("that are not found are named, with the flag", async () => {
    const files = json({ meta: {}, data: { items: [A, B] } });
    expect((await read(files)).notes).toMatch(/one document.*--records data\.items$/);
    await expect(read(files, { records: "items" })).rejects.toThrow(
      /no records at "items".*"data.items".*line 1/,
    );
    await expect(read({ "d.json": `{"all":[${"0,".repeat(1_000_001)}0]}` })).rejects.toThrow(
      /1000000 values.*--records/,
    );
  });

  test.each([
    ['{"Records":[{"a":1}]', /cut short/],
    ['{"Records":[{"a":1},\n{"a":}]}', /not JSON.*line 2/],
    ['{"Records":[{"a":1}]]', /stray "]"/],
  ])("are refused in %j", (text, message) =>
    expect(read({ "d.json": text })).rejects.toThrow(message),
  );
});

describe("GeoJSON", () => {
  const feature = (id, type, coordinates) => ({
    type: "Feature",
    id,
    properties: { name: `spot ${id}` },
    geometry: type && { type, coordinates },
  });

  test("gives a document with a point for each feature, whatever the order of its keys", async () => {
    const features = [
      feature("a", "Point", [18, 59, 4]),
      feature("b", "Point", [-70, -33]),
      feature("c", null),
    ];
    const { docs, find } = await add({
      "d.geojson": JSON.stringify({ features, type: "FeatureCollection" }),
    });
    expect(docs).toEqual(features);
    expect(await find({ all: {} }, near("geometry", 59, 18))).toEqual(["a"]);
  });

  test("keeps other shapes, and says that they are not searched", async () => {
    const features = [
      feature("a", "Point", [1, 2]),
      feature("b", "LineString", [
        [1, 2],
        [3, 4],
      ]),
    ];
    const { docs, notes } = await add(json({ type: "FeatureCollection", features }));
    expect(docs).toEqual(features);
    expect(notes).toMatch(/"geometry" holds shapes/);
  });
});

describe("a bulk file", () => {
  const bulk = (...lines) => ({ "b.ndjson": jsonLines(lines) });

  test("puts, updates and deletes in order", async () => {
    const into = await add(bulk({ id: "old", in: { a: 1, b: 1 } }, { id: "gone" }));
    const { docs } = await add(
      bulk(
        { index: { _index: "i", _id: 1 } },
        { name: "first" },
        { create: { _id: "2" } },
        { id: "own", index: { _id: "field" } },
        { delete: { _id: "1" } },
        { delete: { _id: "gone" } },
        { update: { _id: "old" } },
        { doc: { in: { b: 2 } } },
        { update: { _id: "3" } },
        { doc: { n: 1 }, doc_as_upsert: true },
        { update: { _id: "3" } },
        { doc: { m: 2 } },
      ),
      { into },
    );
    expect(docs).toEqual([
      { id: "2", original_id: "own", index: { _id: "field" } },
      { id: "old", in: { a: 1, b: 2 } },
      { id: "3", n: 1, m: 2 },
    ]);
  });

  test.each([
    [[{ index: {} }], /cut short.*line 1/],
    [[{ index: {} }, A, B], /no bulk action.*line 3/],
    [[{ index: {} }, { delete: { _id: "1" } }], /followed by another action.*line 1/],
    [[{ update: { _id: "1" } }, { script: "x" }], /scripts.*line 2/],
    [[{ update: { _id: "1" } }, { doc: {} }], /no document "1".*line 2/],
  ])("of %j is refused", (lines, message) => expect(add(bulk(...lines))).rejects.toThrow(message));
});

test("MongoDB's export has plain values, and replaces itself when it is added again", async () => {
  const exported = {
    _id: { $oid: "0123456789abcdef01234567" },
    n: [{ $numberInt: "7" }, { $numberLong: "9007199254740993" }, { $numberDouble: "-1.5" }],
    exact: { $numberDecimal: "0.1234567890123456789" },
    at: { $date: { $numberLong: "86400000" } },
    in: { at: { $date: "2024-03-04T05:06:07Z" }, ref: { $ref: "other" } },
    key: { $binary: { base64: "AAECAwQFBgcICQoLDA0ODw==", subType: "04" } },
  };
  const { docs, find } = await add(json(exported), { into: await add(json(exported)) });
  expect(docs).toEqual([
    {
      id: exported._id.$oid,
      _id: exported._id.$oid,
      n: [7, 9007199254740993n, -1.5],
      exact: "0.1234567890123456789",
      at: "1970-01-02T00:00:00.000Z",
      in: { at: "2024-03-04T05:06:07Z", ref: { $ref: "other" } },
      key: "00010203-0405-0607-0809-0a0b0c0d0e0f",
    },
  ]);
  expect(await find("+n:>6 +at:<1971-01-01 +exact:<1")).toHaveLength(1);
  const own = { id: "a", n: { $numberInt: "7" } };
  expect((await read(json(own))).docs).toEqual([own]);
});

test("Algolia's export has its ids and its points", async () => {
  const files = json([{ objectID: "7", _geoloc: { lat: 48.2, lng: 16.4 } }]);
  const { docs, find, notes } = await add(files, { into: await add(files) });
  expect(docs).toEqual([{ id: "7", objectID: "7", _geoloc: { lat: 48.2, lng: 16.4 } }]);
  expect([
    await find({ all: {} }, near("_geoloc", 48.2, 16.4)),
    await find("_geoloc.lat:>48"),
  ]).toEqual([["7"], ["7"]]);
  expect(notes).toMatch(/"objectID".*--no-id/);
  expect((await read({ "t.csv": "_id,v\n007,a\n" })).docs).toEqual([
    { id: "007", _id: "007", v: "a" },
  ]);
});
