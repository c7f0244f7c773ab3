import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { findInputs } from "../../src/ingest/inputs.js";
import { surveyUnit } from "../../src/ingest/parallel/run-unit.js";
import { planSteps } from "../../src/ingest/parallel/units.js";
import { folderWith, jsonLines, windows1252 } from "../ingest/support.js";
import { all, varve } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const events = (count, from = 0) =>
  Array.from({ length: count }, (_, i) => ({
    id: `e${(from + i) % 5000}`,
    at: { n: from + i },
    text: `word${i % 50} ${"padding ".repeat(25)}`,
  }));

/** Runs `add` on one thread and on three, expects the same of both, and returns that. */
async function addBothWays(files, args) {
  const cwd = folderWith(files);
  const run = async (threads) => {
    const index = `i${threads}`;
    const flags = ["--threads", `${threads}`, "--ram-budget", "1"];
    const result = await varve(["add", index, ...args, ...flags], { cwd });
    const docs = result.code === 0 ? await all((await openIndex(join(cwd, index))).export()) : [];
    return { ...result, docs: docs.sort((a, b) => (a.id < b.id ? -1 : 1)) };
  };
  const [one, three] = await Promise.all([1, 3].map(run));
  expect(three).toEqual(one);
  return one;
}

test("threads give the schema, notes and documents of one thread, for inputs of every kind", async () => {
  const late = [{ id: "late", at: { n: "7" }, day: "Mar 4 2024" }];
  const files = {
    "a.jsonl": `${jsonLines(events(3000))}oops\r\n\r\n${jsonLines([...events(2500, 3000), ...late])}`,
    "b.csv": "id,zip\ne1,01234\n",
    "c.jsonl.gz": gzipSync(jsonLines(events(4000, 6000)), { level: 0 }),
    "d.ndjson": jsonLines([{ delete: { _id: "e2" } }]),
    "e.jsonl": windows1252(jsonLines([...events(1500, 3), { id: "west", text: "café" }])),
  };
  const { stderr, docs } = await addBothWays(files, [...Object.keys(files), "--skip-invalid"]);
  expect(stderr).toMatch(/Windows-1252.*e.jsonl, line 1501.*skipped: .*a.jsonl, line 3001/s);
  expect(docs).toHaveLength(5001);
});

test("the first bad record is named by its line, in either pass", async () => {
  const bad = jsonLines([{ id: "bad", at: { n: "x" } }]);
  const files = {
    "a.jsonl": `${jsonLines(events(4000))}${bad}${jsonLines(events(900))}{\n${bad}`,
    "s.json": '{"at.n":"number"}',
  };
  expect((await addBothWays(files, ["a.jsonl"])).stderr).toMatch(/not JSON.*line 4902\)/);
  expect((await addBothWays(files, ["a.jsonl", "--schema", "s.json"])).stderr).toMatch(
    /"x".*line 4001\)/,
  );
});

test("ranges take each line once, wherever they are cut", async () => {
  const { signal } = new AbortController();
  for (let seed = 0; seed < 20; seed++) {
    const random = seeded(seed);
    const lines = random.times(30, (i) =>
      JSON.stringify({ [`k${i}`]: "é".repeat(random.int(1, 60)) }),
    );
    const text = lines.join(random.pick(["\n", "\r\n"])) + random.pick(["", "\n"]);
    const inputs = await findInputs([folderWith({ "a.jsonl": text })], undefined, signal, () => {});
    const [{ units }] = await planSteps(inputs, {}, random.int(20, 200));
    const survey = { declared: {}, known: [], infers: true };
    const found = [];
    let before = 0;
    for (const unit of units) {
      const { profile, lines: count } = await surveyUnit({ unit, options: {}, survey });
      for (const [name, { kinds }] of profile.fields)
        found.push([name, before + kinds.get("string").line]);
      before += count;
    }
    expect(found, `seed ${seed}`).toEqual(lines.map((_, i) => [`k${i}`, i + 1]));
  }
});
