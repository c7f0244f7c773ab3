// What a second core gains, for `varve add` and for Lucene, on four copies of the corpus.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bodySchema, corpus } from "../corpus.mjs";
import { measure, median, varve } from "../measure.mjs";
import { luceneCommand, scratch } from "../setup.mjs";

const ROUNDS = 3;

export default async function threads(report) {
  const [file, index] = [corpus({ scale: 4 }), join(scratch("threads"), "index")];
  const documents = readFileSync(file, "utf8").trimEnd().split("\n").length;
  const engines = {
    async Varve(count) {
      const flags = ["--schema", bodySchema(), "--threads", String(count), "--json"];
      const result = await varve(["add", index, file, ...flags]);
      if (JSON.parse(result.stdout).added !== documents)
        throw new Error(`${count} threads lost documents: ${result.stdout}`);
      return result;
    },
    Lucene: (count) => measure([...luceneCommand(), "index", index, file, String(count)]),
  };
  const cases = Object.keys(engines).flatMap((name) =>
    [1, 2].map((count) => ({ name, count, runs: [] })),
  );
  // The cases take turns, so that a slow minute of the machine falls on all of them.
  for (let round = 0; round < ROUNDS; round++) {
    for (const { name, count, runs } of cases) {
      rmSync(index, { recursive: true, force: true });
      runs.push(await engines[name](count));
    }
  }
  const rows = cases.map(({ name, count, runs }) => ({
    Engine: name,
    Threads: count,
    Seconds: median(runs.map((run) => run.seconds)),
    "Peak MB": median(runs.map((run) => run.peakMb)),
  }));
  report.table(`Indexing ${documents} documents, median of ${ROUNDS} runs`, rows);
  report.target("Speed on two threads ÷ on one", rows[0].Seconds / rows[1].Seconds, {
    atLeast: 1.5,
  });
}
