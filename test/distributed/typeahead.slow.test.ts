// Typeahead cuts several lists short: typos, completions of a word's last part, positions to fetch,
// and documents to read closely. Here each is longer than its limit, and differs between segments.
import { expect, onTestFinished, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { NO_MERGES } from "../search/world.js";
import { seeded } from "../support/random.js";
import { expectSamePages, startWorker, watched } from "./support.js";

test("typeahead over workers cuts its lists where one process does", async () => {
  const random = seeded(1);
  const letter = () => random.pick([..."abcdefghijklmnopqrstuvwxyz"]);
  const mistyped = (word) => {
    const letters = [...word];
    for (let typo = 0; typo < 2; typo++) letters[random.int(1, word.length - 1)] = letter();
    return letters.join("");
  };
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, {
    schema: { title: "text", body: { type: "text", analyzer: "english" }, n: "number" },
    writer: { mergePolicy: NO_MERGES },
  });
  let n = 0;
  for (const own of ["spider", "running", "harbour", "sea"]) {
    const word = () =>
      random.pick([own, "sea", `man${letter()}`, mistyped("lighthouse"), mistyped("lighthouse")]);
    const text = () => random.times(random.int(1, 5), word).join(" ");
    await index.put(random.times(600, () => ({ id: `${n}`, title: text(), body: text(), n: n++ })));
  }
  const worker = await startWorker(directory);
  onTestFinished(worker.stop);
  const own = watched(directory);
  const spread = await openIndex(own.directory, { workers: { urls: [worker.url], shares: 4 } });

  const texts = ["lighthouse", "sea lighthouse", "spiderman", "spider harbour", "runs ma", "sea "];
  for (const text of [...texts, "ligh sea zzz", "harbor sea", "spider running lighthouse", "sez"]) {
    const options = { typeahead: true, highlight: true, limit: 150, select: ["n"] };
    expect(await expectSamePages(spread, index, text, options)).toBeGreaterThan(0);
  }
  expect(own.dataReads).toEqual([]);

  // Only the first segment has the word, and the newest ones would do if they were searched alone.
  const newest = { typeahead: true, sort: "-n", limit: 3 };
  const { hits } = await index.search("spider sea", newest);
  for (const each of [index, spread])
    expect((await each.search("spider sea", { ...newest, exactTotal: false })).hits).toEqual(hits);
});
