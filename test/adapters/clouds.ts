import { afterAll, beforeAll, expect } from "vitest";
import { AzureDirectory } from "../../adapters/azure/index.js";
import { S3Directory } from "../../adapters/s3/index.js";
import { startProxy } from "../support/proxy.js";
import { startAzure, startS3 } from "../support/servers.mjs";

export const CLOUDS = [
  { kind: "S3", start: startS3, Adapter: S3Directory },
  { kind: "Azure", start: startAzure, Adapter: AzureDirectory },
];

/** True in the suite for Ceph, and on a user's own store. `npm test` has no time for what takes a server longest. */
export const IS_THOROUGH = Boolean(process.env.VARVE_TEST_S3_ENDPOINT);

/** Runs a server for the tests of the enclosing suite. The object is filled in before the first of them. */
export function useServer({ start, Adapter }) {
  const server = {
    directory: (location = server.location(), options = {}) =>
      new Adapter(location, { ...server.options, ...options }),
  };
  beforeAll(async () => {
    Object.assign(server, await start());
  });
  afterAll(() => server.stop?.());
  return server;
}

/** A fresh place in a store, reached both through a proxy (`directory`) and past it (`direct`). */
export async function behindProxy(server, handle, options = {}) {
  const proxy = await startProxy(server.endpoint, handle);
  const location = server.location();
  const directory = server.directory(location, {
    endpoint: proxy.endpoint,
    hedgeAfter: "forever",
    ...options,
  });
  return { ...proxy, location, directory, direct: server.directory(location) };
}

export function failureOf(call) {
  return call.then(
    () => expect.unreachable("the call succeeded"),
    (error) => error,
  );
}
