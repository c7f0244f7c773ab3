import { describe, expect, test } from "vitest";
import { add, jsonLines, read } from "./support.js";

const table = (name, cells) => `id,${name}\n${cells.map((cell, i) => `r${i},${cell}\n`).join("")}`;
const column = async (name, cells, options) => {
  const { docs, types } = await read({ "t.csv": table(name, cells) }, options);
  return [Object.values(types)[0], docs.map((doc) => Object.values(doc)[1])];
};
const lines = (...docs) => ({ "d.jsonl": jsonLines(docs) });
const valuesOf = (name, values) => lines(...values.map((v, i) => ({ id: `r${i}`, [name]: v })));

describe("a table's cell", () => {
  test.each([
    ["version", ["2.9", "2.10", "2.1"]],
    ["appVersion", ["3.0", "4.2"]],
    ["section", ["4.10", "4.11"]],
    ["v", ["5.20", "5.2"]],
    ["dial", ["+46", "+1"]],
    ["part", ["31E2", "880", "4e11"]],
    ["country", ["NO", "NO"]],
    ["language", ["no"]],
    ["version", ["2024.1.3", "2023.3.1"]],
  ])("stays as typed in the column %s of %j", async (name, cells) => {
    expect(await column(name, cells)).toEqual(["text", cells]);
  });

  test.each([
    ["change", ["+3", "-2"], [3, -2]],
    ["change", ["+0.5", "+2"], [0.5, 2]],
    ["p", ["1e5", "0.25", "3e-7"], [1e5, 0.25, 3e-7]],
    ["count", ["1e+05", "12"], [1e5, 12]],
    ["price", ["9.5", "10.50", "10.5"], [9.5, 10.5, 10.5]],
    ["v", ["3.10", "3.05", "3.1"], [3.1, 3.05, 3.1]],
    ["v", ["3.10", "12.25"], [3.1, 12.25]],
    ["user_id", ["7.0", "12.0"], [7, 12]],
    ["v", ["0.10000000000000000555"], [0.1]],
  ])("is a number in the column %s of %j", async (name, cells, values) => {
    expect(await column(name, cells)).toEqual(["number", values]);
  });

  test("that may be either is searched as a number, and stored as typed", async () => {
    const long = "0.12345678901234567890123";
    const { docs, find, notes } = await add({ "t.csv": `id,v,w\na,3.9,${long}\nb,3.10,2\n` });
    expect(docs).toEqual([
      { id: "a", v: 3.9, w: long },
      { id: "b", v: "3.10", w: 2 },
    ]);
    expect([await find("v:3.10"), await find("w:<1")]).toEqual([["b"], ["a"]]);
    expect(notes).toMatch(/"v".*"3.10" is stored as it was typed.*line 3/);
  });

  test("is a boolean where another file shows that no has a yes", async () => {
    const { docs } = await read({ "1.csv": "ok\nno\n", "2.csv": "ok\nyes\n" });
    expect(docs).toEqual([{ ok: false }, { ok: true }]);
  });

  test("keeps its zeros in a later file, though the field is a number by then", async () => {
    const into = await add({ "1.csv": "id,zip\na,73301\n" });
    const { docs, find, notes } = await add({ "2.csv": "id,zip\nb,01002\nc,10001\n" }, { into });
    expect(docs.map((doc) => doc.zip)).toEqual([73301, "01002", 10001]);
    expect(await find("zip:01002")).toEqual(["b"]);
    expect(notes).toMatch(/"01002".*stored as it is.*2.csv, line 2/);
  });
});

describe("strings in JSON", () => {
  test("that are numbers are compared as numbers, and stay strings", async () => {
    const { docs, find } = await add(valuesOf("pages", ["88", "1400", "250.5", "", 2000]));
    expect(await find("pages:>1000")).toEqual(["r1", "r4"]);
    expect(docs.map((doc) => doc.pages)).toEqual(["88", "1400", "250.5", "", 2000]);
  });

  test.each([
    [["Dec 31 1999", "Feb 3 2001"]],
    [["1999/12/31 23:59", "2001/02/03 00:00"]],
    [["31/12/1999", "03/02/2001"]],
    [["12/31/1999", "2001-02-03"]],
  ])("such as %j are compared as dates, and stay as they are", async (dates) => {
    const { docs, find } = await add(valuesOf("day", dates));
    expect(await find("day:[2001-02-01 TO 2001-02-28]")).toEqual(["r1"]);
    expect(docs.map((doc) => doc.day)).toEqual(dates);
  });

  test.each([
    ["day", ["03/04/2024"], /two dates.*--date-order/],
    ["n", ["1,234"], /--decimal-mark point/],
    ["n", ["1,5", "2,25"], /has a comma/],
    ["n", ["8.5", "7", "N/A"], /"N\/A".*--missing/],
    ["userId", ["1234"], /^$/],
    ["zip_code", ["73301"], /^$/],
  ])("stay text in the field %s of %j", async (name, values, said) => {
    const { types, notes } = await read(valuesOf(name, values));
    expect(types).toEqual({ [name]: "text" });
    expect(notes).toMatch(said);
  });

  test("are settled by the flags that the notes name", async () => {
    const files = lines({ id: "a", day: "03/04/2024", n: "1,234" }, { id: "b", n: "N/A" });
    const { find } = await add(files, { dateOrder: "dmy", decimalMark: "point", missing: ["N/A"] });
    expect(await find("+day:2024-04-03 +n:>1000")).toEqual(["a"]);
  });

  test("are refused where the index would read their dates in the other order", async () => {
    const into = await add(valuesOf("day", ["12/31/1999"]));
    await expect(add(valuesOf("day", ["03/02/2001", "31/12/1999"]), { into })).rejects.toThrow(
      /"31\/12\/1999".*as mdy.*line 2/,
    );
  });

  test("and the numbers among them keep their types, and are found as words", async () => {
    const { docs, find } = await add(valuesOf("title", ["Heat", 1917, true]));
    expect(docs.map((doc) => doc.title)).toEqual(["Heat", 1917, true]);
    expect(await find("1917")).toEqual(["r1"]);
  });
});

