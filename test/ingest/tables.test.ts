import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readDate, readNumber } from "../../src/schema/spellings.js";
import { read, utf16, windows1252 } from "./support.js";

const CLEAN = `id,title,zip,price,sold,active
a,"Café “M”, 5 €",01234,1234.5,2024-03-04,true
b,"two
lines",90210,,1851-10-18,false
`;
const DOCS = [
  {
    id: "a",
    title: "Café “M”, 5 €",
    zip: "01234",
    price: 1234.5,
    sold: "2024-03-04",
    active: true,
  },
  { id: "b", title: "two\nlines", zip: "90210", sold: "1851-10-18", active: false },
];
const separated = (delimiter) => CLEAN.replace(/,(?! 5)/g, delimiter);
const dated = (first, second) => CLEAN.replace("2024-03-04", first).replace("1851-10-18", second);
const csv = (text, options) => read({ "t.csv": text }, options);
const column = async (cells, options) =>
  (await csv(`id;v\n${cells.map((cell, i) => `r${i};${cell}\n`).join("")}`, options)).docs.map(
    (doc) => doc.v,
  );

test.each([
  ["nothing", CLEAN],
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["UTF-16", utf16(CLEAN)],
  ["UTF-16 with its high bytes first", utf16(CLEAN).swap16()],
  ["UTF-16 without a mark", utf16(CLEAN).subarray(2)],
  ["Windows-1252", windows1252(CLEAN)],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["no last line end", CLEAN.trimEnd()],
  ["gzip", gzipSync(CLEAN), "t.CSV.GZ"],
  ["gzip of UTF-16 under a plain name", gzipSync(utf16(CLEAN))],
  ["tabs", separated("\t"), "t.tsv"],
  ["Excel's Unicode Text", utf16(separated("\t")), "t.txt"],
  ["bars", separated("|")],
  ["semicolons and decimal commas", separated(";").replace("1234.5", "1.234,5")],
  ["a sep= line", `sep=:\n${separated(":")}`],
  ["a title", `Sales, by book\n\n${CLEAN}`],
  ["a padded title and groups of columns", `Sales,,,,,\n,,,,,\nBook,,,Sale,,\n${CLEAN}`],
  ["notes in many cells", `see,the,notes,,at,top\nor,here,,,,too\n${CLEAN}`],
  ["comments", `# Exported: 2024-01-01\n# By: context\n${CLEAN}`],
  ["blank rows", `\n${CLEAN.replace("\nb,", "\n\n  \n,,,,,\nb,")},,,,,\n\n`],
  ["a delimiter after each row", CLEAN.replace(/(active|true|false)\n/g, "$1,\n")],
  ["headings in other cases, with spaces", CLEAN.replace("id,title,zip", " ID ,Title,ZIP ")],
  ["spaces around cells", CLEAN.replace('a,"Caf', 'a , "Caf').replace('€",01234', '€" , 01234 ')],
  ["a stray space in the name", CLEAN, "t.Csv "],
  ["no extension", CLEAN, "t"],
  ["other booleans", CLEAN.replace("true", "YES").replace("false", "No")],
  ["thousands", CLEAN.replace("1234.5", '"1,234.50"')],
  ["days first", dated("04.03.2024", "18.10.1851")],
  ["months first", dated("3/4/2024", "10/18/1851")],
  ["names of months", dated('"March 4th, 2024"', "18-Oct-1851")],
])("a table saved with %s gives the clean documents", async (_, content, name = "t.csv") => {
  const { docs, types, problems } = await read({ [name]: content });
  expect({ docs, problems }).toEqual({ docs: DOCS, problems: [] });
  expect(types).toEqual({
    title: "text",
    zip: "text",
    price: "number",
    sold: "date",
    active: "boolean",
  });
});

