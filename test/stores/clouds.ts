import { afterAll, beforeAll } from "vitest";
import { AzureDirectory } from "../../adapters/azure/index.js";
import { S3Directory } from "../../adapters/s3/index.js";
import { startAzure, startS3 } from "../support/servers.mjs";

export const CLOUDS = [
  { kind: "S3", start: startS3, Adapter: S3Directory },
  { kind: "Azure", start: startAzure, Adapter: AzureDirectory },
];

/** Runs a server for the tests of the enclosing suite. The object is filled in before the first of them. */
export function useServer({ start, Adapter }) {
  const server = {
    directory: (location = server.location(), options = {}) => new Adapter(location, { ...server.options, ...options }),
  };
  beforeAll(async () => {
    Object.assign(server, await start());
  });
  afterAll(() => server.stop?.());
  return server;
}
