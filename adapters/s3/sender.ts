import { createHash } from "node:crypto";
import type { Agent } from "node:http";
import type {
  $Command,
  S3Client,
  S3ClientResolvedConfig,
  ServiceInputTypes,
  ServiceOutputTypes,
} from "@aws-sdk/client-s3";
import { loadSharedConfigFiles } from "@smithy/core/config";
import { Failure } from "../../src/store/remote/failure.js";
import type { Attempt } from "../../src/store/remote/watchdog.js";
import { abortable } from "../../src/util/promises.js";
import { reportingBody } from "../node/body.js";
import { closeIdleSockets } from "../node/idle-sockets.js";
import { Agents } from "./agents.js";
import { connect } from "./client.js";
import { explain, isExpiredToken, redirectedRegion } from "./failures.js";
import type { S3Options } from "./options.js";

type Command<Input extends ServiceInputTypes, Output extends ServiceOutputTypes> = $Command<
  Input,
  Output,
  S3ClientResolvedConfig,
  ServiceInputTypes,
  ServiceOutputTypes
>;

interface Outgoing {
  headers: Record<string, string>;
  body?: unknown;
}

/** What the SDK's request handler for Node has, and others lack. */
interface NodeHandler {
  metadata?: { handlerProtocol?: string };
  httpHandlerConfigs?(): { httpAgent?: Agent; httpsAgent?: Agent };
}

/**
 * Sends S3 commands for `S3Service`, and keeps a working client. An SDK client remembers things
 * that can go bad: its region, its credentials and its S3 Express session. The Sender replaces the
 * client when one of them has. Other failures are left to `Requests`, which decides on retries.
 */
export class Sender {
  private readonly agents: Agents;
  private client: Promise<S3Client> | undefined;
  /** The bucket's region, once a redirect has named it. */
  private region: string | undefined;

  constructor(
    private readonly options: S3Options,
    private readonly isDirectoryBucket: boolean,
  ) {
    this.agents = new Agents(options.proxy);
  }

  closeIdleConnections(): void {
    this.agents.closeIdle();
    const handler = this.options.client?.config?.requestHandler as NodeHandler | undefined;
    const { httpAgent, httpsAgent } = handler?.httpHandlerConfigs?.() ?? {};
    closeIdleSockets(httpAgent);
    closeIdleSockets(httpsAgent);
  }

  /**
   * Sends a command once. The exceptions are a redirect and an expired token, which certainly had
   * no effect: after those the command is sent once more, by a new client.
   */
  async send<Input extends ServiceInputTypes, Output extends ServiceOutputTypes>(
    command: Command<Input, Output>,
    attempt: Attempt,
  ): Promise<Output> {
    const { signal } = attempt;
    const progress = this.prepare(command, attempt);
    for (let redirected = false, renewed = false; ; ) {
      this.client ??= connect(
        { ...this.options, region: this.region ?? this.options.region },
        this.agents,
      );
      const connecting = this.client;
      const client = await connecting.catch((error) => {
        this.discard(connecting);
        throw error;
      });
      progress.left = false;
      try {
        return await abortable(client.send(command, { abortSignal: signal }), signal);
      } catch (error) {
        if (this.isDirectoryBucket && !progress.left) {
          // The SDK keeps a session that failed or hangs, and would fail every later request too.
          forgetSession(client);
          throw signal.aborted ? error : sessionFailure(error);
        }
        const region = this.options.client ? undefined : redirectedRegion(error);
        if (region && !redirected && region !== (await client.config.region())) {
          redirected = true;
          this.region = region;
          this.discard(connecting);
        } else if (isExpiredToken(error) && !renewed) {
          renewed = true;
          await this.renewCredentials(client);
          this.discard(connecting);
        } else throw error;
        attempt.received();
      }
    }
  }

  /** Many requests fail together, and only the first may replace the client. */
  private discard(client: Promise<S3Client>): void {
    if (this.client === client) this.client = undefined;
  }

  private async renewCredentials(client: S3Client): Promise<void> {
    forgetSession(client);
    // The SDK caches the shared files for good, and tools such as `aws sso` rewrite them.
    await loadSharedConfigFiles({ ignoreCache: true });
    if (client === this.options.client) await client.config.credentials({ forceRefresh: true });
  }

  /** Adds this adapter's middleware to a command. `left` says whether a request went out. */
  private prepare<Input extends ServiceInputTypes, Output extends ServiceOutputTypes>(
    { middlewareStack }: Command<Input, Output>,
    attempt: Attempt,
  ): { left: boolean } {
    const progress = { left: false };
    // This takes the name and so the place of the SDK's retries, whoever made the client.
    middlewareStack.add(
      (next) => (args) => {
        const request = args.request as Outgoing;
        if (this.options.requesterPays) request.headers["x-amz-request-payer"] = "requester";
        // Directory buckets are the one kind that does not take Content-MD5.
        if (!this.isDirectoryBucket) useMd5(request);
        return next(args);
      },
      { name: "retryMiddleware", step: "finalizeRequest", priority: "high", override: true },
    );
    // This runs after signing, which needs the body as bytes.
    middlewareStack.add(
      (next) => (args) => {
        const request = args.request as Outgoing;
        progress.left = true;
        if (request.body instanceof Uint8Array) {
          if (this.takesStreams) request.body = reportingBody(request.body, attempt);
          else attempt.sent(request.body.length);
        }
        return next(args);
      },
      { step: "deserialize", priority: "low" },
    );
    return progress;
  }

  private get takesStreams(): boolean {
    const { client } = this.options;
    const handler = client?.config?.requestHandler as NodeHandler | undefined;
    return !client || handler?.metadata?.handlerProtocol !== undefined;
  }
}

/**
 * Gives every object and part a Content-MD5, without which a bucket with Object Lock refuses them.
 * It replaces the SDK's newer checksums, which many other stores refuse.
 */
function useMd5({ headers, body = "" }: Outgoing): void {
  if (!(body instanceof Uint8Array) && !headers["x-amz-sdk-checksum-algorithm"]) return;
  try {
    headers["content-md5"] = createHash("md5")
      .update(body as Uint8Array | string)
      .digest("base64");
  } catch {
    // Node has no MD5 in FIPS mode. The SDK's own checksum then stays, if there is one.
    return;
  }
  for (const name of Object.keys(headers))
    if (/^x-amz-(sdk-)?checksum-/.test(name)) delete headers[name];
}

/** The SDK has no public way to end an S3 Express session. */
function forgetSession(client: S3Client): void {
  const provider = client.config.s3ExpressIdentityProvider as { cache?: { clear?(): void } };
  provider?.cache?.clear?.();
}

/** The command itself was never sent, so even a create may be repeated. */
function sessionFailure(error: unknown): Failure {
  const { kind, message } = explain(error);
  const advice = kind === "denied" ? ". A directory bucket needs s3express:CreateSession" : "";
  return new Failure(
    kind === "uncertain" ? "turnedAway" : kind,
    `no session could be started: ${message}${advice}`,
  );
}