describe("what is ambiguous is refused with its line and its flag, which then settles it", () => {
  test.each([
    [
      "id,v\na,2024-01-01\nb,03/04/2024\n",
      /"v".*2024-04-03 or 2024-03-04.*--date-order.*t.csv, line 3/,
      { dateOrder: "dmy" },
      "2024-04-03",
    ],
    ["id,v\na,25/12/24\n", /--date-order/, { dateOrder: "ymd" }, "2025-12-24"],
    ["id;v\na;1.234\n", /1.234 or 1234.*--decimal-mark.*line 2/, { decimalMark: "comma" }, 1234],
    ['id,v\na,"1,234"\n', /--decimal-mark/, { decimalMark: "point" }, 1234],
    ["a,b;v\nc,d;e\n", /--delimiter/, { delimiter: ";" }, "e"],
    [
      "Emma,1815\nMoby,1851\n",
      /"1815".*--columns.*--header-line.*line 1/,
      { columns: ["title", "v"] },
      1851,
    ],
    ["id,v,w\na,b,c\nd,e,f\ng,h\n", /--short-rows.*line 4/, { shortRows: true }, "h"],
    ['id,v\na,"b\nc,d\n', /never closed.*--no-quotes.*line 2/, { quotes: false }, "d"],
    [
      'id,v\na,"b\nc,say "d" now\n',
      /runs on.*--no-quotes.*line 2/,
      { quotes: false },
      'say "d" now',
    ],
    [
      Buffer.from("id,v\na,\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"),
      /--encoding.*line 2/,
      { encoding: "windows-1251" },
      "Привет",
    ],
  ])("%j", async (text, message, options, last) => {
    await expect(csv(text)).rejects.toThrow(message);
    expect((await csv(text, options)).docs.at(-1).v).toBe(last);
  });
});

test("what was chosen is said", async () => {
  expect((await csv(windows1252(CLEAN))).notes).toMatch(/Windows-1252.*Café.*--encoding.*line 2/);
  expect((await csv(`Sales\n\n${CLEAN}`)).notes).toMatch(/"Sales".*--header-line.*line 3/);
  expect((await csv("id,n\na,1\nb,2\nTotal,3\n")).notes).toMatch(/row of totals.*line 4/);
  expect((await csv("id,created\na,45355\n")).notes).toMatch(
    /"created".*45355.*count of days.*line 2/,
  );
  await expect(csv("a,b\n1,2,3,4\n")).rejects.toThrow(/4 cells, and the header 2.*line 2/);
  expect((await csv("a,b\nc,d\ne,f\n", { headerLine: 2 })).docs).toEqual([{ c: "e", d: "f" }]);
});

test("the last row of a long table has its say in a column's type and reading", async () => {
  const rows = Array.from({ length: 6000 }, (_, i) => `r${i},${i},03/04/2024,,1.50\n`).join("");
  const { docs, types, notes } = await csv(
    `id,code,day,late,price\n${rows}z,A7,25/12/2024,4.5,2\n`,
  );
  expect(types).toEqual({ code: "text", day: "date", late: "number", price: "number" });
  expect(docs[7]).toEqual({ id: "r7", code: "7", day: "2024-04-03", price: 1.5 });
  expect(notes).toMatch(/"code" is text, since "A7".*line 6002/);
});

test("one column settles another of the same file, but not of another file", async () => {
  const first = "id;a;b;c;d\nx;03/04/2024;13/04/2024;1.500;0,5\n";
  const { docs } = await read({ "1.csv": first, "2.csv": "id,a,b\ny,03/04/2024,04/13/2024\n" });
  expect(docs).toMatchObject([{ a: "2024-04-03", c: 1500 }, { a: "2024-03-04" }]);
});

test("codes and large integers stay as they were typed, unless the schema says number", async () => {
  for (const code of ["01234", "9007199254740993", "+46701234567", "192.168.100.200", "$5"]) {
    expect(await column([code, "12"])).toEqual([code, "12"]);
  }
  const schema = { v: "number" };
  expect(await column(["01234", "9007199254740993", "$5", "(2.5)"], { schema })).toEqual([
    1234,
    9007199254740993n,
    5,
    -2.5,
  ]);
  expect((await csv("id,v\n007,1\n1.50,2\n")).docs.map((doc) => doc.id)).toEqual(["007", "1.50"]);
});

