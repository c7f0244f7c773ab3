import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { jsonLines, read, utf16, windows1252 } from "./support.js";

const DOCS = [
  { id: "a", title: 'Café “M”, ]} \\"', n: 1.5, tags: ["x"], in: { at: "2024-03-04" } },
  { id: "b", title: "5 €", n: 2, tags: [], place: { lat: 59.3, lon: 18.1 } },
];
const LINES = jsonLines(DOCS);
const pretty = (value) => JSON.stringify(value, null, 2);

test.each([
  ["lines", LINES, "d.jsonl"],
  [
    "lines with a mark, CRLF and blanks",
    `\ufeff\r\n${LINES.replaceAll("\n", " \r\n\r\n")}`,
    "d.NDJSON",
  ],
  ["lines with CR", LINES.replaceAll("\n", "\r"), "d.jsonl"],
  ["lines in UTF-16", utf16(LINES), "d.jsonl"],
  ["lines in Windows-1252", windows1252(LINES), "d.jsonl"],
  ["lines called JSON", LINES, "d.json"],
  ["an array called lines", JSON.stringify(DOCS), "d.jsonl"],
  ["an indented array, gzipped", gzipSync(pretty(DOCS)), "d.json.gz"],
  ["an array with a last comma", `[${LINES.replaceAll("\n", ",\n")}]`, "d.json"],
  ["indented objects one after another", DOCS.map(pretty).join("\n"), "d"],
])("JSON saved as %s gives the clean documents", async (_, content, name) => {
  const { docs, types } = await read({ [name]: content });
  expect(docs).toEqual(DOCS);
  expect(types).toEqual({
    title: "text",
    n: "number",
    tags: "text",
    "in.at": "date",
    place: "geo",
  });
});

test.each(
  [
    ["d.json", '[{"id":"a"},\n{"id":"b"}', /cut short.*d.json, line 2/],
    ["d.json", '[{"id":"a"},\n{"id":\n"b"', /ends within.*line 2/],
    ["d.json", '[{"id":"a"}\n{"id":"b"}]', /comma is missing.*line 2/],
    ["d.json", '[{"id":"a"},\n\n{"id": oops}]', /not JSON.*line 3/],
    [
      "d.jsonl",
      Buffer.concat([Buffer.from(LINES), Buffer.from('{"t":"\xe9"}', "latin1")]),
      /not UTF-8.*line 3/,
    ],
    ["d.jsonl", `{"a":${"[".repeat(64)}${"]".repeat(64)}}`, /more than 64 deep.*line 1/],
    ["d.jsonl", `{"a":${"[".repeat(2_000_000)}`, /more than 64 deep/],
    ["d.jsonl", `{"a":[${"0,".repeat(1_000_001)}0]}`, /more than 1000000 values/],
    [
      "d.jsonl.gz",
      gzipSync(LINES).subarray(0, -9),
      /gzip data is damaged or cut short.*d.jsonl.gz/,
    ],
    ["d.jsonl", utf16(LINES).subarray(0, -1), /cut short, or is not utf-16le/],
    ["d.csv", Buffer.from("PK\x03\x04rest"), /Office file/],
    ["d", "Some words, and more.\nAnd so, on.", /--format/],
  ].map(([name, content, message]) => [message, name, content]),
)("a bad file is refused with %s", async (message, name, content) => {
  await expect(read({ [name]: content })).rejects.toThrow(message);
});

test("a field that comes late, or shows its type late, ends up right", async () => {
  const many = Array.from({ length: 5000 }, (_, i) => ({
    id: `r${i}`,
    code: i,
    day: "2024-01-01",
    none: null,
  }));
  const { docs, types, notes } = await read({
    "d.jsonl": jsonLines([...many, { code: "A7", day: "soon", late: true }]),
  });
  expect(types).toEqual({ code: "text", day: "text", late: "boolean" });
  expect(docs[7].code).toBe(7);
  expect(notes).toMatch(/"code" holds values of several types.*"A7".*line 5001/);
});

