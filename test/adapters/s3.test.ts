import { createHash } from "node:crypto";
import { GetObjectCommand, S3Client } from "@aws-sdk/client-s3";
import S3rver from "s3rver";
import { describe, expect, onTestFinished, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { S3Directory } from "../../adapters/s3/index.js";
import { openIndex, replicate } from "../../src/index.js";
import { UNFINISHED, unfinishedName } from "../../src/store/names.js";
import { partLength } from "../../src/store/remote/uploader.js";
import { chunksOf, noise } from "../../src/testing/contract-checks.js";
import { all, scratchFolder } from "../support/helpers.js";
import { startMock, xml } from "../support/proxy.js";
import { failureOf } from "./clouds.js";

const MIB = 2 ** 20;
const ACCOUNT = {
  region: "us-east-1",
  credentials: { accessKeyId: "S3RVER", secretAccessKey: "S3RVER" },
};

async function mocked(handle, location = "s3://bucket/books") {
  const mock = await startMock(handle);
  return { ...mock, directory: new S3Directory(location, { ...ACCOUNT, endpoint: mock.endpoint }) };
}

function agree(exchange) {
  const isUpload = exchange.method === "POST";
  exchange.answer({
    headers: { etag: '"1"' },
    body: isUpload ? "<Result><UploadId>u</UploadId></Result>" : "",
  });
}

async function ignoringConditions() {
  const server = new S3rver({
    address: "127.0.0.1",
    port: 0,
    silent: true,
    directory: scratchFolder(),
    configureBuckets: [{ name: "bucket" }],
  });
  const { port } = await server.run();
  onTestFinished(() => {
    const closed = server.close();
    server.httpServer?.closeAllConnections();
    return closed;
  });
  return new S3Directory("s3://bucket/books", { ...ACCOUNT, endpoint: `http://127.0.0.1:${port}` });
}

test("a store that ignores the condition is refused before anything is committed, and can be read", async () => {
  const directory = await ignoringConditions();
  const refusal = {
    code: "unsupported",
    message: expect.stringContaining("ignores conditional creates"),
  };
  const schema = { text: "text" };
  expect(await failureOf(openIndex(directory, { schema }))).toMatchObject(refusal);
  const original = new MemoryDirectory();
  await (await openIndex(original, { schema })).put([{ text: "kept" }]);
  expect(await failureOf(replicate(original, directory))).toMatchObject(refusal);
  expect(await all(directory.list(""))).toEqual([]);

  for await (const name of original.list(""))
    await directory.create(name, await original.read(name));
  const copy = await openIndex(directory);
  expect(await failureOf(copy.put([{ text: "more" }]))).toMatchObject(refusal);
  expect(await all(directory.list("commits/"))).toEqual(await all(original.list("commits/")));
  expect(await copy.count("kept more")).toBe(1);
});

test.each(["ConditionalRequestConflict", "ConcurrentModification"])(
  "409 %s means try again",
  async (code) => {
    const { directory, seen } = await mocked((e) =>
      e.number === 0 ? e.refuse(409, code) : agree(e),
    );
    await directory.create("a", noise(1));
    expect(seen.map(({ headers }) => headers["if-none-match"])).toEqual(["*", "*"]);
  },
);

test("an answer that does not state its length is read to its end", async () => {
  const bytes = noise(200_000);
  const { directory } = await mocked(({ response }) => {
    for (let at = 0; at < bytes.length; at += 7000) response.write(bytes.subarray(at, at + 7000));
    response.end();
  });
  expect(Buffer.compare(await directory.read("a"), bytes)).toBe(0);
  expect(await directory.read("a", { offset: 13_990, length: 20 })).toEqual(
    bytes.slice(13_990, 14_010),
  );
});

test("a wrong clock is corrected from the store's answer", async () => {
  const date = new Date(Date.now() + 7_200_000);
  const { directory, seen } = await mocked((exchange) => {
    exchange.response.setHeader("date", date.toUTCString());
    return exchange.number === 0 ? exchange.refuse(403, "RequestTimeTooSkewed") : agree(exchange);
  });
  await directory.create("a", noise(1));
  expect(seen[1].headers["x-amz-date"].slice(0, 11)).not.toBe(
    seen[0].headers["x-amz-date"].slice(0, 11),
  );
});

test("a refused read mentions the permission that hides missing objects", async () => {
  const { directory } = await mocked((exchange) => exchange.refuse(403, "AccessDenied"));
  await expect(directory.read("a")).rejects.toThrow("s3:ListBucket");
});

test("a ready-made client sends a create once, without new checksums, and keeps its own retries", async () => {
  const { endpoint, seen } = await startMock((exchange) => exchange.refuse(500, "InternalError"));
  const client = new S3Client({ ...ACCOUNT, endpoint, forcePathStyle: true, maxAttempts: 2 });
  const directory = new S3Directory("s3://bucket/books", { client });
  await expect(directory.create("a", noise(9))).rejects.toMatchObject({ code: "unavailable" });
  expect(seen).toHaveLength(1);
  expect(Object.keys(seen[0].headers).filter((name) => name.includes("checksum"))).toEqual([]);
  expect(seen[0].headers["content-md5"]).toBe(createHash("md5").update(noise(9)).digest("base64"));
  await failureOf(client.send(new GetObjectCommand({ Bucket: "bucket", Key: "a" })));
  expect(seen).toHaveLength(3);
});

test("the storage class is for data files, and encryption for every object", async () => {
  const { directory, seen } = await mocked(
    agree,
    "s3://bucket/books?storageClass=STANDARD_IA&kmsKeyId=k&partMb=5",
  );
  await directory.create("varve.json", noise(1));
  await directory.upload("data/small", chunksOf(noise(1), 1));
  await directory.upload("data/large", chunksOf(noise(5 * MIB + 1), MIB));
  const names = [
    "storage-class",
    "server-side-encryption",
    "server-side-encryption-aws-kms-key-id",
  ];
  expect(
    seen.slice(0, 3).map(({ headers }) => names.map((name) => headers[`x-amz-${name}`])),
  ).toEqual([
    [undefined, "aws:kms", "k"],
    ["STANDARD_IA", "aws:kms", "k"],
    ["STANDARD_IA", "aws:kms", "k"],
  ]);
});

test("ten thousand parts hold more than the largest object, and the first half are equal", () => {
  const lengths = Array.from({ length: 10_000 }, (_, number) => partLength(number, 8 * MIB));
  expect(new Set(lengths.slice(0, 5000)).size).toBe(1);
  expect(lengths.reduce((sum, length) => sum + length)).toBeGreaterThan(2 ** 41);
  expect(Math.max(...lengths)).toBeLessThan(5 * 2 ** 30);
});

describe("deletes", () => {
  const failing = (Code) => xml("DeleteResult", { Error: { Key: "books/b", Code, Message: "No" } });

  test("go a thousand keys at a time", async () => {
    const { directory, seen } = await mocked((exchange) =>
      exchange.answer(xml("DeleteResult", {})),
    );
    await directory.delete(Array.from({ length: 2001 }, (_, i) => `n${i}`));
    expect(seen.map(({ body }) => `${body}`.match(/<Key>/g).length).sort()).toEqual([
      1, 1000, 1000,
    ]);
  });

  test("fail when one key is refused", async () => {
    const { directory } = await mocked((exchange) => exchange.answer(failing("AccessDenied")));
    const error = await failureOf(directory.delete(["a", "b"]));
    expect(error).toMatchObject({ code: "denied", message: expect.stringContaining("books/b") });
  });

  test("are repeated when one key meets a passing fault", async () => {
    const { directory, seen } = await mocked((e) =>
      e.answer(failing(e.number === 0 ? "InternalError" : "NoSuchKey")),
    );
    await directory.delete(["a", "b"]);
    expect(seen).toHaveLength(2);
  });
});

describe("listings", () => {
  const page = (keys, next = undefined) =>
    xml("ListBucketResult", {
      Contents: keys.map((Key) => ({ Key })),
      ...(next && { IsTruncated: true, NextContinuationToken: next }),
    });

  test("fetch a page only when it is needed, pass empty ones, and leave out folder markers", async () => {
    const pages = [page(["books/", "books/a", "books/b/"], "1"), page([], "2"), page(["books/c"])];
    const { directory, seen } = await mocked((e) =>
      e.answer(pages[e.url.searchParams.get("continuation-token") ?? 0]),
    );
    const listing = directory.list("");
    expect((await listing.next()).value).toBe("a");
    expect(seen).toHaveLength(1);
    expect(await all(listing)).toEqual(["c"]);
  });

  test("of a directory bucket are put in order", async () => {
    const pages = [page(["books/x/ac", "books/x/b"], "1"), page(["books/x/ab"])];
    const { endpoint, seen } = await startMock((exchange) =>
      exchange.answer(pages[exchange.number]),
    );
    const client = new S3Client({ ...ACCOUNT, endpoint, disableS3ExpressSessionAuth: true });
    const directory = new S3Directory("s3://fast--use1-az4--x-s3/books", { client });
    expect(await all(directory.list("x/a"))).toEqual(["x/ab", "x/ac"]);
    expect(seen[0].url.searchParams.get("prefix")).toBe("books/x/");
  });
});

describe("unfinished uploads", () => {
  test("are listed over all pages, within the prefix, and discarded by deleting them", async () => {
    const more = { IsTruncated: true, NextKeyMarker: "books/data/a", NextUploadIdMarker: "2/~" };
    const pages = [
      { Upload: { Key: "books/data/a", UploadId: "2/~" }, ...more },
      { Upload: ["books/data/b", "books-2/data/c"].map((Key) => ({ Key, UploadId: "1" })) },
    ];
    const { directory, seen } = await mocked((exchange) => {
      if (exchange.method === "DELETE") return exchange.refuse(404, "NoSuchUpload");
      return exchange.answer(xml("ListMultipartUploadsResult", pages[exchange.number]));
    });
    const names = await all(directory.list(UNFINISHED));
    expect(names).toEqual([unfinishedName("data/a", "2/~"), unfinishedName("data/b", "1")]);
    expect(seen[1].url.searchParams.get("upload-id-marker")).toBe("2/~");
    await directory.delete(names.slice(0, 1));
    const { method, url } = seen[2];
    expect([method, url.pathname, url.searchParams.get("uploadId")]).toEqual([
      "DELETE",
      "/bucket/books/data/a",
      "2/~",
    ]);
  });

  test.each([
    [403, "AccessDenied"],
    [501, "NotImplemented"],
  ])("are no concern when the store answers %i", async (...refusal) => {
    const { directory } = await mocked((exchange) => exchange.refuse(...refusal));
    expect(await all(directory.list(UNFINISHED))).toEqual([]);
  });
});