test("a schema gives cells their types, and headings their names", async () => {
  const vector = { type: "vector", dimensions: 2 };
  const schema = {
    unitPrice: "number",
    year: "keyword",
    ok: "boolean",
    at: "geo",
    to: "geo",
    e: vector,
    raw: "binary",
  };
  const text =
    'SKU,UNITPRICE,Year,OK,at,To.Lat,to.lon,e,raw,Other\n007,2,1851,y,"59.3, 18.1",1,2,"[0.5, 1e-3]",AQI=,3\n';
  expect((await csv(text, { schema, id: "sku" })).docs).toEqual([
    {
      id: "007",
      sku: "007",
      unitPrice: 2,
      year: "1851",
      ok: true,
      at: { lat: 59.3, lon: 18.1 },
      to: { lat: 1, lon: 2 },
      e: [0.5, 0.001],
      raw: Uint8Array.of(1, 2),
      other: 3,
    },
  ]);
});

test("a bad row is named by its first line, past quoted line breaks, and the rows after it are read", async () => {
  const text = 'id,t,year\r\na,"x\r\ny",1\r\nb,"x\r\n\r\ny",n/a\r\nc,x,2,3\r\nd,x,4\r\n';
  const options = { schema: { year: "number" }, skipInvalid: true };
  const { docs, problems } = await csv(text, options);
  expect(docs.map((doc) => doc.id)).toEqual(["a", "d"]);
  expect(problems).toEqual([
    expect.stringMatching(/^4: field "year" of document "b" is "n\/a", not a number.*--missing/),
    expect.stringMatching(/^7: the row has 4 cells, and the header 3/),
  ]);
  expect((await csv(text, { ...options, missing: ["n/a"] })).docs[1]).toEqual({
    id: "b",
    t: "x\n\ny",
  });
});

test("no column is lost for its name", async () => {
  const { docs } = await csv(",a,A,__proto__,,myName\n0,b,c,d,e,f\n1,b,c,d,e,f\n", {
    headerLine: 1,
  });
  expect(JSON.stringify(docs[0])).toBe(
    '{"column_1":0,"a":"b","a_2":"c","__proto__":"d","column_5":"e","myName":"f"}',
  );
  expect((await csv(",name\n0,x\n1,y\n")).docs[1]).toEqual({ column_1: 1, name: "y" });
  expect((await csv("land,2019,2020\nx,1,2\n")).docs).toEqual([{ land: "x", 2019: 1, 2020: 2 }]);
});

test("quotation marks within a cell, and spaces within quotes, are kept", async () => {
  const cells = ['5" disk', '"Hello" she said', '" padded "', '"""a""\nb"'];
  expect(await column(cells.slice(0, 3))).toEqual(['5" disk', '"Hello" she said', " padded "]);
  expect(await column(cells.slice(3))).toEqual(['"a"\nb']);
});

test.each([
  ["1 234,5", "comma", 1234.5],
  ["1\u00a0234", "point", 1234],
  ["1'234.5", "point", 1234.5],
  ["12,34,567", "point", 1234567],
  ["−.5", "point", -0.5],
  ["1,5E3", "comma", 1500],
  ["１２", "point", 12],
  ["0.123", "comma", undefined],
  ["1,23", "point", undefined],
  ["12%", "point", undefined],
  ["1e999", "point", undefined],
  ["0x10", "point", undefined],
  ["-", "point", undefined],
])("the number %j with a decimal %s is %j", (text, mark, value) =>
  expect(readNumber(text, mark)).toBe(value),
);

test.each([
  ["2024/3/4 9:05", "2024-03-04T09:05:00"],
  ["2024-03-04 10:00:00+05:30", "2024-03-04T10:00:00+05:30"],
  ["3/4/2024 12:05:09 AM", "2024-03-04T00:05:09"],
  ["Mon, 04 Mar 2024 13:00:00 GMT", "2024-03-04T13:00:00Z"],
  ["4-Sept-69", "1969-09-04"],
  ["2/30/2024", undefined],
  ["4 Marzipan 2024", undefined],
  ["3/4/2024 13:00 PM", undefined],
  ["1.2.10", undefined],
])("the date %j is %j", (text, value) => expect(readDate(text, "mdy")).toBe(value));
