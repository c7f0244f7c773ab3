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
import { isProxyUrl } from "./agents.js";

/** What is not given here or in the location comes from the AWS SDK's usual configuration. */
export interface S3Options extends RequestOptions {
  /** A ready-made client. It is not changed, and its own retries are passed over. */
  client?: S3Client;
  /** The URL of a store other than Amazon's. */
  endpoint?: string;
  /** The default is `AWS_REGION`, `AWS_DEFAULT_REGION`, the profile's region, or `us-east-1`. */
  region?: string;
  /** A profile in the shared AWS configuration. */
  profile?: string;
  /** The keys, or a function that gives them. By default the AWS SDK looks for them. */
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
  /** Sends unsigned requests and looks for no credentials, to read a public bucket. */
  anonymous?: boolean;
  /** Agrees to pay for the requests to a requester-pays bucket. */
  requesterPays?: boolean;
  /**
   * The URL of an HTTP proxy, or `false` for none. By default `HTTPS_PROXY`, `HTTP_PROXY`,
   * `ALL_PROXY` and `NO_PROXY` decide.
   */
  proxy?: string | false;
}

const SCHEME: Scheme<S3Options> = {
  name: "s3",
  bucket: "bucket",
  // A name, or the ARN of an access point.
  bucketPattern:
    /arn:[\w-]+:[\w-]+:[\w-]*:\d+:(?:outpost[:/][\w-]+[:/])?accesspoint[:/][\w.-]+|[\w.-]+/,
  adapter: "S3Directory",
  parameters: [
    "endpoint",
    "region",
    "profile",
    "pathStyle",
    "storageClass",
    "encryption",
    "kmsKeyId",
    "anonymous",
    "requesterPays",
    "proxy",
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
    anonymous: is.boolean,
    requesterPays: is.boolean,
    // A failed rule quotes its value, and a proxy's URL may hold a password.
    proxy: is.checkedLater,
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
      "anonymous",
      "proxy",
    ]);
  }
  if (settings.proxy === "false") settings.proxy = false;
  if (settings.proxy !== undefined && settings.proxy !== false && !isProxyUrl(settings.proxy))
    throw refuse('"proxy" must be an http:// or https:// URL, or false');
  if (settings.anonymous && credentials !== undefined)
    throw refuse('"anonymous" does not go with "credentials"');
  if (remote.bucket.startsWith("arn:")) {
    if (remote.bucket.endsWith(".mrap")) {
      throw refuse(
        "a multi-region access point can send two writers to two buckets, where both would win " +
          "a commit. Give one of its buckets",
      );
    }
    if (settings.pathStyle) throw refuse('"pathStyle" does not go with an access point\'s ARN');
    settings.pathStyle = false;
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
