import { ContainerClient, newPipeline, StorageSharedKeyCredential } from "@azure/storage-blob";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { connect } from "../../adapters/azure/client.js";
import { AzureDirectory } from "../../adapters/azure/index.js";
import { parseAzureLocation } from "../../adapters/azure/options.js";
import { chunksOf, noise } from "../../src/testing/contract-checks.js";
import { all } from "../support/helpers.js";
import { startMock, xml } from "../support/proxy.js";

const MIB = 2 ** 20;
const KEY = btoa("not a secret");

async function mocked(handle, location = "az://box/books") {
  const mock = await startMock(handle);
  const options = { endpoint: `${mock.endpoint}/me`, account: "me", accountKey: KEY };
  return { ...mock, directory: new AzureDirectory(location, options) };
}

test.each([
  [409, "BlobAlreadyExists"],
  [412, "ConditionNotMet"],
])("%i %s means that the name is taken", async (...refusal) => {
  const { directory } = await mocked((exchange) => exchange.refuse(...refusal));
  await expect(directory.create("a", noise(1))).rejects.toMatchObject({ code: "conflict" });
});

test("a listing passes empty pages, and leaves out the folders of a hierarchical namespace", async () => {
  const blob = (Name, Metadata = {}) => ({ Name, Properties: {}, Metadata });
  const pages = [
    { Blobs: {}, NextMarker: "1" },
    {
      Blobs: { Blob: [blob("books/data", { hdi_isfolder: true }), blob("books/data/a")] },
      NextMarker: "",
    },
  ];
  const { directory } = await mocked((e) =>
    e.answer(xml("EnumerationResults", pages[e.url.searchParams.get("marker") ?? 0])),
  );
  expect(await all(directory.list(""))).toEqual(["data/a"]);
});

test("the tier is for data files, and the encryption scope for every write", async () => {
  const location = "az://box/books?tier=Cool&encryptionScope=s&partMb=5";
  const { directory, seen } = await mocked(
    (exchange) => exchange.answer({ status: 201 }),
    location,
  );
  await directory.create("varve.json", noise(1));
  await directory.upload("data/small", chunksOf(noise(1), 1));
  await directory.upload("data/large", chunksOf(noise(5 * MIB + 1), MIB));
  expect(seen.map(({ headers }) => headers["x-ms-access-tier"])).toEqual([
    undefined,
    "Cool",
    undefined,
    undefined,
    "Cool",
  ]);
  expect(seen.map(({ headers }) => headers["x-ms-encryption-scope"])).toEqual(Array(5).fill("s"));
  const ids = seen.slice(2, 4).map(({ url }) => url.searchParams.get("blockid"));
  expect(ids[0]).toHaveLength(ids[1].length);
});

test("a ready-made client keeps its credential and options, but sends a create once", async () => {
  const { endpoint, seen } = await startMock((exchange) => exchange.refuse(500, "InternalError"));
  const options = {
    userAgentOptions: { userAgentPrefix: "mine" },
    retryOptions: { maxTries: 3, retryDelayInMs: 1 },
  };
  const client = new ContainerClient(
    `${endpoint}/me/box`,
    newPipeline(new StorageSharedKeyCredential("me", KEY), options),
  );
  const creating = new AzureDirectory("az://box/books", { client }).create("a", noise(1));
  await expect(creating).rejects.toMatchObject({ code: "unavailable" });
  expect(seen).toHaveLength(1);
  expect(seen[0].headers.authorization).toMatch(/^SharedKey me:/);
  expect(seen[0].headers["user-agent"]).toMatch(/^mine /);
  expect(() => new AzureDirectory("az://other", { client })).toThrow("is for the container box");
});

test("a token credential signs requests", async () => {
  const credential = {
    getToken: async () => ({ token: "t", expiresOnTimestamp: Date.now() + 3_600_000 }),
  };
  const sent = [];
  // Tokens go over HTTPS only, so this transport stands in for the network.
  const sendRequest = async (request) => {
    sent.push(request.headers.get("authorization"));
    return { request, status: 201, headers: request.headers };
  };
  const client = new ContainerClient("https://127.0.0.1/me/box", credential, {
    httpClient: { sendRequest },
  });
  await new AzureDirectory("az://box", { client }).create("a", noise(1));
  expect(sent).toEqual(["Bearer t"]);
});

describe("configuration", () => {
  beforeEach(() => {
    for (const name of Object.keys(process.env))
      if (name.startsWith("AZURE_STORAGE_")) vi.stubEnv(name, undefined);
  });
  afterEach(() => vi.unstubAllEnvs());

  /** Makes a client, and sends nothing. */
  function clientFor(location, variables, options = {}) {
    for (const [name, value] of Object.entries(variables))
      vi.stubEnv(`AZURE_STORAGE_${name}`, value);
    const { remote, settings } = parseAzureLocation(location, options);
    return connect(remote, settings);
  }
  const stringFor = (name) =>
    `DefaultEndpointsProtocol=https;AccountName=${name};AccountKey=${KEY};EndpointSuffix=test`;
  const hosted = (name) => `https://${name}.blob.core.windows.net/box`;

  test.each([
    ["", { CONNECTION_STRING: stringFor("one") }, "https://one.blob.test/box", "one"],
    ["?account=one", { CONNECTION_STRING: stringFor("one") }, "https://one.blob.test/box", "one"],
    [
      "?endpoint=http://127.0.0.1/one/",
      { CONNECTION_STRING: stringFor("one") },
      "http://127.0.0.1/one/box",
      "one",
    ],
    [
      "?profile=far-away",
      { CONNECTION_STRING: stringFor("one"), CONNECTION_STRING_FAR_AWAY: stringFor("two") },
      "https://two.blob.test/box",
      "two",
    ],
    ["", { ACCOUNT: "one", KEY }, hosted("one"), "one"],
    ["?account=one", { SAS_TOKEN: "?sig=s" }, `${hosted("one")}?sig=s`, undefined],
    ["?account=two", { ACCOUNT: "one", SAS_TOKEN: "sig=s" }, hosted("two"), undefined],
    ["?account=two", { CONNECTION_STRING: stringFor("one") }, hosted("two"), undefined],
  ])(
    "az://box%s finds its account, and only that account's secret (%#)",
    (query, variables, url, signer) => {
      const client = clientFor(`az://box${query}`, variables);
      expect([client.url, client.credential.accountName]).toEqual([url, signer]);
    },
  );

  test("a credential in the options wins over the environment", () => {
    const credential = { getToken: async () => null };
    expect(clientFor("az://box", { ACCOUNT: "one", KEY }, { credential }).credential).toBe(
      credential,
    );
  });

  test("missing and malformed settings are named, and never quoted", () => {
    expect(() => clientFor("az://box", {})).toThrow("Set AZURE_STORAGE_CONNECTION_STRING");
    expect(() => clientFor("az://box", { CONNECTION_STRING: "hush" })).toThrow(
      /^(?!.*hush).*malformed/,
    );
    expect(() => clientFor("az://box", {}, { accountKey: "a", sasToken: "b" })).toThrow(
      "only one of",
    );
  });
});
