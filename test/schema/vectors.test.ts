import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { InvalidInputError, openIndex } from "../../src/index.js";
import { replaceInJson } from "../../src/schema/vectors/json-text.js";
import { cloud, DIMENSIONS, documents, indexOf, knn } from "../search/vectors/support.js";
import { all, idsOf } from "../support/helpers.js";

test.each(["float", "byte"])(
  "a %s vector comes back in the kind of array that it was put in",
  async (element) => {
    const kinds = [Array, Float32Array, Float64Array, Int8Array];
    const docs = kinds.map((Kind, i) => ({
      id: Kind.name,
      v: Kind.from([-128, i, 127]),
      after: [1, 2],
    }));
    const { directory } = await indexOf([docs], { dimensions: 3, element });
    const index = await openIndex(directory);
    expect(await all(index.export())).toStrictEqual(docs);
    for (const doc of docs) {
      expect(await index.get(doc.id)).toStrictEqual(doc);
      expect((await index.search(knn(doc.v), { limit: 1 })).hits[0].doc).toStrictEqual(doc);
    }
  },
);

test("short decimals and 32-bit floats come back as they were, and other numbers rounded to 32 bits", async () => {
  const kept = [
    { id: "decimals", v: [0.1, -0.0123456, 3e-12] },
    { id: "floats", v: [Math.fround(0.1), Math.fround(Math.PI), 0] },
  ];
  const { index } = await indexOf([[...kept, { id: "doubles", v: [Math.PI, 1 / 3, 1e-50] }]], {
    dimensions: 3,
  });
  expect(await all(index.export())).toEqual([
    ...kept,
    { id: "doubles", v: [Number("3.1415927"), 0.33333334, 0] },
  ]);
});

test("neither the array that was put nor the one that came back is shared with the index", async () => {
  const { index } = await indexOf([], { dimensions: 2 });
  const writer = await index.writer();
  const reused = Float32Array.of(1, 2);
  await writer.put({ id: "a", v: reused });
  reused.fill(7);
  await writer.close();
  (await index.get("a")).v.fill(9);
  expect(await index.get("a")).toEqual({ id: "a", v: Float32Array.of(1, 2) });
});

test("vectors are stored once, as 32-bit floats with a code, and not as JSON", async () => {
  const docs = documents(1300, cloud(1)).map((doc) => ({ ...doc, v: [...doc.v] }));
  const [withVectors, without] = [
    await indexOf([docs]),
    await indexOf([docs.map(({ id, n }) => ({ id, n }))]),
  ];
  const added = (await withVectors.index.info()).bytes - (await without.index.info()).bytes;
  expect(added / (docs.length * 4 * DIMENSIONS)).toSatisfy((ratio) => ratio > 1 && ratio < 1.11);
  expect(await withVectors.index.get("d1234")).toEqual(docs[1234]);
});

test("a document may have several vector fields, inside objects too", async () => {
  const schema = {
    "image.v": { type: "vector", dimensions: 2 },
    words: { type: "vector", dimensions: 3, element: "byte", metric: "euclidean" },
  } as const;
  const index = await openIndex(new MemoryDirectory(), { schema });
  const docs = [
    { id: "a", image: { v: [1, 0], when: new Date(5) }, words: [9, 9, 9], note: "Array" },
    { id: "b", image: [{ alt: "none" }, { v: [0, 1] }] },
    { id: "c", "image.v": [1, 1], words: Int8Array.of(0, 0, 0) },
  ];
  await index.put(docs);
  expect(idsOf(await index.search({ knn: { field: "image.v", vector: [0, 1] } }))).toEqual([
    "b",
    "c",
    "a",
  ]);
  expect(idsOf(await index.search({ knn: { field: "words", vector: [0.5, 0, 0] } }))).toEqual([
    "c",
    "a",
  ]);
  expect(await all(index.export())).toEqual(docs);
  await expect(index.put({ id: "d", image: [{ v: [1, 0] }, { v: [0, 1] }] })).rejects.toThrow(
    'field "image.v" of document "d" has 2 vectors, and may have one',
  );
});

test("one value of a JSON text is replaced, whatever strings and spaces surround it", () => {
  const text =
    '{ "s": "\\"v\\": [}", "v": 1, "a": [ {}, { "\\u0076" : [ 1, [2] ] , "z": 1.50 } ], "v": [3] }';
  expect(replaceInJson(text, ["a", 1, "v"], "0")).toBe(text.replace("[ 1, [2] ]", "0"));
  expect(replaceInJson(text, ["v"], "0")).toBe(text.replace("[3]", "0"));
});

