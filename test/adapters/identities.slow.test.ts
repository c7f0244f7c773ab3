// The command signs in through a fake `az` and a fake identity endpoint, and reaches Azurite over
// TLS. Each child process gets only the variables here, so it can find no real account.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { CLI, scratchFolder } from "../support/helpers.js";
import { startMock, startProxy } from "../support/proxy.js";
import { makeCertificate, startTls } from "../support/servers-tls.mjs";
import { CLOUDS, useServer } from "./clouds.js";

const [s3, azure] = CLOUDS.map(useServer);
const EXPIRY = Math.floor(Date.now() / 1000) + 3600;

async function newIndex(server) {
  const location = server.location();
  const index = await openIndex(server.directory(location), { schema: { text: "text" } });
  await index.put({ id: "moby", text: "whale" });
  await index.close();
  return location;
}

/** Puts TLS in front of `endpoint`. `search` runs the command with the certificate trusted. */
async function overTls(endpoint) {
  const home = scratchFolder();
  const certificate = makeCertificate(home);
  const { secure, stop } = await startTls(endpoint, certificate);
  onTestFinished(stop);
  const search = (location, env) =>
    promisify(execFile)(process.execPath, [CLI, "search", location, "whale", "--json"], {
      env: { HOME: home, PATH: home, NODE_EXTRA_CA_CERTS: certificate.path, ...env },
    }).then(
      ({ stdout }) => JSON.parse(stdout).hits[0].id,
      ({ stderr }) => stderr,
    );
  return { home, endpoint: secure(endpoint), search };
}

describe("Azure", () => {
  /** Azurite behind a gate that lets one bearer token in. */
  async function acceptingToken(token) {
    const signature = new URL(await azure.signedUrl("rl")).search.slice(1);
    const gate = await startMock(async ({ headers, url, answer, refuse }) => {
      if (headers.authorization !== `Bearer ${token}`)
        return refuse(401, "NoAuthenticationInformation");
      const target = `${new URL(azure.endpoint).origin}${url.pathname}${url.search || "?"}&${signature}`;
      const { authorization: _, host: __, connection: ___, ...rest } = headers;
      const response = await fetch(target, { headers: rest });
      const body = Buffer.from(await response.arrayBuffer());
      return answer({
        status: response.status,
        headers: Object.fromEntries(response.headers),
        body,
      });
    });
    const tls = await overTls(gate.endpoint + new URL(azure.endpoint).pathname);
    return { ...tls, location: `${await newIndex(azure)}?endpoint=${tls.endpoint}` };
  }

  test("the command uses the account of az login, and says when there is none", async () => {
    const { home, location, search } = await acceptingToken("from-az");
    expect(await search(location)).toContain("identity=cli");
    expect(await search(`${location}&identity=cli`)).toContain("az login");
    const answer = JSON.stringify({ accessToken: "from-az", expires_on: EXPIRY });
    writeFileSync(join(home, "az"), `#!/bin/sh\necho '${answer}'\n`, { mode: 0o755 });
    expect(await search(`${location}&identity=cli`)).toBe("moby");
  });

  test("the command uses a managed identity", async () => {
    const { location, search } = await acceptingToken("from-host");
    const body = JSON.stringify({ access_token: "from-host", expires_on: String(EXPIRY) });
    const host = await startMock((e) =>
      e.answer({ headers: { "content-type": "application/json" }, body }),
    );
    // With these two the SDK asks this endpoint, as on App Service, and not the machine's own.
    const env = { IDENTITY_ENDPOINT: `${host.endpoint}/token`, IDENTITY_HEADER: "fake" };
    expect(await search(`${location}&identity=managed&clientId=abc-1`, env)).toBe("moby");
    expect(host.seen.map(({ url }) => url.searchParams.get("client_id"))).toEqual(["abc-1"]);
  });
});

test("the command reaches S3 over TLS through the proxy in HTTPS_PROXY", async () => {
  const { endpoint, search } = await overTls((await startProxy(s3.endpoint)).endpoint);
  const { host, port } = new URL(endpoint);
  const tunnels = [];
  const proxy = createServer().on("connect", (request, outer) => {
    tunnels.push(request.url);
    const inner = connect(Number(port), "127.0.0.1", () => outer.write("HTTP/1.1 200 OK\r\n\r\n"));
    outer.on("error", () => inner.destroy()).pipe(inner);
    inner.on("error", () => outer.destroy()).pipe(outer);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  const HTTPS_PROXY = `http://127.0.0.1:${proxy.address().port}`;
  const env = { ...s3.env, AWS_ENDPOINT_URL: endpoint, NO_PROXY: "", HTTPS_PROXY };
  expect(await search(await newIndex(s3), env)).toBe("moby");
  expect(new Set(tunnels)).toEqual(new Set([host]));
});
