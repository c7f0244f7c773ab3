import { describe, expect, test } from "vitest";
import { add, read } from "./support.js";

const page = async (text, name = "p.md") => {
  const { docs, notes } = await read({ [name]: text });
  const { id: _, ...fields } = docs[0];
  return { fields, notes };
};

describe("front matter", () => {
  test.each([
    ["---\ntitle: T\nalso: [\n  /x/,\n  /y/\n]\n---", { title: "T", also: ["/x/", "/y/"] }],
    [
      "---\ntitle: >-\n  one\n  two\nlead:\n  three\n  four\n---",
      { title: "one two", lead: "three four" },
    ],
    [
      `---\ntitle: "a # b" # c\nday: '2024-03-04' # d\nl: [x] # e\n---`,
      { title: "a # b", day: "2024-03-04", l: ["x"] },
    ],
    [
      "---\ntitle: 1984\nv: 1.10\nn: 2.5\nland: NO\nnone:\n...",
      { title: "1984", v: "1.10", n: 2.5, land: "NO" },
    ],
    [
      "---\na: &x {k: 1}\nb:\n  <<: *x\n  m: 2\n---",
      { title: "p", a: { k: 1 }, b: { k: 1, m: 2 } },
    ],
    ["\n---\n---", { title: "p" }],
    [
      '+++\ntitle = "T" # c\nday = 2024-03-04\nat = 2024-03-04T05:06:07+01:00\ndraft = true\n[by]\nn = [1]\n+++',
      {
        title: "T",
        day: "2024-03-04",
        at: "2024-03-04T05:06:07+01:00",
        draft: true,
        by: { n: [1] },
      },
    ],
  ])("%j gives what its language does", async (matter, fields) => {
    expect(await page(`${matter}\nText\n`)).toEqual({
      fields: { ...fields, body: "Text" },
      notes: "",
    });
  });

  test("that is not valid keeps what can be read, and the rest in the body", async () => {
    const { fields, notes } = await page("---\ntitle: Git: a primer\nn: 1\nl: [a\n---\nText");
    expect(fields).toEqual({ title: "Git: a primer", n: 1, body: "l: [a\nText" });
    expect(notes).toMatch(/not valid YAML.*p.md/);
    expect((await page("+++\na =\n+++\nText")).fields.body).toBe("+++\na =\n+++\nText");
  });

  test("is not the text between two rules", async () => {
    const text = "---\nSome words.\n---\nText";
    expect((await page(text)).fields.body).toBe(text);
  });

  test("cannot multiply, hold itself or nest without end", async () => {
    const levels = Array.from(
      { length: 30 },
      (_, i) => `l${i + 1}: &l${i + 1} [*l${i}, *l${i}, *l${i}]`,
    );
    for (const matter of [
      `l0: &l0 [x]\n${levels.join("\n")}`,
      "a: &a [*a]",
      `a: ${"[".repeat(5000)}${"]".repeat(5000)}`,
      `a: ${"x".repeat(300_000)}`,
    ]) {
      const { docs, notes } = await add({ "p.md": `---\n${matter}\n---\nText` });
      expect(JSON.stringify(docs).length).toBeLessThan(2 * matter.length + 100);
      expect(notes).toMatch(/front matter/);
    }
  });
});

test("pages that share an id are both kept, and one whose id is its own keeps it", async () => {
  const withId = (id) => `---\nid: ${id}\n---\nText`;
  const files = {
    "d/x/start.md": withId("start"),
    "d/y/start.md": withId("start"),
    "d/y/z.md": withId("end"),
  };
  for (const schema of [undefined, { body: "text" }]) {
    expect((await read(files, { paths: ["d"], schema })).docs).toMatchObject([
      { id: "x/start.md", original_id: "start" },
      { id: "y/start.md", original_id: "start" },
      { id: "end" },
    ]);
  }
});

test("the parts of names in a page are found", async () => {
  const { find } = await add({ "p.md": "See `max_retry_count` in budget.pdf" });
  expect(await find("+retry +budget")).toEqual(["p.md"]);
});

describe("HTML", () => {
  test.each([
    "<ruby>図<rt>と</rt>書<rt>しょ</rt></ruby>館",
    "<ruby>図<rp>(</rp><rt>と</rt><rp>)</rp>書<rp>(</rp><rt>しょ</rt><rp>)</rp></ruby>館",
    "<ruby><rb>図<rt>と<rb>書<rt>しょ</ruby>館",
  ])("ruby in %s splits no word, and its reading is kept", async (ruby) => {
    expect((await page(`<h1>${ruby}</h1>`, "p.html")).fields).toEqual({
      title: "図書館",
      body: "図書館\nとしょ",
    });
  });

  test.each([
    ["<main>", "</main>"],
    ['<div role="main">', "</div>"],
    ["<span data-pagefind-body>", "</span>"],
  ])("that marks its main content with %s has that alone as its body", async (open, close) => {
    const html = `<header><h1>Site</h1></header><nav>Home</nav>${open}<nav>Contents</nav><h1>Topic</h1>Text<footer>Edit</footer>${close}<aside>More</aside>`;
    expect((await page(html, "p.html")).fields).toEqual({ title: "Topic", body: "Topic\nText" });
  });

  test("that marks none, or an empty one, keeps all its text", async () => {
    for (const main of ["", "<main></main>"])
      expect((await page(`<nav>Home</nav>${main}<p>Text`, "p.html")).fields.body).toBe(
        "Home\nText",
      );
  });
});
