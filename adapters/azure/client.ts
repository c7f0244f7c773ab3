import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import {
  ContainerClient,
  newPipeline,
  type Pipeline,
  type StoragePipelineOptions,
  StorageSharedKeyCredential,
} from "@azure/storage-blob";
import { checkEndpoint, type RemoteLocation } from "../../src/store/remote/settings.js";
import { InvalidInputError } from "../../src/util/errors.js";
import { identityCredential } from "./identity.js";
import { type AzureOptions, SECRETS } from "./options.js";

/** The storage SDK passes these two on to its HTTP layer, though its types leave them out. */
type PipelineOptions = StoragePipelineOptions & { agent?: HttpAgent; tlsOptions?: unknown };

/**
 * A client that sends each request once: the SDK's retry of a create could collide with its own
 * first attempt.
 */
export function connect(remote: RemoteLocation, options: AzureOptions): ContainerClient {
  const client = options.client ?? configure(remote, withEnvironment(options));
  return copyOf(client, { retryOptions: { maxTries: 1 }, ...ownAgent(client) });
}

/** The connection pool of a client from `connect`, unless the SDK keeps it to itself. */
export function agentOf(client: ContainerClient): HttpAgent | undefined {
  return optionsOf(client).agent;
}

/** A client with the same settings, apart from `changes`, and with no cached token. */
export function copyOf(client: ContainerClient, changes: PipelineOptions = {}): ContainerClient {
  const pipeline = newPipeline(client.credential, { ...optionsOf(client), ...changes });
  pipeline.factories.push(...(pipelineOf(client)?.factories ?? []));
  return new ContainerClient(client.url, pipeline);
}

/** The SDK has no public way to copy a client. Its pipeline holds the proxy and custom policies. */
function pipelineOf(client: ContainerClient): Pipeline | undefined {
  return (client as unknown as { pipeline?: Pipeline }).pipeline;
}

function optionsOf(client: ContainerClient): PipelineOptions {
  return pipelineOf(client)?.options ?? {};
}

/**
 * An agent whose idle sockets the adapter can close, which it cannot do with the SDK's own. The SDK
 * skips its proxy and TLS settings when it is given an agent, so with those it keeps its own.
 */
function ownAgent(client: ContainerClient): PipelineOptions {
  const { agent, proxyOptions, tlsOptions, keepAliveOptions } = optionsOf(client);
  const hasProxy = ["HTTPS_PROXY", "ALL_PROXY", "HTTP_PROXY"].some(
    (name) => process.env[name] || process.env[name.toLowerCase()],
  );
  if (agent || proxyOptions || tlsOptions || keepAliveOptions || hasProxy) return {};
  const Agent = client.url.startsWith("https:") ? HttpsAgent : HttpAgent;
  return { agent: new Agent({ keepAlive: true }) };
}

/** Secrets in the environment are used only for the account that they belong to. */
function withEnvironment(options: AzureOptions): AzureOptions {
  const variable = (name: string) => process.env[variableName(name, options)] || undefined;
  const named = variable("ACCOUNT") ?? variable("ACCOUNT_NAME");
  const account = options.account ?? named;
  if (SECRETS.some((key) => options[key] !== undefined)) {
    return options.connectionString === undefined ? { ...options, account } : options;
  }
  const connectionString = variable("CONNECTION_STRING");
  if (
    connectionString &&
    (options.account === undefined || isFor(options.account, connectionString))
  ) {
    return { ...options, connectionString };
  }
  if (named !== undefined && named !== account) return options;
  const accountKey = variable("KEY") ?? variable("ACCOUNT_KEY");
  return {
    ...options,
    account,
    accountKey,
    sasToken: accountKey ? undefined : variable("SAS_TOKEN"),
  };
}

function variableName(name: string, { profile }: AzureOptions): string {
  return `AZURE_STORAGE_${name}${profile ? `_${profile.toUpperCase().replaceAll("-", "_")}` : ""}`;
}

function isFor(account: string, connectionString: string): boolean {
  return new RegExp(`AccountName=${account}(;|$)|//${account}\\.`).test(connectionString);
}

function configure({ location, bucket }: RemoteLocation, options: AzureOptions): ContainerClient {
  const { account, accountKey, connectionString, endpoint, sasToken } = options;
  const urlAt = (service: string, query = "") => `${service.replace(/\/+$/, "")}/${bucket}${query}`;
  if (connectionString !== undefined) {
    const client = fromConnectionString(location, connectionString, bucket);
    return endpoint
      ? new ContainerClient(urlAt(endpoint, new URL(client.url).search), client.credential)
      : client;
  }
  if (!account && (accountKey || !endpoint)) {
    const variables = `${variableName("CONNECTION_STRING", options)} or ${variableName("ACCOUNT", options)}`;
    throw new InvalidInputError(
      `${location}: no storage account is named. Set ${variables}, or add ?account=NAME`,
    );
  }
  const service = endpoint ?? `https://${account}.blob.core.windows.net`;
  checkEndpoint(location, service);
  if (options.identity && !/^https:/i.test(service))
    throw new InvalidInputError(`${location}: "identity" needs an https:// endpoint`);
  const credential = accountKey
    ? new StorageSharedKeyCredential(account as string, accountKey)
    : (options.credential ?? (options.identity && identityCredential(options)));
  return new ContainerClient(
    urlAt(service, sasToken && `?${sasToken.replace(/^\?/, "")}`),
    credential,
  );
}

function fromConnectionString(
  location: string,
  connectionString: string,
  container: string,
): ContainerClient {
  try {
    return new ContainerClient(connectionString, container);
  } catch {
    // The SDK's error may quote the string.
    throw new InvalidInputError(
      `${location}: the connection string is malformed. ` +
        "It needs AccountName and AccountKey, or BlobEndpoint and SharedAccessSignature",
    );
  }
}
