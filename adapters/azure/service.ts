import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import type { BlobItem, BlockBlobUploadOptions, ContainerClient } from "@azure/storage-blob";
import { classify, type Failure, type KnownCodes } from "../../src/store/remote/failure.js";
import type {
  Download,
  Multipart,
  Page,
  Service,
  WebHeaders,
} from "../../src/store/remote/service.js";
import type { Attempt } from "../../src/store/remote/watchdog.js";
import { messageOf } from "../../src/util/errors.js";
import { reportingBody } from "../node/body.js";
import { closeIdleSockets } from "../node/idle-sockets.js";
import { agentOf, copyOf } from "./client.js";
import type { AzureOptions } from "./options.js";

const SIGN_IN =
  "Set AZURE_STORAGE_CONNECTION_STRING, or add the parameter identity=cli or identity=managed";

const KNOWN: KnownCodes = {
  ContainerNotFound: ["noBucket", "Create the container first"],
  BlobAlreadyExists: "taken",
  ConditionNotMet: "taken",
  InvalidBlockList: "partsGone",
  ServerBusy: "throttled",
  UnsupportedHeader: "unsupported",
  BlobArchived: [
    "denied",
    "The blob is in the Archive tier. Restore it to Hot, Cool or Cold (Set Blob Tier), and the other files under data/, then try again",
  ],
  BlobBeingRehydrated: [
    "denied",
    "The blob is being restored from the Archive tier. Try again when that is done",
  ],
  BlobImmutableDueToPolicy: "denied",
  SnapshotsPresent: "denied",
  LeaseIdMissing: "denied",
  NoAuthenticationInformation: ["denied", SIGN_IN],
  PublicAccessNotPermitted: ["denied", SIGN_IN],
  AuthorizationPermissionMismatch: [
    "denied",
    "An identity needs the role Storage Blob Data Reader, or Contributor to write",
  ],
  CredentialUnavailableError: "denied",
  AuthenticationError: "denied",
  AuthenticationRequiredError: "denied",
  AggregateAuthenticationError: "denied",
};

interface SdkError {
  name?: string;
  code?: string;
  statusCode?: number;
  details?: { errorCode?: string };
}

/**
 * The Blob Storage request for each operation. Unfinished uploads are left to Azure, which drops
 * uncommitted blocks after a week: to discard them sooner is to delete the blob, which another
 * upload may just have completed.
 */
export class AzureService implements Service {
  /** Blobs are deleted singly: deletes are free, and not every account or SAS allows batches. */
  readonly deletesAtOnce = 1;
  readonly listsInOrder = true;
  private readonly encryption;
  private readonly dataFile;

  constructor(
    private container: ContainerClient,
    { encryptionScope, tier }: AzureOptions,
  ) {
    this.encryption = { encryptionScope };
    this.dataFile = { encryptionScope, tier };
  }

  async get(
    key: string,
    offset: number,
    length: number | undefined,
    { signal: abortSignal }: Attempt,
    ifMatch?: string,
  ): Promise<Download> {
    const answer = await this.send((container) =>
      container
        .getBlobClient(key)
        .download(offset, length, { abortSignal, maxRetryRequests: 0, conditions: { ifMatch } }),
    );
    const body = answer.readableStreamBody as AsyncIterable<Uint8Array>;
    return {
      body,
      ranged: answer._response.status === 206 || !!answer.contentRange,
      length: answer.contentLength,
    };
  }

  create(key: string, bytes: Uint8Array, attempt: Attempt): Promise<void> {
    return this.upload(key, bytes, attempt, {
      ...this.encryption,
      conditions: { ifNoneMatch: "*" },
    });
  }

  put(key: string, bytes: Uint8Array, attempt: Attempt, web?: WebHeaders): Promise<void> {
    const blobHTTPHeaders = web && {
      blobContentType: web.contentType,
      blobCacheControl: web.cacheControl,
    };
    return this.upload(key, bytes, attempt, { ...this.dataFile, blobHTTPHeaders }).catch(
      this.unlessArchivedAlready(key, attempt, { length: bytes.length, bytes }),
    );
  }

