// `varve serve` under 64 connections, while another process commits and collects. Every answer is checked.
import { once } from "node:events";
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { startServe } from "../../../test/support/serve.mjs";
import { median, percentile } from "../measure.mjs";
import { scratch } from "../setup.mjs";

const CONNECTIONS = 64;
const [WARM_UP_SECONDS, SECONDS] = [20, 60];
const [GROUPS, GROUP_SIZE] = [400, 50];
/** Besides the word of its group, a document has one for each of these that divides its number. */
const DIVISORS = [2, 3, 5, 7, 11, 13];
const WRITES_ONE_IN = 500;
const TOKEN = "benchmark";

const schema = { body: "text", version: "number" };
const pick = (count) => Math.floor(Math.random() * count);

function groupOf(group, version) {
  return Array.from({ length: GROUP_SIZE }, (_, i) => {
    const number = group * GROUP_SIZE + i;
    const words = DIVISORS.filter((divisor) => number % divisor === 0).map(
      (divisor) => `by${divisor}`,
    );
    const filler = Array.from({ length: 30 }, () => `w${pick(5000)}`);
    return { id: String(number), version, body: [`group${group}`, ...words, ...filler].join(" ") };
  });
}

/** Replaces one group after another. `versions[group]` lists the generations at which it got version 1, 2 and so on. */
async function keepWriting(index, versions, isOver) {
  const done = { commits: 0, collections: 0 };
  while (!isOver()) {
    const group = pick(GROUPS / 10);
    versions[group].push((await index.put(groupOf(group, versions[group].length + 1))).generation);
    if (++done.commits % 10 === 0) {
      await index.gc({ keep: 0 });
      done.collections++;
    }
    await sleep(200);
  }
  return done;
}

/** The kinds of request. Each returns whether its answers were right. */
function clients(url, statuses, seen) {
  const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS });
  async function ask(path, method = "GET", body = undefined) {
    const sent = request(url + path, {
      agent,
      method,
      headers: { authorization: `Bearer ${TOKEN}` },
    });
    const [response] = await once(sent.end(body && JSON.stringify(body)), "response");
    statuses[response.statusCode] = (statuses[response.statusCode] ?? 0) + 1;
    return { ...(await json(response)), generation: Number(response.headers["varve-generation"]) };
  }
  return {
    close: () => agent.destroy(),
    async group() {
      const group = pick(GROUPS / 5);
      const { hits, total, facets, generation } = await ask(
        `search?q=group${group}&facets=version`,
      );
      if (total !== GROUP_SIZE || hits.length !== 10) return false;
      const [{ value: version, count }] = facets.version.buckets;
      // The writer may not have heard yet which generation its commit became, so this is checked at the end.
      seen.add(`${group} ${generation} ${version}`);
      const belongs = ({ id, doc }) =>
        Math.floor(id / GROUP_SIZE) === group && doc.version === version;
      return count === GROUP_SIZE && hits.every(belongs);
    },
    async conjunction() {
      const [a, b] = [pick(3), 3 + pick(3)].map((i) => DIVISORS[i]);
      const { hits, total } = await ask("search", "POST", { query: `+by${a} +by${b}` });
      const expected = Math.ceil((GROUPS * GROUP_SIZE) / (a * b));
      return total === expected && hits.length === 10 && hits.every(({ id }) => id % (a * b) === 0);
    },
    async write(connection) {
      const [path, mark] = [`documents/own-${connection}`, Math.random()];
      const { generation } = await ask(path, "PUT", { mark });
      return (await ask(`${path}?minGeneration=${generation}`)).mark === mark;
    },
  };
}

async function residentMb(url) {
  const metrics = await (await fetch(`${url}metrics`)).text();
  return Number(/^varve_resident_memory_bytes (\d+)/m.exec(metrics)[1]) / 1e6;
}

export default async function server(report) {
  const { openIndex } = await import("../../../dist/index.js");
  const folder = scratch("server");
  const index = await openIndex(folder, { schema, cacheMb: 16 });
  const versions = Array.from({ length: GROUPS }, () => []);
  await index.put(versions.flatMap((_, group) => groupOf(group, 0)));
  // A small cache is full by the end of the warm-up, so that whatever grows afterwards is a leak.
  const { url, stop, stderr } = await startServe(folder, ["--cache", "2"], { VARVE_TOKEN: TOKEN });

  const [statuses, seen, searchMs, writeMs, memory] = [{}, new Set(), [], [], []];
  const send = clients(url, statuses, seen);
  const began = performance.now() + WARM_UP_SECONDS * 1000;
  const isOver = () => performance.now() > began + SECONDS * 1000;
  let wrong = 0;
  async function connection(_, number) {
    while (!isOver()) {
      const kind = pick(WRITES_ONE_IN) === 0 ? "write" : pick(4) === 0 ? "conjunction" : "group";
      const sent = performance.now();
      if (!(await send[kind](number))) wrong++;
      if (sent >= began) (kind === "write" ? writeMs : searchMs).push(performance.now() - sent);
    }
  }
  async function watchMemory() {
    for (await sleep(WARM_UP_SECONDS * 1000); !isOver(); await sleep(500))
      memory.push(await residentMb(url));
  }
  const load = [
    keepWriting(index, versions, isOver),
    watchMemory(),
    ...Array.from({ length: CONNECTIONS }, connection),
  ];
  const [written] = await Promise.all(load).finally(() =>
    Promise.all([send.close(), stop(), index.close()]),
  );

  for (const [group, generation, version] of [...seen].map((line) => line.split(" ").map(Number))) {
    if (versions[group].filter((at) => at <= generation).length !== version) wrong++;
  }
  const failed = Object.entries(statuses).reduce(
    (sum, [status, count]) => sum + (status === "200" ? 0 : count),
    0,
  );
  const third = Math.ceil(memory.length / 3);
  const [early, late] = [memory.slice(0, third), memory.slice(-third)].map(median);
  report.table(
    `${CONNECTIONS} connections for ${SECONDS} s, ${GROUPS * GROUP_SIZE} documents in a folder`,
    [
      {
        "Searches/s": searchMs.length / SECONDS,
        "Median ms": median(searchMs),
        "p99 ms": percentile(searchMs, 0.99),
        "Write and read back, median ms": median(writeMs),
        "Answers checked": statuses[200],
        "Commits beside": written.commits,
        "Collections beside": written.collections,
        "MB, first third": early,
        "MB, last third": late,
      },
    ],
  );
  report.target("Wrong answers", wrong, { atMost: 0 });
  report.target("Answers other than 200", failed, { atMost: 0 });
  report.target("The server's memory, last third over first", late / early, { atMost: 1.1 });
  if (wrong + failed > 0)
    throw new Error(`${wrong} wrong answers; statuses ${JSON.stringify(statuses)}\n${stderr()}`);
}
