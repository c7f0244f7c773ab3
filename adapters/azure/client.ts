import {
  ContainerClient,
  newPipeline,
  type Pipeline,
  StorageSharedKeyCredential,
} from "@azure/storage-blob";
import { checkEndpoint, type RemoteLocation } from "../../src/store/remote/settings.js";
import { InvalidInputError } from "../../src/util/errors.js";
import { type AzureOptions, SECRETS } from "./options.js";

/**
 * A client that sends each request once: the SDK's retry of a create could collide with its own
 * first attempt.
 */
export function connect(remote: RemoteLocation, options: AzureOptions): ContainerClient {
  const client = options.client ?? configure(remote, withEnvironment(options));
  // The SDK has no public way to copy a client with other options. Its pipeline holds the proxy and
  // custom policies.
  const { pipeline: original } = client as unknown as { pipeline?: Pipeline };
  const pipeline = newPipeline(client.credential, {
    ...original?.options,
    retryOptions: { maxTries: 1 },
  });
  pipeline.factories.push(...(original?.factories ?? []));
  return new ContainerClient(client.url, pipeline);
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
  const credential = accountKey
    ? new StorageSharedKeyCredential(account as string, accountKey)
    : options.credential;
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
