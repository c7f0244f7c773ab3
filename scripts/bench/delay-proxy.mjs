import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * Stands before a loopback server, holds every request back for `delayMs`, and counts what passes. A request's round
 * is one more than the highest of those that had ended when it came. `delayMs` may be a function, asked each time.
 */
export async function startDelayProxy(endpoint, delayMs) {
  const target = new URL(endpoint);
  const agent = new Agent({ keepAlive: true });
  const nothing = () => ({
    reads: 0,
    lists: 0,
    rounds: 0,
    ended: 0,
    bytes: 0,
    first: undefined,
    last: undefined,
  });
  let seen = nothing();
  const server = createServer(async (incoming, outgoing) => {
    const counts = seen;
    const round = counts.ended + 1;
    counts.rounds = Math.max(counts.rounds, round);
    counts[/[?&](list-type|comp=list)/.test(incoming.url) ? "lists" : "reads"]++;
    counts.first ??= performance.now();
    await sleep(typeof delayMs === "function" ? delayMs() : delayMs);
    const { method, headers, url: path } = incoming;
    const onward = request(
      { host: target.hostname, port: target.port, method, headers, path, agent },
      (answer) => {
        answer.on("data", (chunk) => (counts.bytes += chunk.length));
        answer.on("end", () =>
          Object.assign(counts, { ended: Math.max(counts.ended, round), last: performance.now() }),
        );
        answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
      },
    );
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    endpoint: endpoint.replace(target.host, `127.0.0.1:${server.address().port}`),
    /** What has passed since the last call. */
    take() {
      const { reads, lists, rounds, bytes, first, last } = seen;
      seen = nothing();
      return { reads, lists, rounds, bytes, storeMs: last - first };
    },
    stop() {
      agent.destroy();
      server.close().closeAllConnections();
    },
  };
}
