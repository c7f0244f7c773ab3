import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import { Transform } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * Stands before a loopback server, holds every request back for `delayMs`, and counts what passes.
 * A request's round is one more than the highest round that had ended when it came. `delayMs` may
 * be a function, which is asked for each request. All answers together flow at `bytesPerSecond`.
 */
export async function startDelayProxy(endpoint, delayMs, bytesPerSecond) {
  /** When the link will have sent all that it has been given. */
  let busyUntil = 0;
  const throttle = () =>
    new Transform({
      transform(chunk, _encoding, done) {
        const now = performance.now();
        busyUntil = Math.max(now, busyUntil) + (1000 * chunk.length) / bytesPerSecond;
        // Timers are too coarse for shorter waits. The debt is kept, and paid by a later chunk.
        if (busyUntil - now < 2) done(null, chunk);
        else setTimeout(done, busyUntil - now - 1, null, chunk);
      },
    });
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
        (bytesPerSecond ? answer.pipe(throttle()) : answer).pipe(
          outgoing.writeHead(answer.statusCode, answer.headers),
        );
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
