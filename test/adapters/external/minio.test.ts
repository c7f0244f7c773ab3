// The minio client shares no code with the AWS SDK or with Varve, so what it sees is what the store holds.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { Client } from "minio";
import { expect, test } from "vitest";
import { openIndex } from "../../../src/index.js";
import { UNFINISHED } from "../../../src/store/names.js";
import { chunksOf, noise } from "../../../src/testing/contract-checks.js";
import { all, scratchFolder, varve } from "../../support/helpers.js";
import { CLOUDS, useServer } from "../clouds.js";
import { JSON_LINES } from "../documents.js";

const MIB = 2 ** 20;
const server = useServer(CLOUDS[0]);

function place() {
  const { hostname, port, protocol } = new URL(server.endpoint);
  const { region, credentials } = server.options;
  const minio = new Client({
    endPoint: hostname,
    port: Number(port) || undefined,
    useSSL: protocol === "https:",
    region,
    accessKey: credentials.accessKeyId,
    secretKey: credentials.secretAccessKey,
  });
  const { bucket } = server;
  const location = server.location();
  const prefix = `${location.slice(`s3://${bucket}/`.length)}/`;
  return { minio, bucket, location, prefix, directory: server.directory(location) };
}

test("the objects that the command wrote, copied by another client, are the whole index", async () => {
  const { minio, bucket, location, prefix, directory } = place();
  expect(await varve(["add", location, "-"], { env: server.env, input: JSON_LINES })).toMatchObject(
    { code: 0 },
  );
  const names = (await all(minio.listObjectsV2(bucket, prefix, true))).map(({ name }) =>
    name.slice(prefix.length),
  );
  expect(names).toEqual(await all(directory.list("")));
  const copy = scratchFolder();
  for (const name of names) {
    mkdirSync(dirname(join(copy, name)), { recursive: true });
    writeFileSync(join(copy, name), await buffer(await minio.getObject(bucket, prefix + name)));
  }
  expect((await varve(["export", copy])).stdout).toBe(JSON_LINES);
});

test("an upload in parts holds its bytes, and one that fails leaves no parts", async () => {
  const { minio, bucket, prefix, directory } = place();
  const bytes = noise(20 * MIB);
  await directory.upload("whole", chunksOf(bytes, MIB));
  expect(Buffer.compare(await buffer(await minio.getObject(bucket, `${prefix}whole`)), bytes)).toBe(
    0,
  );
  async function* failing() {
    yield bytes;
    expect(await minio.findUploadId(bucket, `${prefix}failed`)).toBeDefined();
    throw new Error("the source failed");
  }
  await expect(directory.upload("failed", failing())).rejects.toThrow("the source failed");
  expect(await minio.findUploadId(bucket, `${prefix}failed`)).toBeUndefined();
});

test("a collection discards a dead writer's upload, and neither a stranger's nor a neighbour's", async () => {
  const { minio, bucket, prefix, directory } = place();
  const index = await openIndex(directory, { schema: { text: "text" } });
  await index.put([{ text: "kept" }]);
  const [segment] = await all(directory.list("data/"));
  const keys = [prefix + segment, `${prefix}video.mp4`, `${prefix.slice(0, -1)}-2/${segment}`];
  for (const key of keys) await minio.initiateNewMultipartUpload(bucket, key, {});
  expect(await all(directory.list(UNFINISHED))).toHaveLength(2);
  await index.gc({ keep: 0 });
  const left = await Promise.all(keys.map((key) => minio.findUploadId(bucket, key)));
  expect(left.map(Boolean)).toEqual([false, true, true]);
  expect(await (await openIndex(directory)).count("kept")).toBe(1);
  for (const key of keys.slice(1)) await minio.removeIncompleteUpload(bucket, key);
});
