import type { ContainerClient } from "@azure/storage-blob";
import {
  checkClientAlone,
  checkEndpoint,
  parseLocation,
  REQUEST_RULES,
  type RequestOptions,
  type Scheme,
} from "../../src/store/remote/settings.js";
import { InvalidInputError } from "../../src/util/errors.js";
import { is, rule } from "../../src/util/options.js";

/**
 * Without a client or a secret here, the `AZURE_STORAGE_*` environment variables say how to
 * connect.
 */
export interface AzureOptions extends RequestOptions {
  /**
   * A ready-made client for the location's container. It is not changed, and its own retries are
   * passed over.
   */
  client?: ContainerClient;
  /** A connection string, which names the account and holds its secret. */
  connectionString?: string;
  /** The name of the storage account. */
  account?: string;
  /** The shared key of `account`. */
  accountKey?: string;
  /** A shared access signature for the container or the account. */
  sasToken?: string;
  /** A token credential, such as one from `@azure/identity`. */
  credential?: ContainerClient["credential"];
  /**
   * Signs in to Microsoft Entra ID: with the account of `az login`, with the managed identity of
   * the machine or function, or with the first that works of `DefaultAzureCredential`'s sources.
   */
  identity?: "cli" | "managed" | "default";
  /** The client id of a user-assigned managed identity. The default is `AZURE_CLIENT_ID`. */
  clientId?: string;
  /** The URL of the blob service. The default is `https://<account>.blob.core.windows.net`. */
  endpoint?: string;
  /**
   * Reads the environment variables with this suffix: `backup` means
   * `AZURE_STORAGE_CONNECTION_STRING_BACKUP`.
   */
  profile?: string;
  /** The access tier of data files. Manifests stay in the account's default tier. */
  tier?: "Hot" | "Cool" | "Cold" | "Archive";
  /** The encryption scope of every blob written. */
  encryptionScope?: string;
}

export const SECRETS = [
  "connectionString",
  "accountKey",
  "sasToken",
  "credential",
  "identity",
] as const;

const word = (expected: string) =>
  rule(expected, (value) => typeof value === "string" && /^[\w-]+$/.test(value));

const SCHEME: Scheme<AzureOptions> = {
  name: "az",
  bucket: "container",
  // $web, $root and $logs are containers too.
  bucketPattern: /\$?[\w.-]+/,
  adapter: "AzureDirectory",
  parameters: ["account", "endpoint", "profile", "tier", "encryptionScope", "identity", "clientId"],
  rules: {
    ...REQUEST_RULES,
    // A failed rule quotes its value, which must not happen to a secret.
    client: is.checkedLater,
    connectionString: is.checkedLater,
    accountKey: is.checkedLater,
    sasToken: is.checkedLater,
    credential: is.checkedLater,
    account: word("the name of a storage account"),
    identity: is.oneOf("cli", "managed", "default"),
    clientId: word("the client id of a managed identity"),
    endpoint: is.string,
    profile: word("a name of letters, digits, - and _"),
    tier: is.oneOf("Hot", "Cool", "Cold", "Archive"),
    encryptionScope: word("the name of an encryption scope"),
  },
};

export function parseAzureLocation(location: string | URL, options: AzureOptions) {
  const { remote, settings } = parseLocation(SCHEME, location, options);
  const refuse = (problem: string) => new InvalidInputError(`${remote.location}: ${problem}`);
  checkEndpoint(remote.location, settings.endpoint);
  const given = SECRETS.filter((key) => settings[key] !== undefined);
  if (given.length > 1) throw refuse(`give only one of ${given.join(" and ")}`);
  for (const key of given) {
    const expected = key === "credential" ? "object" : "string";
    if (typeof settings[key] !== expected) throw refuse(`"${key}" must be of type ${expected}`);
  }
  if (settings.clientId !== undefined && (settings.identity ?? "cli") === "cli")
    throw refuse('"clientId" goes with the identity "managed" or "default"');
  const { client } = settings;
  if (client !== undefined) {
    if (typeof client.getBlockBlobClient !== "function")
      throw refuse('"client" must be a ContainerClient');
    if (client.containerName !== remote.bucket)
      throw refuse(`"client" is for the container ${client.containerName}`);
    checkClientAlone(remote.location, settings, [...SECRETS, "account", "endpoint", "profile"]);
  }
  return { remote, settings };
}
