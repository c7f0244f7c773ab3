// What only real networks and services do, played by proxies and mocks on loopback.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { S3Client } from "@aws-sdk/client-s3";
import { ContainerClient } from "@azure/storage-blob";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { AzureDirectory } from "../../adapters/azure/index.js";
import { S3Directory } from "../../adapters/s3/index.js";
import { openDirectory } from "../../src/location.js";
import { chunksOf, noise } from "../../src/testing/contract-checks.js";
import { all, scratchFolder } from "../support/helpers.js";
import { startMock, xml } from "../support/proxy.js";
import { failureOf } from "./clouds.js";

const MIB = 2 ** 20;
const BYTES = noise(100);
const ACCOUNT = { region: "us-east-1", credentials: { accessKeyId: "id", secretAccessKey: "s" } };
const md5 = (bytes) => createHash("md5").update(bytes).digest("base64");
const signerOf = ({ headers }) =>
  /Credential=(\w+)\/\d+\/([\w-]+)/.exec(headers.authorization).slice(1);

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

const s3 = (endpoint, options = {}, location = "s3://bucket/books") =>
  new S3Directory(location, { ...ACCOUNT, endpoint, hedgeAfter: "forever", ...options });
const azure = (endpoint, options = {}, location = "az://box/books") =>
  new AzureDirectory(location, {
    endpoint: `${endpoint}/me`,
    account: "me",
    accountKey: btoa("not a secret"),
    hedgeAfter: "forever",
    ...options,
  });

/** Answers any request of either store with a success. */
function agree({ method, headers, answer }) {
  const status = method === "PUT" && headers["x-ms-version"] ? 201 : 200;
  const body = { GET: BYTES, POST: "<Result><UploadId>u</UploadId></Result>" }[method] ?? "";
  answer({ status, headers: { etag: '"1"', "content-length": body.length }, body });
}

const readyMadeS3 = (endpoint, options = {}) => {
  const client = new S3Client({ ...ACCOUNT, endpoint, forcePathStyle: true });
  return new S3Directory("s3://bucket/books", { client, hedgeAfter: "forever", ...options });
};

describe.each([
  ["S3", s3],
  ["S3 with a ready-made client", readyMadeS3],
  ["Azure", azure],
])("after a function was frozen, %s", (_, open) => {
  /** Fills the pool with connections, on which `die` then handles every later request. */
  async function withDeadPool(die, options) {
    const [dead, held] = [new Set(), []];
    const { endpoint, seen } = await startMock((exchange) => {
      if (dead.has(exchange.response.socket)) return die(exchange);
      if (exchange.number >= 12) return agree(exchange);
      if (held.push(exchange) < 12) return;
      for (const { response } of held) dead.add(response.socket);
      return held.forEach(agree);
    });
    const directory = open(endpoint, options);
    await Promise.all(Array.from({ length: 12 }, () => directory.read("a")));
    await new Promise((resolve) => setImmediate(resolve));
    return { directory, seen };
  }

  test("loses one attempt to a pool of connections that are reset", async () => {
    const { directory, seen } = await withDeadPool((exchange) => exchange.cut(), { attempts: 2 });
    expect(await directory.read("a")).toEqual(BYTES);
    expect(seen).toHaveLength(12 + 2);
  });

  test("does not wait on connections that have gone silent", async () => {
    const { directory, seen } = await withDeadPool(() => {}, { attempts: 1 });
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 60_000 });
    await directory.create("b", BYTES);
    expect(seen).toHaveLength(12 + 1);
  });
});