  async begin(key: string): Promise<Multipart> {
    const ids: string[] = [];
    let length = 0;
    return {
      send: async ({ number, offset, bytes }, attempt) => {
        // Block ids must all be equally long. Each encodes its byte range, so that concurrent
        // uploads of one file can only stage identical blocks under one id.
        ids[number] = btoa(
          [offset, bytes.length].map((value) => value.toString(16).padStart(12, "0")).join(""),
        );
        length = Math.max(length, offset + bytes.length);
        const options = { ...this.encryption, abortSignal: attempt.signal };
        await this.send((container) =>
          container
            .getBlockBlobClient(key)
            .stageBlock(ids[number], bodyOf(bytes, attempt), bytes.length, options),
        );
      },
      complete: async (attempt) => {
        const options = { ...this.dataFile, abortSignal: attempt.signal };
        await this.send((container) =>
          container.getBlockBlobClient(key).commitBlockList(ids, options),
        ).catch(this.unlessArchivedAlready(key, attempt, { length }));
      },
      discard: async () => {},
    };
  }

  async list(
    prefix: string,
    from: string | undefined,
    maxPageSize: number,
    { signal: abortSignal }: Attempt,
  ): Promise<Page> {
    const { value: page } = await this.send((container) =>
      container
        .listBlobsFlat({ prefix, includeMetadata: true, abortSignal })
        .byPage({ continuationToken: from, maxPageSize })
        .next(),
    );
    const items: BlobItem[] = page.segment.blobItems;
    // An account with a hierarchical namespace lists its folders too.
    const blobs = items.filter((item) => String(item.metadata?.hdi_isfolder) !== "true");
    const objects = blobs.map(({ name, properties }) => ({
      name,
      size: properties.contentLength ?? 0,
      modified: properties.lastModified?.getTime() ?? 0,
      etag: properties.etag,
    }));
    return { objects, next: page.continuationToken || undefined };
  }

  async delete([key]: readonly string[], { signal: abortSignal }: Attempt): Promise<void> {
    await this.send((container) => container.deleteBlob(key, { abortSignal })).catch((error) => {
      if (this.explain(error).kind !== "missing") throw error;
    });
  }

  closeIdleConnections(): void {
    closeIdleSockets(agentOf(this.container));
  }

  explain(error: unknown): Failure {
    const { name, statusCode } = (error ?? {}) as SdkError;
    const named = name === "Error" || name === "RestError" ? undefined : name;
    return classify(
      { status: statusCode, code: codeOf(error) ?? named, message: messageOf(error) },
      KNOWN,
    );
  }

  private async upload(
    key: string,
    bytes: Uint8Array,
    attempt: Attempt,
    options: BlockBlobUploadOptions,
  ): Promise<void> {
    await this.send((container) =>
      container
        .getBlockBlobClient(key)
        .upload(bodyOf(bytes, attempt), bytes.length, { ...options, abortSignal: attempt.signal }),
    );
  }

  /**
   * Sends a request. If Azure refuses the token, which may have been revoked or outlived its stated
   * time, it sends the request once more from a client that asks the credential for a new one.
   */
  private async send<T>(request: (container: ContainerClient) => Promise<T>): Promise<T> {
    const { container } = this;
    try {
      return await request(container);
    } catch (error) {
      const usesTokens = "getToken" in container.credential;
      if (!usesTokens || codeOf(error) !== "InvalidAuthenticationInfo") throw error;
      if (this.container === container) this.container = copyOf(container);
      return request(this.container);
    }
  }

  /**
   * Makes a `catch` handler for a write. A blob in the Archive tier cannot be written again, so the
   * retry of a write whose answer was lost is refused. That is a success if the blob is the one
   * that was sent.
   */
  private unlessArchivedAlready(
    key: string,
    { signal: abortSignal }: Attempt,
    sent: { length: number; bytes?: Uint8Array },
  ): (error: unknown) => Promise<void> {
    return async (error) => {
      if (codeOf(error) !== "BlobArchived") throw error;
      const { contentLength, contentMD5 } = await this.send((container) =>
        container.getBlobClient(key).getProperties({ abortSignal }),
      );
      // Azure keeps an MD5 only of a blob that came in one request.
      const differs =
        contentMD5 &&
        sent.bytes &&
        !createHash("md5").update(sent.bytes).digest().equals(contentMD5);
      if (contentLength !== sent.length || differs) throw error;
    };
  }
}

function codeOf(error: unknown): string | undefined {
  const { code, details } = (error ?? {}) as SdkError;
  return details?.errorCode ?? code;
}

/** The SDK takes a stream as a function that makes it. */
function bodyOf(bytes: Uint8Array, attempt: Attempt) {
  const body = reportingBody(bytes, attempt);
  return Buffer.isBuffer(body) ? body : () => reportingBody(bytes, attempt) as Readable;
}
