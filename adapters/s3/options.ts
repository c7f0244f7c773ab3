import type { S3Client, S3ClientConfig } from "@aws-sdk/client-s3";
import {
  checkClientAlone,
  checkEndpoint,
  parseLocation,
  REQUEST_RULES,
  type RequestOptions,
  type Scheme,
} from "../../src/store/remote/settings.js";
import { InvalidInputError } from "../../src/util/errors.js";
import { is, isRecord, rule } from "../../src/util/options.js";

/** What is not given here or in the location comes from the AWS SDK's usual configuration. */
export interface S3Options extends RequestOptions {
  /** A ready-made client. It is not changed, and its own retries are passed over. */
  client?: S3Client;
  /** The URL of a store other than Amazon's. */
  endpoint?: string;
  region?: string;
  /** A profile in the shared AWS configuration. */
  profile?: string;
  credentials?: S3ClientConfig["credentials"];
  /**
   * Names the bucket in the path, not the host. The default is true when the endpoint is custom.
   */
  pathStyle?: boolean;
  /**
   * The storage class of data files, such as `STANDARD_IA`. Manifests stay in the bucket's default
   * class.
   */
  storageClass?: string;
  /** Server-side encryption for every object written. */
  encryption?: "AES256" | "aws:kms" | "aws:kms:dsse";
  /** The KMS key to encrypt with. It implies `aws:kms`. */
  kmsKeyId?: string;
}

const SCHEME: Scheme<S3Options> = {
  name: "s3",
  bucket: "bucket",
  adapter: "S3Directory",
  parameters: [
    "endpoint",
    "region",
    "profile",
    "pathStyle",
    "storageClass",
    "encryption",
    "kmsKeyId",
  ],
  rules: {
    ...REQUEST_RULES,
    client: is.checkedLater,
    endpoint: is.string,
    region: is.string,
    profile: is.string,
    credentials: is.checkedLater,
    pathStyle: is.boolean,
    // Other stores define classes of their own, so there is no list to check against.
    storageClass: rule(
      "the name of a storage class",
      (value) => typeof value === "string" && /^[\w.-]+$/.test(value),
    ),
    encryption: is.oneOf("AES256", "aws:kms", "aws:kms:dsse"),
    kmsKeyId: is.string,
  },
};

export function parseS3Location(location: string | URL, options: S3Options) {
  const { remote, settings } = parseLocation(SCHEME, location, options);
  const { client, credentials, encryption, kmsKeyId } = settings;
  const refuse = (problem: string) => new InvalidInputError(`${remote.location}: ${problem}`);
  checkEndpoint(remote.location, settings.endpoint);
  if (client !== undefined) {
    if (typeof client.send !== "function") throw refuse('"client" must be an S3Client');
    checkClientAlone(remote.location, settings, [
      "endpoint",
      "region",
      "profile",
      "credentials",
      "pathStyle",
    ]);
  }
  const isKeyPair = isRecord(credentials) && credentials.accessKeyId && credentials.secretAccessKey;
  if (credentials !== undefined && typeof credentials !== "function" && !isKeyPair) {
    throw refuse(
      '"credentials" must be { accessKeyId, secretAccessKey }, or a function that gives them',
    );
  }
  if (kmsKeyId !== undefined && encryption === "AES256")
    throw refuse('"kmsKeyId" does not go with "AES256"');
  return { remote, settings };
}
