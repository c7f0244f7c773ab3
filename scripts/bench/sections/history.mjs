// What a long history costs the commands that go through all of it.
import { builds, DELAY_TEXT, distant } from "../crowd/distant.mjs";
import { newDocument, SCHEMA } from "../crowd/load.mjs";

const COMMITS_PER_SCALE = 2000;
/**
 * A baseline may need hours for that many. So it gets shorter histories, and rates are compared.
 */
const [BASELINE_COMMITS, BASELINE_COPIES] = [2000, 100];

async function logOf(index) {
  const ids = [];
  for await (const { id } of index.log()) ids.push(id);
  return ids;
}

async function measure({ name, openIndex, replicate, MemoryDirectory }, commits, commands) {
  const [source, target] = [new MemoryDirectory("source"), new MemoryDirectory("replica")];
  const index = await openIndex(source, { schema: SCHEMA });
  for (let generation = 2; generation <= commits; generation++) await index.put(newDocument());
  const expected = await logOf(index);

  const timed = async (command, count, run) => {
    const [from, to] = [distant(source), distant(target)];
    const began = performance.now();
    await run(from.directory, to.directory);
    const seconds = (performance.now() - began) / 1000;
    const requests = [from, to]
      .flatMap(({ counts }) => Object.values(counts))
      .reduce((a, b) => a + b);
    return {
      Engine: name,
      Command: command,
      Commits: count,
      Seconds: seconds,
      "Commits a second": count / seconds,
      "Requests for each": requests / count,
    };
  };
  const runs = {
    async log(from) {
      if (`${await logOf(await openIndex(from))}` !== `${expected}`)
        throw new Error("the log is wrong");
    },
    async check(from) {
      if (!(await (await openIndex(from)).check()).ok) throw new Error("the index is damaged");
    },
    async "replicate --history"(from, to) {
      const { commits: copied } = await replicate(from, to, { history: true });
      if (copied !== expected.length) throw new Error(`${copied} commits were copied`);
    },
  };
  const rows = [];
  for (const command of commands) rows.push(await timed(command, expected.length, runs[command]));
  return rows;
}

export default async function history(report, options) {
  const commits = COMMITS_PER_SCALE * options.scale;
  const [current, baseline] = await builds(options);
  const rows = await measure(current, commits, ["log", "check", "replicate --history"]);
  const before = [];
  if (baseline) {
    before.push(...(await measure(baseline, BASELINE_COMMITS, ["log", "check"])));
    before.push(...(await measure(baseline, BASELINE_COPIES, ["replicate --history"])));
  }
  report.table(`A history in memory, with ${DELAY_TEXT}`, [...rows, ...before]);
  for (const [i, { Command, "Commits a second": rate }] of before.entries()) {
    if (Command === "check") continue;
    report.target(`Speed of ${Command} ÷ the baseline's`, rows[i]["Commits a second"] / rate, {
      atLeast: 20,
    });
  }
}
