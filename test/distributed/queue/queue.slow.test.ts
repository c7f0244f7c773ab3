// Needs Debian's redis-server. With VARVE_TEST_S3_ENDPOINT the bucket is on that server.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { Redis } from "ioredis";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { S3Directory } from "../../../adapters/s3/index.js";
import { decode } from "../../../src/distributed/queue/jobs.js";
import { openIndex } from "../../../src/index.js";
import { folderWith, jsonLines } from "../../ingest/support.js";
import { all, CLI, scratchFolder, varve } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { startS3 } from "../../support/servers.mjs";

let [s3, redis, url] = [null, null, ""];

/** Resolves when the stream has said something that matches. */
function heard(stream, pattern) {
  let text = "";
  return new Promise((resolve) =>
    stream.on("data", (chunk) => {
      text += chunk;
      if (pattern.test(text)) resolve(text);
    }),
  );
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

beforeAll(async () => {
  const port = await freePort();
  const flags = `--bind 127.0.0.1 --port ${port} --requirepass hush --appendonly no`.split(" ");
  redis = spawn("redis-server", [...flags, "--save", ""]);
  url = `redis://:hush@127.0.0.1:${port}`;
  const failed = once(redis, "exit").then(() => Promise.reject(new Error("Redis has stopped")));
  [s3] = await Promise.all([
    startS3(),
    Promise.race([heard(redis.stdout, /Ready to accept/), failed]),
  ]);
});
afterAll(async () => {
  redis?.kill("SIGKILL");
  await s3?.stop();
});

function start(args) {
  const child = spawn(process.execPath, [CLI, ...args], { env: { ...process.env, ...s3.env } });
  const exited = once(child, "exit");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  return Object.assign(child, { exited });
}

async function startWorker() {
  const worker = start(["worker", "--queue", url, "--threads", "1", "--stall-timeout", "5s"]);
  await heard(worker.stdout, /Waiting for jobs/);
  return worker;
}

const run = (...args) => varve(args, { env: s3.env });
const exported = async (location) => (await run("export", location)).stdout.split("\n").sort();

function events(count, seed) {
  const random = seeded(seed);
  return random.times(count, () => ({
    id: `e${random.int(0, 15_000)}`,
    n: random.int(0, 999),
    text: random.times(40, () => random.word(5000)).join(" "),
  }));
}

test("three workers, one of them killed, build from a prefix what a local add does", async () => {
  const [input, index, local] = [s3.location(), s3.location(), join(scratchFolder(), "i")];
  const directory = new S3Directory(input, s3.options);
  await directory.create("a.jsonl", Buffer.from(jsonLines(events(20_000, 1))));
  await directory.create("b.jsonl.gz", gzipSync(jsonLines(events(8000, 2))));
  await directory.create("c.csv", Buffer.from("id,n\ne1,007\n"));
  const [victim, survivor] = await Promise.all([startWorker(), startWorker(), startWorker()]);
  const building = run("add", index, input, "--queue", url, "--ram-budget", "1");
  const [, job] = /job (\d+): load/.exec(await heard(victim.stderr, /job \d+: load/));
  victim.kill("SIGKILL");
  const [built, expected] = [await building, await run("add", local, input, "--threads", "1")];
  expect(built, `after job ${job} was cut short`).toMatchObject({
    code: 0,
    stdout: expected.stdout,
  });
  expect(await exported(index)).toEqual(await exported(local));
  expect(await run("check", index)).toMatchObject({ code: 0 });
  survivor.kill("SIGTERM");
  expect(await survivor.exited).toEqual([0, null]);
});

test("a bad record fails the build with its line, and leaves only garbage", async () => {
  const cwd = folderWith({
    "a.jsonl": jsonLines([...events(9000, 3), { id: "bad", n: "x" }, ...events(3000, 4)]),
    "s.json": '{"n":"number","text":"text"}',
  });
  const worker = await startWorker();
  const args = `add i a.jsonl --schema s.json --ram-budget 1 --queue ${url}`.split(" ");
  expect(await varve(args, { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/"n" of document "bad".*a.jsonl, line 9001\)/),
  });
  worker.kill("SIGTERM");
  await worker.exited;
  expect(await (await openIndex(join(cwd, "i"))).count("*")).toBe(0);
  expect(await varve("gc i --keep 0s".split(" "), { cwd })).toMatchObject({ code: 0 });
  expect(
    readdirSync(join(cwd, "i"), { recursive: true }).filter((name) => name.endsWith(".seg")),
  ).toEqual([]);
});

test("jobs wait for a worker and carry no credentials, and Ctrl-C takes them back", async () => {
  const input = s3.location();
  await new S3Directory(input, s3.options).create("a.jsonl", Buffer.from(jsonLines(events(10, 5))));
  const client = new Redis(url);
  onTestFinished(() => client.disconnect());
  const adding = start(["add", s3.location(), input, "--queue", url]);
  await heard(adding.stderr, /no worker is connected to 127.0.0.1:\d+ yet/);
  const waiting = () => client.lrange("bull:varve:wait", 0, -1);
  await expect.poll(waiting, { timeout: 60_000 }).toHaveLength(1);
  const data = JSON.parse(await client.hget(`bull:varve:${(await waiting())[0]}`, "data"));
  const task = JSON.stringify(decode(data.task));
  expect(task).toContain("a.jsonl");
  for (const secret of [...Object.values(s3.options.credentials), "hush"])
    expect(task).not.toContain(secret);
  adding.kill("SIGINT");
  expect([await adding.exited, await waiting()]).toEqual([[1, null], []]);
});

test("merge --queue has workers merge, and keeps deletions and updates", async () => {
  const location = join(scratchFolder(), "i");
  const writer = { mergePolicy: { select: () => [] } };
  const index = await openIndex(location, { schema: { n: "number" }, writer });
  const random = seeded(6);
  const noise = () => Buffer.from(random.times(6000, () => random.int(0, 255))).toString("base64");
  for (let i = 0; i < 6; i++)
    await index.put(random.times(400, (n) => ({ id: `${i}-${n}`, n, noise: noise() })));
  await index.deleteByQuery("n:<10");
  await index.updateByQuery("n:>390", { n: 0 });
  const before = await exported(location);
  const merged = heard((await startWorker()).stderr, /job \d+: merge/);
  expect(await run("merge", location, "--max-segments", "2", "--queue", url)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Merged 6 segments into 2/),
  });
  await merged;
  expect(await exported(location)).toEqual(before);
  expect(await run("check", location)).toMatchObject({ code: 0 });
});

test("a wrong password, a dead server and missing packages are each said plainly", async () => {
  const dead = `redis://127.0.0.1:${await freePort()}`;
  for (const [queue, message] of [
    [url.replace("hush", "wrong-word"), /cannot use Redis at 127.0.0.1:\d+: WRONGPASS/],
    [dead, /cannot use Redis.*ECONNREFUSED/],
    ["localhost", /must have the form redis:/],
  ]) {
    const { code, stderr } = await run("worker", "--queue", queue);
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(stderr).not.toContain("wrong-word");
  }
  const copy = scratchFolder();
  cpSync(CLI, join(copy, "cli.js"));
  cpSync(join(dirname(CLI), "command"), join(copy, "command"), { recursive: true });
  writeFileSync(join(copy, "package.json"), '{"type":"module"}');
  const child = spawn(process.execPath, [join(copy, "cli.js"), "worker", "--queue", url]);
  expect((await all(child.stderr)).join("")).toMatch(/npm install bullmq ioredis/);
});
