// TLS in front of the test servers, with a certificate that is made for the run. Needs `openssl`.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";

/**
 * Makes a self-signed certificate for 127.0.0.1 in `folder`. Clients must trust the file `path`.
 */
export function makeCertificate(folder) {
  const [path, keyPath] = [join(folder, "certificate.pem"), join(folder, "key.pem")];
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 " +
    "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...request.split(" "), "-keyout", keyPath, "-out", path], {
    stdio: "pipe",
  });
  return { path, cert: readFileSync(path), key: readFileSync(keyPath) };
}

/** Serves a plain HTTP endpoint over TLS on another loopback port. Bytes pass through unchanged. */
export async function startTls(plainEndpoint, { cert, key }) {
  const upstream = new URL(plainEndpoint);
  const sockets = new Set();
  const server = createServer({ cert, key, noDelay: true }, (outer) => {
    const inner = connect({ host: upstream.hostname, port: Number(upstream.port), noDelay: true });
    sockets.add(outer);
    outer.pipe(inner).pipe(outer);
    inner.on("error", () => outer.destroy());
    outer.on("error", () => inner.destroy());
    outer.on("close", () => {
      sockets.delete(outer);
      inner.destroy();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const origin = `https://127.0.0.1:${server.address().port}`;
  return {
    /** Points a URL or a connection string at the TLS port. */
    secure: (text) =>
      text.replace(upstream.origin, origin).replace("Protocol=http;", "Protocol=https;"),
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