test("what inference leaves unindexed, or as text, is said", async () => {
  const e = Array.from({ length: 16 }, (_, i) => i / 7);
  const docs = [
    { e, by: "x", day: "03/01/2024", n: "012" },
    { e, by: { name: "y" } },
  ];
  const { types, notes } = await read({ "d.jsonl": jsonLines(docs) });
  expect(types).toEqual({ by: "json", "by.name": "text", day: "text", n: "text" });
  for (const said of [
    /"e".*"dimensions":16/,
    /"by" holds both/,
    /"day".*--date-order/,
    /"n".*"012"/,
  ])
    expect(notes).toMatch(said);
});

test("replacing keeps the settings of the fields that still suit the input", async () => {
  const existing = {
    body: { type: "text", analyzer: "english" },
    tag: "keyword",
    year: "number",
    gone: "date",
  };
  const { types, fields } = await read(
    { "d.jsonl": jsonLines([{ body: "a", tag: "b", year: "c" }]) },
    { existing, replace: true },
  );
  expect(types).toEqual({ body: "text", tag: "keyword", year: "text" });
  expect(fields.body.analyzer).toBe("english");
});

test("another field can give the id, and a document's own is kept beside it", async () => {
  const text = '{"id":"own","k":{"sku":9007199254740993}}\n{"k":{}}\n{"k":{"sku":[1,2]}}\n';
  const { docs, problems } = await read({ "d.jsonl": text }, { id: "k.sku" });
  expect(docs).toEqual([
    { id: "9007199254740993", original_id: "own", k: { sku: 9007199254740993n } },
  ]);
  expect(problems).toEqual([
    expect.stringMatching(/^2: .*"k.sku".*no value/),
    expect.stringMatching(/^3: .*one string/),
  ]);
});

test("a folder gives a document for each page, under its path", async () => {
  const files = {
    "site/a.TXT": utf16("Plain\twords \r\nand\tmore\r\n"),
    "site/deep/b.md":
      "---\ntitle: 'It''s'\ntags:\n  - x\n  - 01\ndraft: false\nby:\n  name: N\n---\n# Head\n\nText\n",
    "site/deep/c.md": "```\n# comment\n```\n## Real ##\n",
    "site/d.htm": windows1252(
      '<meta charset="iso-8859-1"><title> “T” </title><style>p{}</style><script>a<b</script><p>o<b>n</b>e&nbsp;&amp;<td>two<br><img alt="pic">',
    ),
    "site/e.html": "<svg><title>icon</title></svg><h1>Big <i>one</i></h1><!-- no -->",
    "site/package.json": "{}",
    "site/.git/f.md": "hidden",
    "site/node_modules/g.md": "foreign",
  };
  const { docs, notes } = await read(files, { paths: ["site"] });
  expect(docs).toEqual([
    { id: "a.TXT", title: "a", body: "Plain\twords\nand\tmore" },
    { id: "d.htm", title: "“T”", body: "one &\ntwo\npic" },
    {
      id: "deep/b.md",
      title: "It's",
      tags: ["x", "01"],
      draft: false,
      by: { name: "N" },
      body: "# Head\n\nText",
    },
    { id: "deep/c.md", title: "Real", body: "```\n# comment\n```\n## Real ##" },
    { id: "e.html", title: "Big one", body: "Big one" },
  ]);
  expect(notes).toMatch(/^site: passed over 1 of 6 files.*package.json$/);
});

test("pages of one name in two folders keep apart, and a folder of data files is read as those", async () => {
  expect((await read({ "a/x.md": "1", "b/x.md": "2" })).docs.map((doc) => doc.id)).toEqual([
    "a/x.md",
    "b/x.md",
  ]);
  const { docs } = await read({ "p/1.jsonl": '{"v":1}', "p/2.csv": "v\nx" }, { paths: ["p"] });
  expect(docs).toEqual([{ v: 1 }, { v: "x" }]);
});

test("a page that is nested without end is refused", async () => {
  await expect(read({ "a.html": "<div>".repeat(200_000) })).rejects.toThrow(/10000 deep/);
});
