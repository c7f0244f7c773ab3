import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterEach, expect, test, vi } from "vitest";
import { connect } from "../../adapters/s3/client.js";
import { S3Directory } from "../../adapters/s3/index.js";
import { parseS3Location } from "../../adapters/s3/options.js";
import { openDirectory } from "../../src/location.js";
import { scratchFolder } from "../support/helpers.js";
import { startMock } from "../support/proxy.js";
import { failureOf } from "./clouds.js";

afterEach(() => vi.unstubAllEnvs());

test.each([
  ["s3://bucket", ""],
  ["s3://bucket/", ""],
  ["S3://bucket/a/b/", "a/b/"],
  ["s3://bucket/my books?region=x", "my books/"],
  [new URL("s3://bucket/größe"), "größe/"],
  ["s3://bucket/100%", "100%/"],
])("%s has the prefix %j", (location, prefix) => {
  expect(parseS3Location(location, {}).remote).toMatchObject({ bucket: "bucket", prefix });
});

test("parameters take their option's type, and options win over them", () => {
  const location = "s3://b/p?attempts=2&timeout=5s&pathStyle=false&region=one&profile=7&endpoint=";
  const { settings } = parseS3Location(location, { region: "two", attempts: undefined });
  expect(settings).toEqual({
    attempts: 2,
    timeout: "5s",
    pathStyle: false,
    region: "two",
    profile: "7",
  });
});

test.each([
  ["s3://", "must have the form s3://bucket/prefix"],
  ["s3://key:hush@bucket/books", "no credentials"],
  ["s3://bucket/a/../b", "cannot be the prefix"],
  ["s3://bucket/books?credentials=hush", 'unknown parameter "credentials"'],
  ["s3://bucket/books?__proto__=hush", 'unknown parameter "__proto__"'],
  ["s3://bucket/books?timeout=0", '"timeout" must be'],
  ["s3://bucket/books?partMb=1", '"partMb" must be'],
  ["s3://bucket/books?encryption=AES256&kmsKeyId=k", "does not go with"],
  ["s3://bucket/books?endpoint=http://me:hush@127.0.0.1", "without credentials"],
  ["s3://bucket/books?endpoint=127.0.0.1:9000", "http://"],
  ["az://box/books?sig=hush", 'unknown parameter "sig"'],
  ["az://box/books?tier=Tepid", '"tier" must be one of'],
  ["ftp://host/books?sig=hush", "no known kind of location"],
  ["https://me:hush@127.0.0.1/books", 'Put credentials in "headers"'],
  ["file://host/books", "not the path of a folder"],
])("%s is refused", async (location, words) => {
  const error = await failureOf(openDirectory(location));
  expect(error).toMatchObject({ code: "invalid_input", message: expect.stringContaining(words) });
  expect(error.message).not.toContain("hush");
});

test("unknown options, and settings beside a ready-made client, are refused", () => {
  expect(() => new S3Directory("s3://b", { regoin: "x" })).toThrow('unknown option "regoin"');
  expect(() => new S3Directory("s3://b?region=x", { client: { send() {} } })).toThrow("ready-made");
});

test("a file URL is its folder", async () => {
  const folder = join(scratchFolder(), "my books");
  expect((await openDirectory(pathToFileURL(folder))).location).toBe(folder);
});

test.each(["endpoint_url = URL", "services = local\n[services local]\ns3 =\n  endpoint_url = URL"])(
  "a profile brings its own endpoint, region and keys, whatever the environment says (%#)",
  async (setting) => {
    const [own, other] = [
      await startMock((e) => e.answer({})),
      await startMock((e) => e.answer({})),
    ];
    const config = join(scratchFolder(), "config");
    const lines = [
      "[profile far]",
      "region=north",
      "aws_access_key_id=far",
      "aws_secret_access_key=s",
      setting,
    ];
    writeFileSync(config, lines.join("\n").replace("URL", own.endpoint));
    vi.stubEnv("AWS_CONFIG_FILE", config);
    vi.stubEnv("AWS_ENDPOINT_URL", other.endpoint);
    vi.stubEnv("AWS_REGION", "south");
    await (await openDirectory("s3://bucket/books?profile=far")).read("a");
    expect(own.seen[0].url.pathname).toBe("/bucket/books/a");
    expect(own.seen[0].headers.authorization).toMatch(/Credential=far\/\d+\/north\//);
    await expect((await openDirectory("s3://bucket?profile=fra")).read("a")).rejects.toThrow(
      'no profile "fra"',
    );
    expect(other.seen).toEqual([]);
  },
);

test("the bucket goes in the path exactly when the endpoint is custom", async () => {
  const isPathStyle = async (options) =>
    (await connect({ region: "north", ...options })).config.forcePathStyle;
  vi.stubEnv("AWS_ENDPOINT_URL", undefined);
  expect(await isPathStyle({})).toBe(false);
  expect(await isPathStyle({ endpoint: "http://127.0.0.1" })).toBe(true);
  vi.stubEnv("AWS_ENDPOINT_URL", "http://127.0.0.1");
  expect(await isPathStyle({})).toBe(true);
  expect(await isPathStyle({ pathStyle: false })).toBe(false);
});
