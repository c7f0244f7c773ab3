// Varve beside its peers, on a local folder: indexing, size, start to first answer, and warm searches.
import { rmSync, writeFileSync } from "node:fs";
import { bodySchema, corpus } from "../corpus.mjs";
import { demandLucenesAnswer, ENGINES, parseLines } from "../engines.mjs";
import { measure, median, varve } from "../measure.mjs";
import { CLASSES, queriesFor } from "../queries.mjs";
import { cached, scratch, sizeOf } from "../setup.mjs";

const FIRST_QUERY = "white whale";
const MODES = { top10: "Top 10 with documents", rank: "Ranking alone", count: "Count" };

/** Takes turns among the engines, so that a slow spell of the machine falls on all alike. */
async function inTurns(runs, turnsOf, command) {
  const results = runs.map(() => []);
  for (let turn = 0; turn < Math.max(...runs.map(turnsOf)); turn++) {
    for (const [i, run] of runs.entries())
      if (turn < turnsOf(run)) results[i].push(await measure(command(run)));
  }
  return results.map((taken) => ({
    seconds: median(taken.map((result) => result.seconds)),
    peakMb: median(taken.map((result) => result.peakMb)),
  }));
}

async function compare(engines, scale, queries) {
  const path = corpus({ scale });
  const runs = engines.map((engine) => {
    const own = queries.filter(
      ({ cls }, i) =>
        engine.classes.includes(cls) &&
        i % (engine.every * (scale > 1 && engine.every > 1 ? 5 : 1)) === 0,
    );
    const file = cached(`queries-${engine.name}.jsonl`);
    writeFileSync(
      file,
      own.map(({ query, cls }) => `${JSON.stringify({ query, cls })}\n`).join(""),
    );
    return { ...engine, file, base: engine.command(), folder: scratch(engine.name) };
  });
  const indexed = await inTurns(
    runs,
    (run) => (run.inMemory || scale > 1 ? 1 : 3),
    (run) => run.index(scratch(run.name), path),
  );
  const started = await inTurns(
    runs,
    (run) => (run.inMemory ? 1 : 11),
    (run) => [...run.base, "first", run.folder, FIRST_QUERY],
  );
  for (const [i, run] of runs.entries()) {
    Object.assign(run, { indexed: indexed[i], started: started[i], bytes: sizeOf(run.folder) });
    run.answers = parseLines(
      (await measure([...run.base, "answers", run.folder, run.file])).stdout,
    );
  }
  const [ours, lucene] = runs;
  for (const [i, answer] of ours.answers.entries()) demandLucenesAnswer(answer, lucene.answers[i]);
  const totals = new Map(lucene.answers.map(({ query, total }) => [query, total]));
  for (const run of runs) {
    run.agreeing = `${run.answers.filter(({ query, total }) => totals.get(query) === total).length} of ${run.answers.length}`;
    run.times = JSON.parse((await measure([...run.base, "time", run.folder, run.file])).stdout);
  }
  return runs;
}

function show(report, runs, label) {
  const rows = runs.map((run) => ({
    Engine: run.name,
    "Indexing s": run.indexed.seconds,
    "Peak MB": run.indexed.peakMb,
    "Disk MB": run.bytes / 1e6,
    "Start to first answer ms": run.started.seconds * 1000,
    "Counts equal to Lucene's": run.agreeing,
  }));
  report.table(`Indexing and start, ${label}`, rows);
  for (const [mode, title] of Object.entries(MODES)) {
    const timed = runs.filter((run) => Object.keys(run.times).some((key) => key.startsWith(mode)));
    const row = (run) => ({
      Engine: run.name,
      ...Object.fromEntries(CLASSES.map((cls) => [cls, run.times[`${mode} ${cls}`]])),
    });
    report.table(`${title}, mean µs, ${label}`, timed.map(row));
  }
}

function judge(report, [ours, lucene, ...others]) {
  const speed = (run) => run.indexed.seconds / ours.indexed.seconds;
  const start = (run) => ours.started.seconds / run.started.seconds;
  report.target("Indexing speed ÷ Lucene's", speed(lucene), { atLeast: 2 });
  if (others.length > 0)
    report.target("Indexing speed ÷ the best other peer's", Math.min(...others.map(speed)), {
      atLeast: 1,
    });
  report.target("Index size ÷ Lucene's", ours.bytes / lucene.bytes, { atMost: 1 });
  for (const [key, theirs] of Object.entries(lucene.times)) {
    const [mode, cls] = key.split(" ");
    if (mode === "rank" || key === "count term") continue;
    report.target(`${MODES[mode]}, ${cls} ÷ Lucene's`, ours.times[key] / theirs, {
      atMost: cls === "phrase" ? 0.7 : mode === "top10" ? 0.8 : 1,
    });
  }
  for (const run of [lucene, ...others].filter(({ inMemory }) => !inMemory)) {
    report.target(`Start to first answer ÷ ${run.name}'s`, start(run), {
      atMost: run.name === "SQLite" ? 1.3 : 1,
    });
  }
}

/** The answers must not depend on how the documents fell into segments, and must be those of the file, if it has any. */
async function checkManySegments(report, [ours, lucene], queries) {
  const folder = scratch("many-segments");
  await varve(["add", folder, corpus(), "--schema", bodySchema(), "--ram-budget", "12"]);
  const { segments } = JSON.parse((await varve(["info", folder, "--json"])).stdout);
  const answers = parseLines((await measure([...ours.base, "answers", folder, ours.file])).stdout);
  for (const [i, answer] of answers.entries()) {
    demandLucenesAnswer(answer, lucene.answers[i]);
    if (queries[i].scores)
      for (const given of [answer, ours.answers[i]]) demandLucenesAnswer(given, queries[i]);
  }
  report.note(
    `All ${answers.length} queries give Lucene's counts, scores and ids, in one segment and in ${segments.length}.`,
  );
}

export default async function engines(report, options) {
  const wanted = options.engines?.toLowerCase().split(",");
  const chosen = ENGINES.filter(
    ({ name }, i) => i < 2 || !wanted || wanted.includes(name.toLowerCase()),
  );
  const { queries, origin } = queriesFor(options);
  report.note(`Queries: ${origin}.`);
  report.table(
    "Where the work differs",
    chosen.map(({ name, note }) => ({ Engine: name, Difference: note })),
  );
  const small = await compare(chosen, 1, queries);
  await checkManySegments(report, small, queries);
  show(report, small, "the corpus");
  judge(report, small);
  if (options.scale === 1) return;

  const large = await compare(
    chosen.filter((engine) => !engine.inMemory),
    options.scale,
    queries,
  );
  show(report, large, `${options.scale} times the corpus`);
  const [{ base, folder, file, indexed }] = large;
  const bounded = await measure([...base, "answers", folder, file], {
    env: { VARVE_CACHE_MB: "64" },
  });
  for (const [i, answer] of parseLines(bounded.stdout).entries())
    demandLucenesAnswer(answer, large[1].answers[i]);
  report.target(
    `Indexing time at ${options.scale} times ÷ at one`,
    indexed.seconds / small[0].indexed.seconds,
    {
      atMost: 1.2 * options.scale,
    },
  );
  report.target(
    `Peak MB searching ${options.scale} times the corpus with a 64 MB cache`,
    bounded.peakMb,
    {
      atMost: 256,
    },
  );
  for (const run of large) rmSync(run.folder, { recursive: true });
}
