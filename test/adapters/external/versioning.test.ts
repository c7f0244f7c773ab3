// Needs Ceph 16, which ignores conditional creates once a bucket has versioning. It starts its own,
// since the tests make buckets and change their settings.
import { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { S3Directory } from "../../../adapters/s3/index.js";
import { openIndex } from "../../../src/index.js";
import { noise } from "../../../src/testing/contract-checks.js";
import { all } from "../../support/helpers.js";
import { startCeph } from "../../support/servers.mjs";
import { useServer } from "../clouds.js";

const ceph = useServer({ start: startCeph, Adapter: S3Directory });

async function newBucket(Bucket) {
  const client = new S3({
    ...ceph.options,
    forcePathStyle: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
  });
  await client.createBucket({ Bucket });
  return {
    open: () => ceph.directory(`s3://${Bucket}/books`),
    enableVersioning: () =>
      client.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } }),
  };
}

test("no acknowledged write is lost when versioning is switched on under two writers", async () => {
  const bucket = await newBucket("writers");
  const open = () => openIndex(bucket.open(), { schema: { text: "text" } });
  const writers = [await open(), await open()];
  const [acknowledged, errors] = [[], []];
  const put = (index, id) =>
    index.put({ id, text: "kept" }).then(
      () => acknowledged.push(id),
      (error) => errors.push(error),
    );
  for (const [i, index] of writers.entries()) await put(index, `before-${i}`);
  await bucket.enableVersioning();
  for (let round = 0; round < 10; round++)
    await Promise.all(writers.map((index, i) => put(index, `after-${round}-${i}`)));

  const reader = await openIndex(bucket.open());
  expect((await all(reader.export())).map(({ id }) => id).sort()).toEqual(acknowledged.sort());
  expect(acknowledged).toHaveLength(2);
  expect(new Set(errors.map(({ code }) => code))).toEqual(new Set(["unsupported"]));
  expect(errors[0].message).toContain("ignores conditional creates");
  expect((await reader.check()).ok).toBe(true);
});

test("a create that hides an object from before the switch is undone", async () => {
  const bucket = await newBucket("undone");
  const [first, second] = [bucket.open(), bucket.open()];
  await first.create("a", noise(9, 1));
  await bucket.enableVersioning();
  const creates = [first, second].map((directory) => directory.create("a", noise(9, 2)));
  for (const { reason } of await Promise.allSettled(creates))
    expect(reason).toMatchObject({ code: "unsupported" });
  expect(await first.read("a")).toEqual(noise(9, 1));
  expect(await all(first.list(""))).toEqual(["a"]);
});
