// What a long history costs the commands that go through all of it.
import { builds, DELAY_TEXT, distant } from "../crowd/distant.mjs";
import { newDocument, SCHEMA, sum } from "../crowd/load.mjs";

const COMMITS_PER_SCALE = 2000;
/**
 * A baseline would need hours to replicate that many. It takes the same time for each commit, so it
 * gets this share of the history, and rates are compared.
 */
const BASELINE_SHARES = { log: 1 / 10, check: 1 / 10, "replicate --history": 1 / 200 };

async function idsOf(index) {
  const ids = [];
  for await (const { id } of index.log()) ids.push(id);
  return `${ids}`;
}

/** An index of `commits` generations, each but the first with one more document. */
async function newHistory({ openIndex, MemoryDirectory }, commits) {
  const source = new MemoryDirectory("source");
  const index = await openIndex(source, { schema: SCHEMA });
  for (let generation = 2; generation <= commits; generation++) await index.put(newDocument());
  const ids = await idsOf(index);
  await index.close();
  return { source, ids, commits: ids.split(",").length };
}

/**
 * Each runs on distant stores. It may give a function which tells, once the timing is over, the ids
 * of the commits that it has read or copied.
 */
const COMMANDS = {
  async log({ openIndex }, from) {
    const ids = await idsOf(await openIndex(from));
    return () => ids;
  },
  async check({ openIndex }, from) {
    if (!(await (await openIndex(from)).check()).ok) throw new Error("the index is damaged");
  },
  async "replicate --history"({ openIndex, replicate }, from, to) {
    await replicate(from, to, { history: true });
    return async (replica) => idsOf(await openIndex(replica));
  },
};

async function measure(build, command, { source, ids, commits }) {
  const replica = new build.MemoryDirectory("replica");
  const [from, to] = [distant(source), distant(replica)];
  const began = performance.now();
  const idsSeen = await COMMANDS[command](build, from.directory, to.directory);
  const seconds = (performance.now() - began) / 1000;
  if (idsSeen && (await idsSeen(replica)) !== ids)
    throw new Error(`${command} gave a wrong history`);
  return {
    Engine: build.name,
    Command: command,
    Commits: commits,
    Seconds: seconds,
    "Commits a second": commits / seconds,
    "Requests for each": sum([from, to].flatMap(({ counts }) => Object.values(counts))) / commits,
  };
}

async function measureBaseline(baseline, commits) {
  const histories = new Map();
  for (const share of new Set(Object.values(BASELINE_SHARES)))
    histories.set(share, await newHistory(baseline, Math.max(20, Math.round(commits * share))));
  // These nearly only wait, so they run at the same time.
  return Promise.all(
    Object.keys(COMMANDS).map((command) =>
      measure(baseline, command, histories.get(BASELINE_SHARES[command])),
    ),
  );
}

export default async function history(report, options) {
  const commits = COMMITS_PER_SCALE * options.scale;
  const [current, baseline] = await builds(options);
  const made = await newHistory(current, commits);
  const rows = [];
  for (const command of Object.keys(COMMANDS)) rows.push(await measure(current, command, made));
  const before = baseline ? await measureBaseline(baseline, commits) : [];
  report.table(`A history in memory, with ${DELAY_TEXT}`, [...rows, ...before]);
  for (const [i, { Command, "Commits a second": rate }] of before.entries()) {
    if (Command === "check") continue;
    report.target(`Speed of ${Command} ÷ the baseline's`, rows[i]["Commits a second"] / rate, {
      atLeast: 20,
    });
  }
}