test("short strings are faceted, sorted and searched, and long ones only searched", async () => {
  const plot = "word ".repeat(40);
  const { index, find } = await add({
    "t.csv": `id,kind,plot\na,Science Fiction,${plot}\nb,Noir,${plot}\nc,Noir,${plot}\n`,
  });
  const { facets, hits } = await index.search("word", { facets: ["kind"], sort: "-kind" });
  expect(facets.kind.buckets).toMatchObject([
    { value: "Noir", count: 2 },
    { value: "Science Fiction", count: 1 },
  ]);
  expect(hits[0].id).toBe("a");
  expect(await find("kind:fiction")).toEqual(["a"]);
  expect(index.schema.plot.keyword).toBeUndefined();
});

test("a range of numbers on a field that stayed text gets a warning", async () => {
  const { index } = await add({
    "t.csv": "id,pages,zip,year\na,95,01234,1999\nb,many,20000,2001\n",
  });
  for (const [query, options] of [["pages:>1000"], ["*", { filter: { pages: { gt: "1000" } } }]])
    expect((await index.search(query, options)).warnings).toEqual([
      expect.stringMatching(/"pages".*reindex/),
    ]);
  for (const query of ["year:>1000", "pages:>a", "zip:[01000 TO 02000]"])
    expect((await index.search(query)).warnings).toBeUndefined();
});

test("a heading with spaces is named in a query as it is written", async () => {
  const { find } = await add({ "t.csv": "id,title,Star Rating\na,Top 4,2\nb,Good,4.5\n" });
  for (const name of ['"star rating"', '"Star Rating"', "star_rating"])
    expect(await find(`${name}:>4`)).toEqual(["b"]);
});

describe("ragged events", () => {
  const wide = (id, count, value = 1) => ({
    id,
    ...Object.fromEntries(Array.from({ length: count }, (_, i) => [`${id}${i}`, value])),
  });

  test("with too many names are all searchable, at once or file by file", async () => {
    const [x, y] = [wide("x", 600), wide("y", 600)];
    const first = await add(lines(x));
    for (const into of [await add(lines(x, y)), await add(lines(y), { into: first })]) {
      const { find, docs, notes } = into;
      expect(docs).toEqual([x, y]);
      expect(await find("+x0:1 +x599:1")).toEqual(["x"]);
      expect(await find("+y0:1 +y599:>0")).toEqual(["y"]);
      expect(notes).toMatch(/1000 fields.*"\*"/);
      const later = await add(lines(wide("z", 3, "far")), { into });
      expect(await later.find("z2:far")).toEqual(["z"]);
    }
  });

  test("get one json field for an object whose keys are data", async () => {
    const docs = ["a", "b", "c"].map((id) => ({ id, size: 1, needs: wide(id, 700, "new") }));
    const { index, find, notes } = await add(lines(...docs));
    expect(Object.keys(index.schema).sort()).toEqual(["needs", "size"]);
    expect(await find("needs.c699:new")).toEqual(["c"]);
    expect(notes).toMatch(/json.*"needs"/);
  });

  test.each([
    [200, "404", "v:404"],
    [200, "gone", "v:gone"],
    ["ok", 404, "v:404"],
    [true, "false", "v:false"],
    ["2024-01-01", "soon", "v:soon"],
    ["2024-01-01", "Mar 4 2024", "v:2024-03-04"],
    ["some words", { code: 5 }, "v.code:5"],
    [{ code: 5 }, "some words", "v:words"],
    [{}, "some words", "v:words"],
    [[1, 2], [{ n: 3 }], "v.n:3"],
    [{ lat: 1, lon: 2 }, "nowhere", "v:nowhere"],
  ])("keep a field that is %j and later %j", async (before, after, query) => {
    const [a, b] = [
      { id: "a", v: before },
      { id: "b", v: after },
    ];
    const later = await add(lines(b), { into: await add(lines(a)) });
    for (const { docs, find } of [later, await add(lines(a, b))]) {
      expect(docs).toEqual([a, b]);
      expect(await find(query)).toEqual(["b"]);
    }
  });

  test("still find the earlier documents by a field whose type has changed", async () => {
    const into = await add(lines({ id: "a", v: "some words", n: 200 }));
    const { find, notes } = await add(lines({ id: "b", v: { code: 5 }, n: "404" }), { into });
    expect([await find("v:words"), await find("n:>=200")]).toEqual([["a"], ["a", "b"]]);
    expect(notes).toMatch(/"v" has the type text.*line 1.*"\*"/);
  });

  test("leave the schema strict, and report the record, with --skip-invalid", async () => {
    const into = await add(lines({ id: "a", n: 1 }));
    const files = lines({ id: "b", n: "x" }, { id: "c", n: 2 });
    const { index, docs, notes } = await add(files, { into, skipInvalid: true });
    expect([Object.keys(index.schema), docs.length]).toEqual([["n"], 2]);
    expect(notes).toMatch(/"n" of document "b"/);
  });
});

test("--no-id keeps every record, and its own id as a field", async () => {
  for (const files of [
    { "t.csv": "Id,v\n7,a\n7,b\n" },
    lines({ id: 7, v: "a" }, { id: 7, v: "b" }),
  ]) {
    expect((await add(files)).docs).toMatchObject([{ id: "7", v: "b" }]);
    expect(await (await add(files, { id: false })).find("original_id:7")).toHaveLength(2);
  }
});
