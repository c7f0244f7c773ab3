import { createHash } from "node:crypto";
import { S3Client } from "@aws-sdk/client-s3";
import {
  loadConfig,
  loadSharedConfigFiles,
  NODE_REGION_CONFIG_FILE_OPTIONS,
  NODE_REGION_CONFIG_OPTIONS,
} from "@smithy/core/config";
import { Failure } from "../../src/store/remote/failure.js";
import { quote } from "../../src/util/errors.js";
import type { S3Options } from "./options.js";

const DEFAULT_REGION = "us-east-1";

/** The user's client, or one from the options and the SDK's usual configuration. */
export async function connect(options: S3Options): Promise<S3Client> {
  if (options.client) return options.client;
  const { profile, credentials } = options;
  const named = profile === undefined ? undefined : await readProfile(profile);
  const endpoint = options.endpoint ?? named?.endpoint ?? (await usualEndpoint(profile));
  // The adapter bounds its requests itself. Node does not let a socket that idles in an agent keep
  // a process alive.
  const agent = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY };
  return new S3Client({
    endpoint,
    profile,
    credentials,
    region: options.region ?? named?.region ?? (await usualRegion(profile, endpoint !== undefined)),
    forcePathStyle: options.pathStyle ?? endpoint !== undefined,
    ignoreConfiguredEndpointUrls: true,
    followRegionRedirects: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    // Waiting for "100 Continue" costs a round trip and a new connection for every part.
    expectContinueHeader: false,
    requestHandler: { httpAgent: agent, httpsAgent: agent },
  });
}

/**
 * Reads a profile's endpoint and region. The SDK would take the endpoint from the process's profile
 * rather than the client's, and so send one store's data to another.
 */
async function readProfile(
  name: string,
): Promise<{ endpoint: string | undefined; region: string | undefined }> {
  const { configFile, credentialsFile } = await loadSharedConfigFiles();
  if (!Object.hasOwn(configFile, name) && !Object.hasOwn(credentialsFile, name)) {
    throw new Failure("invalid", `the AWS configuration has no profile ${quote(name)}`);
  }
  const profile = { ...configFile[name], ...credentialsFile[name] };
  const forS3 = configFile[`services.${profile.services}`]?.["s3.endpoint_url"];
  return { endpoint: forS3 ?? profile.endpoint_url, region: profile.region };
}

async function usualEndpoint(profile: string | undefined): Promise<string | undefined> {
  if (profile !== undefined)
    return process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || undefined;
  // Only a client can tell what the environment and the configuration say. This one never sends
  // anything.
  return new S3Client().config.serviceConfiguredEndpoint?.();
}

/**
 * The SDK's last resort is to ask EC2 where it runs, which takes time and says nothing about
 * another store.
 */
function usualRegion(profile: string | undefined, isCustom: boolean): Promise<string> {
  const sources = isCustom
    ? { ...NODE_REGION_CONFIG_OPTIONS, default: DEFAULT_REGION }
    : NODE_REGION_CONFIG_OPTIONS;
  return loadConfig(sources, { ...NODE_REGION_CONFIG_FILE_OPTIONS, profile })().catch(
    () => DEFAULT_REGION,
  );
}

interface Outgoing {
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

/**
 * Middleware that replaces the SDK's retries for one command, whoever made the client. It also
 * replaces the SDK's newer checksums, which many stores refuse, with Content-MD5.
 */
export function sendOnce(useMd5: boolean) {
  const middleware =
    <Args extends { request: unknown }, Result>(next: (args: Args) => Result) =>
    (args: Args) => {
      const { headers, body = "" } = args.request as Outgoing;
      if (useMd5 && headers["x-amz-sdk-checksum-algorithm"]) {
        for (const name of Object.keys(headers))
          if (/^x-amz-(sdk-)?checksum-/.test(name)) delete headers[name];
        headers["content-md5"] = createHash("md5").update(body).digest("base64");
      }
      return next(args);
    };
  return [
    middleware,
    { name: "retryMiddleware", step: "finalizeRequest", priority: "high", override: true },
  ] as const;
}