test.each([
  [{}, [1, 2], "has 2 dimensions, not 3"],
  [{}, [], "has 0 dimensions, not 3"],
  [{}, [1, Number.NaN, 3], "has NaN at position 1, not a finite number"],
  [
    {},
    Float32Array.of(1, 2, Number.POSITIVE_INFINITY),
    "has Infinity at position 2, not a finite number",
  ],
  [{}, [1, "2", 3], 'has "2" at position 1, not a finite number'],
  [{}, [0, 0, 0], "is a zero vector, which has no direction to compare by cosine"],
  [{}, [1e-30, 0, 0], "is shorter than 1e-18, as good as a zero vector"],
  [{ metric: "dot" }, [1e300, 0, 0], "is longer than 1e+18"],
  [{}, "Array", 'is "Array", not a vector'],
  [{}, Uint8Array.of(1, 2, 3), "is a Uint8Array, not a vector"],
  [{ element: "byte" }, [1, 128, 3], "has 128 at position 1, not a whole number from -128 to 127"],
  [{ element: "byte" }, [0.5, 1, 3], "has 0.5 at position 0, not a whole number from -128 to 127"],
])(
  "with %j, the vector %j is refused by document and field, and costs no other document",
  async (field, v, problem) => {
    const { index } = await indexOf([], { dimensions: 3, ...field });
    const writer = await index.writer();
    await writer.put({ id: "before", v: [1, 0, 0] });
    const error = await writer.put({ id: "moby", v }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error.message).toContain(`field "v" of document "moby" ${problem}`);
    await writer.put({ id: "after", v: [0, 1, 0] });
    await writer.close();
    expect(idsOf(await index.search(knn([0, 1, 0])))).toEqual(["after", "before"]);
  },
);

test.each(["dot", "euclidean"])(
  "a zero vector is a document and a query like any other under %s",
  async (metric) => {
    const zero = new Float32Array(DIMENSIONS);
    const { index } = await indexOf([[{ id: "zero", v: zero }, ...documents(1200, cloud(2))]], {
      metric,
    });
    const { hits } = await index.search(knn(zero));
    expect(hits).toHaveLength(10);
    expect(hits[0]).toMatchObject({ score: 1, ...(metric === "euclidean" && { id: "zero" }) });
  },
);

test.each([
  [knn([1, 2]), `the query's vector for field "v" has 2 dimensions, not 3`],
  [knn([1, Number.NaN, 0]), `the query's vector for field "v" has NaN at position 1`],
  [knn([0, 0, 0]), `the query's vector for field "v" is a zero vector`],
  [
    knn([1, 2, 3], { field: "n" }),
    '"n" is no vector field of the index: its vector fields are "v"',
  ],
  [{ knn: { field: "v" } }, 'knn: "vector" is missing'],
  [{ knn: null }, /knn/],
  [{ knn: undefined }, /knn/],
  [knn([1, 2, 3], { probes: 3 }), /unknown option "probes"/],
  [knn([1, 2, 3], { k: 0 }), /"k"/],
  [knn([1, 2, 3], { effort: Number.NaN }), /"effort"/],
  [knn([1, 2, 3], { maxVisited: 0 }), /"maxVisited"/],
  [{ ...knn([1, 2, 3]), filter: {} }, 'a vector query has one key, not "knn", "filter"'],
  [{ hybrid: knn([1, 2, 3]) }, 'hybrid: "text" is missing'],
  [{ hybrid: { text: "a", ...knn([1, 2, 3]), weights: { text: -1 } } }, /hybrid\.weights.*"text"/],
  [
    { hybrid: { text: knn([1, 2, 3]), ...knn([1, 2, 3]) } },
    /knn .* stands only at the top of a search/,
  ],
])("the query %j is refused", async (query, message) => {
  const { index } = await indexOf([], { dimensions: 3 });
  await expect(index.search(query)).rejects.toThrow(InvalidInputError);
  await expect(index.search(query)).rejects.toThrow(message);
});

test("a vector query cannot be counted or deleted by", async () => {
  const { index } = await indexOf([[{ id: "a", v: [1] }]], { dimensions: 1 });
  await expect(index.count(knn([1]))).rejects.toThrow(/knn .* stands only at the top of a search/);
  await expect(index.deleteByQuery(knn([1]))).rejects.toThrow(
    /knn .* stands only at the top of a search/,
  );
  expect(await index.count()).toBe(1);
});