describe.each([
  ["S3", s3],
  ["Azure", azure],
])("on a slow link, %s", (_, open) => {
  /** A server that moves the clock by 4 s for each MiB that it takes: about 2 Mbit/s. */
  async function slowLink(stallAfter = Number.POSITIVE_INFINITY) {
    let received = 0;
    const server = createServer(async (request, response) => {
      for await (const chunk of request) {
        received += chunk.length;
        if (received > stallAfter) return void vi.advanceTimersByTime(600_000);
        vi.advanceTimersByTime((4200 * chunk.length) / MIB);
        await new Promise((resolve) => setImmediate(resolve));
      }
      const answer = ({ status, headers, body }) => response.writeHead(status, headers).end(body);
      agree({ method: request.method, headers: request.headers, answer });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close().closeAllConnections());
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const directory = open(`http://127.0.0.1:${server.address().port}`, { attempts: 1 });
    return { directory, received: () => received };
  }

  test("uploads four parts at once at 2 Mbit/s", async () => {
    const { directory, received } = await slowLink();
    await directory.upload("a", chunksOf(new Uint8Array(32 * MIB), MIB));
    expect(received()).toBeGreaterThan(32 * MIB);
  });

  test("times out an upload that stops moving", async () => {
    const { directory } = await slowLink(MIB);
    await expect(directory.upload("a", chunksOf(noise(7 * MIB), MIB))).rejects.toThrow(
      "without progress",
    );
  });
});

test("a download that keeps moving may take many times the timeout", async () => {
  const { endpoint } = await startMock(async ({ response }) => {
    response.writeHead(200, { "content-length": 20 });
    for (let i = 0; i < 20; i++) {
      await new Promise((resolve) => response.write("x", resolve));
      for (let turn = 0; turn < 3; turn++) await new Promise((resolve) => setImmediate(resolve));
      vi.advanceTimersByTime(2000);
    }
    response.end();
  });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  expect(await s3(endpoint, { attempts: 1 }).read("a")).toHaveLength(20);
});

describe("S3", () => {
  test("a bucket with Object Lock gets the checksum that it demands of objects and parts", async () => {
    const { endpoint, seen } = await startMock((exchange) =>
      exchange.method === "PUT" && exchange.headers["content-md5"] !== md5(exchange.body)
        ? exchange.refuse(400, "InvalidRequest", "Content-MD5 is required with Object Lock")
        : agree(exchange),
    );
    const directory = s3(endpoint, { partMb: 5 });
    await directory.create("a", BYTES);
    await directory.create("empty", new Uint8Array());
    await directory.upload("b", chunksOf(BYTES, 9));
    await directory.upload("c", chunksOf(noise(5 * MIB + 1), MIB));
    expect(seen.filter(({ method }) => method === "PUT")).toHaveLength(5);
  });

  test.each([
    [301, "PermanentRedirect"],
    [400, "AuthorizationHeaderMalformed"],
  ])("the region that a %i names is remembered", async (...refusal) => {
    const { endpoint, seen } = await startMock((exchange) => {
      exchange.response.setHeader("x-amz-bucket-region", "eu-west-1");
      return signerOf(exchange)[1] === "eu-west-1" ? agree(exchange) : exchange.refuse(...refusal);
    });
    const directory = s3(endpoint, { attempts: 1 });
    await Promise.all([directory.read("a"), directory.create("b", noise(MIB))]);
    seen.length = 0;
    await directory.read("a");
    expect(seen.map(signerOf)).toEqual([["id", "eu-west-1"]]);
  });

  test("AWS_DEFAULT_REGION counts, after AWS_REGION", async () => {
    const { endpoint, seen } = await startMock(agree);
    vi.stubEnv("AWS_DEFAULT_REGION", "north");
    for (const region of [undefined, "south"]) {
      vi.stubEnv("AWS_REGION", region);
      await s3(endpoint, { region: undefined }).read("a");
    }
    expect(seen.map((exchange) => signerOf(exchange)[1])).toEqual(["north", "south"]);
  });

  describe("an expired token", () => {
    const acceptingOnly = (key) =>
      startMock((e) => (signerOf(e)[0] === key ? agree(e) : e.refuse(400, "ExpiredToken")));

    test.each([false, true])("is asked for again (ready-made client: %s)", async (readyMade) => {
      const { endpoint, seen } = await acceptingOnly("key2");
      let calls = 0;
      const credentials = async () => ({ accessKeyId: `key${++calls}`, secretAccessKey: "s" });
      const settings = { region: "north", endpoint, credentials };
      const options = readyMade ? { client: new S3Client(settings) } : settings;
      await new S3Directory("s3://bucket", options).create("a", BYTES);
      expect(seen).toHaveLength(2);
    });

    test("is read again from a credentials file that was rewritten", async () => {
      const { endpoint } = await acceptingOnly("fresh");
      const file = join(scratchFolder(), "credentials");
      const save = (key) =>
        writeFileSync(file, `[work]\naws_access_key_id=${key}\naws_secret_access_key=s\n`);
      save("stale");
      vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", file);
      const directory = s3(endpoint, { credentials: undefined, profile: "work" });
      expect(await failureOf(directory.read("a"))).toMatchObject({
        code: "denied",
        message: expect.stringContaining("Renew the credentials"),
      });
      save("fresh");
      expect(await directory.read("a")).toEqual(BYTES);
    });
  });

  test.each([
    [403, "AccessDenied", "s3express:CreateSession"],
    [404, "NoSuchBucket", "Create the bucket"],
  ])(
    "a directory bucket recovers from a session that failed with %i",
    async (status, code, words) => {
      const Credentials = {
        AccessKeyId: "session",
        SecretAccessKey: "s",
        SessionToken: "t",
        Expiration: new Date(Date.now() + 300_000).toISOString(),
      };
      const { endpoint, seen } = await startMock((exchange) => {
        if (!exchange.url.searchParams.has("session")) return agree(exchange);
        if (exchange.number === 0) return exchange.refuse(status, code);
        return exchange.answer(xml("CreateSessionResult", { Credentials }));
      });
      const directory = s3(endpoint, {}, "s3://fast--use1-az4--x-s3/books");
      await expect(directory.read("a")).rejects.toThrow(words);
      expect(await directory.read("a")).toEqual(BYTES);
      expect(seen.at(-1).headers["x-amz-s3session-token"]).toBe("t");
    },
  );

  test("a public bucket is read without credentials, and a requester-pays one is paid", async () => {
    const { endpoint, seen } = await startMock(agree);
    await (await openDirectory(`s3://bucket?anonymous=true&endpoint=${endpoint}`)).read("a");
    expect(seen[0].headers.authorization).toBeUndefined();
    const paying = s3(endpoint, {}, "s3://bucket?requesterPays=true");
    await paying.read("a");
    await paying.create("a", BYTES);
    for (const { headers } of seen.slice(1)) {
      expect(headers["x-amz-request-payer"]).toBe("requester");
      expect(headers.authorization).toContain("x-amz-request-payer");
    }
  });

  test("the proxy variables are followed, unless NO_PROXY or the option says otherwise", async () => {
    const [store, proxy] = [await startMock(agree), await startMock(agree)];
    for (const name of ["no_proxy", "NO_PROXY", "http_proxy"]) vi.stubEnv(name, undefined);
    vi.stubEnv("HTTP_PROXY", proxy.endpoint.replace("//", "//me:hush@"));
    const large = noise(MIB);
    await s3(store.endpoint).create("a", large);
    expect(proxy.seen[0].url.href).toContain(`${store.endpoint}/bucket/books/a`);
    expect(proxy.seen[0].headers["proxy-authorization"]).toBe(`Basic ${btoa("me:hush")}`);
    expect(proxy.seen[0].body.equals(large)).toBe(true);
    await s3(store.endpoint, {}, "s3://bucket?proxy=false").read("a");
    vi.stubEnv("NO_PROXY", "127.0.0.1");
    await s3(store.endpoint).read("a");
    expect([store.seen.length, proxy.seen.length]).toEqual([2, 1]);
    await s3(store.endpoint, { proxy: proxy.endpoint }).read("a");
    expect(proxy.seen).toHaveLength(2);
    expect(() => s3(store.endpoint, { proxy: "socks://me:hush@127.0.0.1" })).toThrow(
      /^(?!.*hush).*"proxy" must be/,
    );
  });

  test("an access point is addressed by its ARN, in its own region", async () => {
    // The SDK puts the access point in the host name. The proxy answers, so none is looked up.
    const { endpoint: proxy, seen } = await startMock(agree);
    const arn = "arn:aws:s3:eu-west-1:123456789012:accesspoint";
    const endpoint = proxy.replace("127.0.0.1", "localhost");
    const directory = s3(endpoint, { proxy }, `s3://${arn}/team/books`);
    await directory.read("a");
    await directory.read("a");
    expect(directory.location).toBe(`s3://${arn}/team/books`);
    expect(seen.map(({ url }) => url.hostname + url.pathname)).toEqual(
      Array(2).fill("team-123456789012.localhost/books/a"),
    );
    expect(signerOf(seen[0])[1]).toBe("eu-west-1");
    expect(() => s3(proxy, {}, "s3://arn:aws:s3::123456789012:accesspoint/m.mrap")).toThrow(
      "multi-region",
    );
  });

  test("a versioned bucket that honours the condition is proved once, and keeps no probe", async () => {
    const objects = new Set();
    const { endpoint, seen } = await startMock(({ method, url, answer, refuse }) => {
      if (method === "DELETE") objects.delete(url.pathname);
      else if (objects.has(url.pathname)) return refuse(412, "PreconditionFailed");
      else objects.add(url.pathname);
      return answer({ headers: { "x-amz-version-id": "v" } });
    });
    const directory = s3(endpoint);
    await Promise.all(["a", "b"].map((name) => directory.create(name, BYTES)));
    await directory.create("c", BYTES);
    expect(seen).toHaveLength(3 + 3);
    expect([...objects].sort()).toEqual(["a", "b", "c"].map((name) => `/bucket/books/${name}`));
  });

  test("a create whose proof was cut off is not acknowledged, and is undone by the next proof", async () => {
    const { endpoint, seen } = await startMock(({ number, answer, cut }) =>
      number === 1 ? cut() : answer({ headers: { "x-amz-version-id": `v${number}` } }),
    );
    const directory = s3(endpoint);
    await expect(directory.create("a", BYTES)).rejects.toMatchObject({ code: "unavailable" });
    await expect(directory.create("a", BYTES)).rejects.toMatchObject({ code: "unsupported" });
    const ofA = seen.filter(({ url }) => url.pathname.endsWith("/a"));
    expect(ofA.map(({ method, url }) => [method, url.searchParams.get("versionId")])).toEqual([
      ["PUT", null],
      ["DELETE", "v0"],
    ]);
  });
});

describe("Azure", () => {
  /** Takes the first write of a blob, loses the answer, and then holds `stored` in Archive. */
  async function archiving(stored) {
    let archived = false;
    const { endpoint } = await startMock((exchange) => {
      if (exchange.url.searchParams.get("comp") === "block") return agree(exchange);
      if (exchange.method === "HEAD") {
        const headers = { "content-length": stored.length };
        if (stored.length < MIB) headers["content-md5"] = md5(stored);
        return exchange.answer({ headers });
      }
      if (archived) return exchange.refuse(409, "BlobArchived");
      archived = true;
      return exchange.cut();
    });
    return azure(endpoint, { tier: "Archive", partMb: 5 });
  }

  test.each([100, 5 * MIB + 1])(
    "an upload of %i bytes to Archive survives a lost answer",
    async (length) => {
      const bytes = noise(length);
      await expect(
        (await archiving(bytes)).upload("a", chunksOf(bytes, MIB)),
      ).resolves.toBeUndefined();
      const other = await archiving(length < MIB ? noise(length, 2) : bytes.subarray(1));
      await expect(other.upload("a", chunksOf(bytes, MIB))).rejects.toMatchObject({
        code: "denied",
      });
    },
  );

  test("the container $web can be named, and a location that a shell has eaten says so", async () => {
    const { endpoint, seen } = await startMock((e) =>
      e.answer(xml("EnumerationResults", { Blobs: {} })),
    );
    expect(await all(azure(endpoint, {}, "az://$web/search").list(""))).toEqual([]);
    expect(decodeURIComponent(seen[0].url.pathname)).toBe("/me/$web");
    expect(() => azure(endpoint, {}, "az:///search")).toThrow("single quotes");
  });

  test("a token that Azure refuses is asked for again", async () => {
    let calls = 0;
    const getToken = async () => ({ token: `t${++calls}`, expiresOnTimestamp: Date.now() + 3.6e6 });
    // Tokens go over HTTPS only, so this transport stands in for the network.
    const sendRequest = async (request) => {
      const isFresh = request.headers.get("authorization") === "Bearer t2";
      const headers = request.headers.clone();
      if (!isFresh) headers.set("x-ms-error-code", "InvalidAuthenticationInfo");
      return { request, status: isFresh ? 201 : 401, headers };
    };
    const client = new ContainerClient(
      "https://127.0.0.1/me/box",
      { getToken },
      { httpClient: { sendRequest } },
    );
    await new AzureDirectory("az://box", { client }).create("a", BYTES);
    expect(calls).toBe(2);
  });

  test("an identity is refused beside another secret, and without TLS", () => {
    const endpoint = "http://127.0.0.1:1";
    expect(() => azure(endpoint, { identity: "cli" })).toThrow("only one of");
    expect(() => azure(endpoint, { identity: "cli", accountKey: undefined })).toThrow("https://");
    expect(() => azure(endpoint, { clientId: "a" })).toThrow('goes with the identity "managed"');
  });
});
