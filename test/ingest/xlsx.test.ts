import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import writeXlsx from "write-excel-file/node";
import { workbookParts, zip } from "./binary-files.js";
import { read } from "./support.js";

const workbook = (sheets) =>
  writeXlsx(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data }))).toBuffer();
const date = (iso, format) => ({ value: new Date(iso), format });
const inline = (text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`;
const parts = (...args) => read({ "b.xlsx": zip(workbookParts(...args)) });

test("a sheet's cells have the values that it shows, under any name and in gzip", async () => {
  const bytes = await workbook({
    Sales: [
      ["Sales by shop"],
      [],
      ["ID", "Shop Name", "Zip", "Code", "Sum", "Day", "At", "Opens", "Open"],
      [
        7,
        "Café <&>\nNorth",
        { value: 1002, format: "00000" },
        "007",
        { value: 1.234, format: "#,##0.00" },
        date("2024-03-04", "dd/mm/yyyy"),
        date("1999-12-31T23:59:59Z", "m/d/yy h:mm"),
        { value: 0.375, format: "h:mm" },
        true,
      ],
      [8, null, null, "12", -2e-7],
    ],
  });
  for (const files of [{ "b.xlsx": bytes }, { b: bytes }, { "b.xlsx.gz": gzipSync(bytes) }]) {
    const { docs, types, notes } = await read(files);
    expect(docs).toEqual([
      {
        id: "7",
        "shop name": "Café <&>\nNorth",
        zip: "01002",
        code: "007",
        sum: 1.234,
        day: "2024-03-04",
        at: "1999-12-31T23:59:59",
        opens: "09:00:00",
        open: true,
      },
      { id: "8", code: "12", sum: -2e-7 },
    ]);
    expect(types).toMatchObject({ sum: "number", day: "date", at: "date", open: "boolean" });
    expect(notes).toMatch(/"Sales by shop".*--header-line/);
  }
});

test("the first sheet with rows is read, and the others are named", async () => {
  const files = {
    "b.xlsx": await workbook({ Cover: [["Report"]], A: [["v"], ["a"]], B: [["v"], ["b"]] }),
  };
  expect(await read(files)).toMatchObject({
    docs: [{ v: "a" }],
    notes: expect.stringMatching(/sheet "A", but not "B".*--sheet/),
  });
  expect((await read(files, { sheet: "b" })).docs).toEqual([{ v: "b" }]);
  await expect(read(files, { sheet: "C" })).rejects.toThrow(/no sheet "C".*"Cover", "A", "B"/);
});

test("rich text, formulas, the 1904 system and cells beyond the header are read", async () => {
  const strings = "<si><r><t>東</t></r><r><t>京_x000D_\n駅</t></r><rPh><t>トウ</t></rPh></si>";
  const rows = `<row>${["a", "b", "c", "d"].map(inline).join("")}</row>
    <row><c t="s"><v>0</v></c><c s="1"><v>1</v></c><c><f>1+1</f><v>2</v></c><c><f>A1</f></c></row>
    <row r="9"><c r="F9"><v>5</v></c></row>`;
  const { docs, notes } = await parts(rows, { strings, properties: '<workbookPr date1904="1"/>' });
  expect(docs).toEqual([{ a: "東京\n駅", b: "1904-01-02", c: 2 }, { column_6: 5 }]);
  expect(notes).toMatch(/formula has no saved result.*b.xlsx, row 2/);
});

test("a workbook that is damaged, too large in one row, or none at all is refused", async () => {
  const sound = zip(workbookParts(`<row>${inline("v")}</row>`));
  const wrongSum = Buffer.from(sound);
  wrongSum[sound.lastIndexOf("PK\x01\x02") + 16] ^= 1;
  for (const [content, message] of [
    [sound.subarray(0, -30), /damaged or cut short/],
    [wrongSum, /checksum/],
    [zip(workbookParts("<row><c></row>")), /damaged/],
    [zip(workbookParts('<row><c t="s"><v>3</v></c></row>')), /string that is not there/],
    [zip(workbookParts('<row><c r="ZZZZZZ1"><v>3</v></c></row>')), /outside the sheet/],
    [zip(workbookParts(`<row>${inline("x".repeat(65 * 2 ** 20))}</row>`)), /67108864 bytes/],
    [zip({ "a.txt": "text" }), /no xlsx workbook/],
    ["a,b\n", /no xlsx file/],
  ]) {
    await expect(read({ "b.xlsx": content })).rejects.toThrow(message);
  }
});

/** A sheet of these rows, in which the ranges `merged` are merged. */
function sheet(rows, merged = []) {
  const cell = (value) => (typeof value === "number" ? `<c><v>${value}</v></c>` : inline(value));
  const files = workbookParts(rows.map((row) => `<row>${row.map(cell).join("")}</row>`).join(""));
  const list = merged.map((range) => `<mergeCell ref="${range}"/>`).join("");
  files["xl/sheet.xml"] = files["xl/sheet.xml"].replace(
    "</worksheet>",
    `<mergeCells>${list}</mergeCells></worksheet>`,
  );
  return { "b.xlsx": zip(files) };
}

test("a cell that is merged downwards holds for each of its rows", async () => {
  // The list of ranges is longer than a chunk of the file.
  const pairs = Array.from({ length: 1500 }, (_, i) => i);
  const rows = pairs.flatMap((i) => [
    [1, `r${i}`],
    [2, ""],
  ]);
  const merged = pairs.map((i) => `B${2 * i + 2}:B${2 * i + 3}`);
  const { docs } = await read(sheet([["n", "region"], ...rows, [3, ""]], merged));
  expect(docs.map(({ region }) => region)).toEqual([
    ...pairs.flatMap((i) => [`r${i}`, `r${i}`]),
    undefined,
  ]);
});

test("headings that are merged above others name the columns together", async () => {
  const rows = [["Report"], ["Region", "Sales", ""], ["", "Q1", "Q2"], ["north", 1, 2]];
  const { docs, notes } = await read(sheet(rows, ["A1:C1", "A2:A3", "B2:C2"]));
  expect(docs).toEqual([{ region: "north", "sales q1": 1, "sales q2": 2 }]);
  expect(notes).toContain("--header-line");
});

test("a row of data beneath a merged heading stays data", async () => {
  const rows = [
    ["region", "name", ""],
    ["north", "Ada", "King"],
    ["south", "Bo", "Ek"],
  ];
  const { docs } = await read(sheet(rows, ["B1:C1"]));
  expect(docs[0]).toEqual({ region: "north", name: "Ada", column_3: "King" });
});

test("a text with a decimal comma does not make thousands of a number's fraction", async () => {
  const files = sheet([["weight"], ["1,5"], [2.125]]);
  await expect(read(files)).rejects.toThrow("--decimal-mark");
  const { docs } = await read(files, { decimalMark: "comma" });
  expect(docs).toEqual([{ weight: 1.5 }, { weight: 2.125 }]);
});

test("a cover sheet of one column is passed over for a table", async () => {
  const table = [
    ["name", "n"],
    ["a", 1],
  ];
  const bytes = await workbook({ Cover: [["Read me"], ["The data follow"]], Data: table });
  const { docs, notes } = await read({ "b.xlsx": bytes });
  expect(docs).toEqual([{ name: "a", n: 1 }]);
  expect(notes).toContain('not "Cover"');
});
