// Shows that the real build of release 0.1.0 cannot damage an index of format 2.
//
// Each scenario is something that the release is doing when the index is upgraded. It runs once for
// each request that it makes: the release is frozen just before that request, today's build
// upgrades the index and works on it, and then the release goes on.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { buildRelease, ROOT } from "./release.mjs";
import { SCENARIOS } from "./scenarios.mjs";
import { KINDS_OF_FORMAT_2, namesIn, through, upgrade } from "./upgrade.mjs";

const ADVICE = /has format 2, and this release of Varve reads up to 1\. Upgrade Varve/;
const DAY_MS = 86_400_000;

async function load(folder) {
  const entries = ["index", "memory", "server"].map((name) => join(folder, `dist/${name}.js`));
  return Object.assign({}, ...(await Promise.all(entries.map((at) => import(pathToFileURL(at))))));
}

/** The release's clock never really waits. It runs two days late, so today's writers find a gc due. */
function lateRuntime() {
  let now = Date.now() - 2 * DAY_MS;
  return {
    now: () => now,
    random: Math.random,
    sleep(ms, _signal, background) {
      if (background) return new Promise(() => {});
      now += ms;
      return new Promise((resolve) => setImmediate(resolve));
    },
  };
}

/** An index of format 1, with a history, a tag, a deletion and an update. */
async function createOldIndex(old, store, runtime) {
  const schema = { body: "text", n: "number" };
  const index = await old.openIndex(store, { schema, runtime, autoGc: false });
  for (const id of ["a", "b", "gone"]) await index.put({ id, body: `old ${id}`, n: 1 });
  await index.tag("old");
  await index.delete("gone");
  await index.update("a", { n: 2 });
  await index.close();
}

/** Runs a scenario, frozen before request `freezeAt`. Returns how it ended, and whether it froze. */
async function runOnce({ old, today }, scenario, freezeAt, collects) {
  const runtime = lateRuntime();
  const store = new today.MemoryDirectory();
  await createOldIndex(old, store, runtime);

  let requests = Number.NEGATIVE_INFINITY;
  let freeze;
  let thaw;
  const frozen = new Promise((resolve) => (freeze = resolve));
  const thawed = new Promise((resolve) => (thaw = resolve));
  const directory = through(store, () => {
    if (requests++ < freezeAt) return undefined;
    freeze(true);
    return thawed;
  });
  const open = (at, options) =>
    old.openIndex(at, { runtime, autoGc: false, maxStaleness: 0, ...options });
  const spare = new today.MemoryDirectory();
  const act = await scenario.prepare({ old, today, runtime, open, directory, spare });

  requests = 0;
  const acting = act().then(
    () => undefined,
    (error) => error,
  );
  const froze = await Promise.race([frozen, acting.then(() => false)]);
  const upgraded = await upgrade(today, store, collects);
  thaw();
  const error = await acting;

  // If the release had sent its manifest, the advice comes with the code `unknown_outcome`.
  if (error && !scenario.mayFailAs?.includes(error.code)) assert.match(error.message, ADVICE);
  const ids = await upgraded.verify();
  // A write that the release acknowledged is there, and one that it refused is not.
  if (scenario.puts && error?.code !== "unknown_outcome")
    assert.equal(ids.includes(scenario.puts), !error, `the put, which ended with: ${error}`);
  await scenario.verify?.({ today, spare });
  await assert.rejects(open(store), ADVICE);
  return { froze, outcome: error?.code ?? "succeeded", kinds: upgraded.kinds };
}

async function runScenario(builds, scenario) {
  const outcomes = {};
  const kinds = new Set();
  for (const collects of [false, true]) {
    for (let freezeAt = 0, froze = true; froze; freezeAt++) {
      const run = await runOnce(builds, scenario, freezeAt, collects).catch((error) => {
        const when = `frozen before request ${freezeAt}, ${collects ? "with" : "without"} a gc`;
        throw new Error(`${when}: ${error.stack}`);
      });
      froze = run.froze;
      outcomes[run.outcome] = (outcomes[run.outcome] ?? 0) + 1;
      for (const kind of run.kinds) kinds.add(kind);
    }
  }
  assert.ok(outcomes.unsupported || outcomes.unknown_outcome, "the release was never refused");
  const unseen = KINDS_OF_FORMAT_2.filter((kind) => !kinds.has(kind));
  assert.deepEqual(unseen, [], "these kinds of object were never in the store");
  return JSON.stringify(outcomes);
}

/** Each command of the release refuses a new index and an upgraded one, and writes nothing. */
async function checkCommands({ old, today }, release, scratch) {
  const [fresh, upgraded] = ["fresh", "upgraded"].map((name) => join(scratch, name));
  await (await today.openIndex(fresh, { schema: { body: "text" } })).close();
  await createOldIndex(old, upgraded, lateRuntime());
  // Reading with today's build leaves the format alone, so readers can be upgraded first.
  const index = await today.openIndex(upgraded, { schema: { body: "text", n: "number" } });
  await index.search("old");
  await index.check();
  assert.equal(await (await old.openIndex(upgraded)).count(), 2);
  await index.put({ id: "new" });
  await index.close();

  const { FsDirectory } = await import(pathToFileURL(join(ROOT, "dist/fs.js")));
  const commands = [["search", "old"], ["add", "-", "--replace"], ["gc"], ["check", "--repair"]];
  for (const location of [fresh, upgraded]) {
    const before = await namesIn(new FsDirectory(location));
    for (const [command, ...rest] of commands) {
      const args = [join(release, "dist/cli.js"), command, location, ...rest];
      const ran = spawnSync(process.execPath, args, { input: '{"id":"x"}', encoding: "utf8" });
      assert.equal(ran.status, 1, command);
      assert.match(ran.stderr, ADVICE);
    }
    assert.deepEqual(await namesIn(new FsDirectory(location)), before);
  }
  return "refused";
}

/** Runs the scenarios whose names contain one of `filters`, or all. Returns what went wrong. */
export async function runReleasedClients(scratch, filters) {
  const release = buildRelease(join(scratch, "release"));
  const builds = { old: await load(release), today: await load(ROOT) };
  const checks = [
    ["commands", () => checkCommands(builds, release, scratch)],
    ...Object.entries(SCENARIOS).map(([name, one]) => [name, () => runScenario(builds, one)]),
  ].filter(([name]) => filters.length === 0 || filters.some((part) => name.includes(part)));
  const problems = checks.length > 0 ? [] : [`No scenario matches ${filters.join(", ")}.`];
  for (const [name, check] of checks) {
    await check().then(
      (summary) => console.log(`${name}: ${summary}`),
      (error) => problems.push(`${name}: ${error.message}`),
    );
  }
  return problems;
}
