import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { S3Client } from "@aws-sdk/client-s3";
import { expect, onTestFinished, test } from "vitest";
import { S3Directory } from "../../adapters/s3/index.js";
import { noise } from "../../src/testing/contract-checks.js";
import { failureOf } from "./clouds.js";

const ACCOUNT = {
  region: "us-east-1",
  credentials: { accessKeyId: "key", secretAccessKey: "secret" },
};
const BODY = Buffer.from(noise(2 ** 20 + 5));
const HEAD = `HTTP/1.1 206 Partial Content\r\nContent-Length: ${BODY.length}\r\n\r\n`;
const whole = (socket) => socket.write(Buffer.concat([Buffer.from(HEAD), BODY]));

/** Answers the requests with `answers` in turn, and all later ones well. A direct request is one that asks to close. */
async function serve(...answers) {
  const [seen, sockets] = [[], []];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on("error", () => {}));
    socket.on("data", (request) => (answers[seen.push(`${request}`) - 1] ?? whole)(socket));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const directory = (options) =>
    new S3Directory("s3://bucket/books", options ?? { ...ACCOUNT, endpoint });
  const ways = () => seen.map((request) => (/connection: close/i.test(request) ? "direct" : "sdk"));
  return { seen, endpoint, directory, ways };
}

async function expectBody(directory) {
  const into = new Uint8Array(BODY.length + 3).fill(7);
  const bytes = await directory.read("data/a", { offset: 10, length: BODY.length, into });
  expect(bytes.buffer).toBe(into.buffer);
  expect(BODY.equals(bytes)).toBe(true);
  expect([...into.subarray(BODY.length)]).toEqual([7, 7, 7]);
}

test.each([
  ["in one piece", whole],
  [
    "with more than it announced",
    (socket) => socket.end(Buffer.concat([Buffer.from(HEAD), BODY, BODY])),
  ],
  [
    "with its head cut inside the blank line",
    async (socket) => {
      for (const piece of [
        HEAD.slice(0, 7),
        HEAD.slice(7, -1),
        "\n",
        BODY.subarray(0, 9),
        BODY.subarray(9),
      ]) {
        socket.write(piece);
        await sleep(5);
      }
    },
  ],
])("a range that comes %s is read by one signed request", async (_, answer) => {
  const { directory, seen, ways } = await serve(answer);
  const store = directory();
  await expectBody(store);
  await expectBody(store);
  expect(ways()).toEqual(["direct", "direct"]);
  expect(seen[0]).toMatch(/^GET \/bucket\/books\/data\/a\?x-id=GetObject HTTP\/1.1\r\n/);
  expect(seen[0]).toContain(`\r\nrange: bytes=10-${BODY.length + 9}\r\n`);
  expect(seen[0]).toContain("\r\nauthorization: AWS4-HMAC-SHA256 Credential=key/");
});

test.each([
  ["an error", "HTTP/1.1 503 Slow Down\r\nContent-Length: 0\r\n\r\n"],
  ["an ignored range", HEAD.replace("206", "200") + "x".repeat(BODY.length)],
  ["another length", HEAD.replace(`${BODY.length}`, `${BODY.length}0`) + "x".repeat(BODY.length)],
  ["chunks", HEAD.replace("\r\n", "\r\nTransfer-Encoding: chunked\r\n") + "x".repeat(BODY.length)],
  ["a body that breaks off", HEAD + "x".repeat(BODY.length - 1)],
  ["a head without end", "HTTP/1.1 206 ".repeat(5000)],
  ["no answer", ""],
])("after %s the SDK reads that range and all later ones", async (_, answer) => {
  const { directory, ways } = await serve((socket) => socket.end(answer));
  const store = directory();
  await expectBody(store);
  await expectBody(store);
  expect(ways()).toEqual(["direct", "sdk", "sdk"]);
});

test("the user's own client sends every request itself", async () => {
  const { directory, endpoint, ways } = await serve();
  await expectBody(
    directory({ client: new S3Client({ ...ACCOUNT, endpoint, forcePathStyle: true }) }),
  );
  expect(ways()).toEqual(["sdk"]);
});

test("a line break in a credential is never sent", async () => {
  const { directory, endpoint, seen } = await serve();
  const credentials = { ...ACCOUNT.credentials, sessionToken: "token\r\nx-more: 1" };
  await failureOf(expectBody(directory({ ...ACCOUNT, credentials, endpoint, attempts: 1 })));
  expect(seen).toEqual([]);
});

test.each([
  ["directly", () => undefined],
  [
    "by the SDK",
    (endpoint) => ({ client: new S3Client({ ...ACCOUNT, endpoint, forcePathStyle: true }) }),
  ],
])("a range that was read %s and given up leaves the memory alone", async (_, optionsFor) => {
  const controller = new AbortController();
  let ended = null;
  const { directory, endpoint } = await serve(async (socket) => {
    ended = new Promise((resolve) => socket.on("close", resolve));
    socket.write(HEAD);
    await sleep(20);
    controller.abort(new Error("enough"));
    socket.end(BODY);
  });
  const into = new Uint8Array(BODY.length);
  const reading = directory(optionsFor(endpoint)).read("a", {
    length: BODY.length,
    into,
    signal: controller.signal,
  });
  expect(await failureOf(reading)).toBe(controller.signal.reason);
  await ended;
  expect(into.some(Boolean)).toBe(false);
});
