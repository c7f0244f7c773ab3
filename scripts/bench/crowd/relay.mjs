import { once } from "node:events";
import { connect, createServer } from "node:net";

const REQUEST_LINE = /^(?:GET|HEAD|PUT|POST|DELETE) \S+ HTTP\/1\.1\r\n/;

/**
 * Stands before a loopback HTTP server, holds every request back for `delayMs()`, and counts them.
 * Unlike delay-proxy.mjs it only passes bytes on, because a crowd leaves no CPU for parsing them.
 * A client sends a request only after the last answer, so each begins a chunk.
 */
export async function startRelay(endpoint, delayMs) {
  const target = new URL(endpoint);
  const sockets = new Set();
  let requests = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const store = connect({ host: target.hostname, port: target.port, noDelay: true });
    let held;
    const release = () => {
      store.write(Buffer.concat(held));
      held = undefined;
    };
    client.on("data", (chunk) => {
      if (held) held.push(chunk);
      else if (REQUEST_LINE.test(chunk.toString("latin1", 0, 2048))) {
        requests++;
        held = [chunk];
        setTimeout(release, delayMs());
      } else store.write(chunk);
    });
    store.pipe(client);
    for (const socket of [client, store]) {
      sockets.add(socket);
      socket.on("error", () => client.destroy()).on("close", () => sockets.delete(socket));
    }
    client.on("close", () => store.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    endpoint: endpoint.replace(target.host, `127.0.0.1:${server.address().port}`),
    /** How many requests have passed since the last call. */
    take() {
      const count = requests;
      requests = 0;
      return count;
    },
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
