import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";
import {
  loadConfig,
  loadSharedConfigFiles,
  NODE_REGION_CONFIG_FILE_OPTIONS,
  NODE_REGION_CONFIG_OPTIONS,
} from "@smithy/core/config";
import { Failure } from "../../src/store/remote/failure.js";
import { quote } from "../../src/util/errors.js";
import { Agents } from "./agents.js";
import type { S3Options } from "./options.js";

const DEFAULT_REGION = "us-east-1";

/** The SDK has no anonymous mode. With these it looks for no credentials, and signs nothing. */
const UNSIGNED: S3ClientConfig = {
  credentials: { accessKeyId: "anonymous", secretAccessKey: "anonymous" },
  signer: { sign: async (request) => request },
};

/** The user's client, or one from the options and the SDK's usual configuration. */
export async function connect(
  options: S3Options,
  agents = new Agents(options.proxy),
): Promise<S3Client> {
  if (options.client) return options.client;
  const { profile, credentials } = options;
  const named = profile === undefined ? undefined : await readProfile(profile);
  const endpoint = options.endpoint ?? named?.endpoint ?? (await usualEndpoint(profile));
  return new S3Client({
    endpoint,
    profile,
    credentials,
    ...(options.anonymous && UNSIGNED),
    region: options.region ?? named?.region ?? (await usualRegion(profile, endpoint !== undefined)),
    forcePathStyle: options.pathStyle ?? endpoint !== undefined,
    ignoreConfiguredEndpointUrls: true,
    // An access point is in the region that its ARN names.
    useArnRegion: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    // Waiting for "100 Continue" costs a round trip and a new connection for every part.
    expectContinueHeader: false,
    requestHandler: agents.forSdk,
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
async function usualRegion(profile: string | undefined, isCustom: boolean): Promise<string> {
  // The AWS command line reads AWS_DEFAULT_REGION, and this SDK does not.
  const fromEnvironment = process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION;
  if (fromEnvironment) return fromEnvironment;
  const sources = isCustom
    ? { ...NODE_REGION_CONFIG_OPTIONS, default: DEFAULT_REGION }
    : NODE_REGION_CONFIG_OPTIONS;
  return loadConfig(sources, { ...NODE_REGION_CONFIG_FILE_OPTIONS, profile })().catch(
    () => DEFAULT_REGION,
  );
}
