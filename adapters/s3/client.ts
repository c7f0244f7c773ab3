import { createHash } from "node:crypto";
import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";
import type { S3Options } from "./options.js";

/** The user's client, or one from the options and the SDK's usual configuration. */
export async function connect(options: S3Options): Promise<S3Client> {
  if (options.client) return options.client;
  const { endpoint, region, profile, credentials, pathStyle } = options;
  // The adapter bounds its requests itself. Node does not let a socket that idles in an agent keep a process alive.
  const agent = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY };
  const config: S3ClientConfig = {
    endpoint,
    profile,
    credentials,
    followRegionRedirects: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    // Waiting for "100 Continue" costs a round trip and a new connection for every part.
    expectContinueHeader: false,
    requestHandler: { httpAgent: agent, httpsAgent: agent },
  };
  // Only a client can tell what the environment and the profile say. This one never sends anything.
  const configured = new S3Client({ profile }).config;
  const isCustom = Boolean(endpoint ?? (await configured.serviceConfiguredEndpoint?.()));
  return new S3Client({
    ...config,
    region: region ?? (await configured.region().catch(() => "us-east-1")),
    forcePathStyle: pathStyle ?? isCustom,
  });
}

interface Outgoing {
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

/**
 * Takes the place of the SDK's retries in one command, whoever made the client. It also puts Content-MD5, which all
 * stores know, in the place of the SDK's newer checksums, which many refuse.
 */
export function sendOnce(useMd5: boolean) {
  const middleware =
    <Args extends { request: unknown }, Result>(next: (args: Args) => Result) =>
    (args: Args) => {
      const { headers, body = "" } = args.request as Outgoing;
      if (useMd5 && headers["x-amz-sdk-checksum-algorithm"]) {
        for (const name of Object.keys(headers)) if (/^x-amz-(sdk-)?checksum-/.test(name)) delete headers[name];
        headers["content-md5"] = createHash("md5").update(body).digest("base64");
      }
      return next(args);
    };
  return [middleware, { name: "retryMiddleware", step: "finalizeRequest", priority: "high", override: true }] as const;
}
