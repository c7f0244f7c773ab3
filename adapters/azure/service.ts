import type { BlobItem, ContainerClient } from "@azure/storage-blob";
import { classify, type Failure, type KnownCodes } from "../../src/store/remote/failure.js";
import type { Download, Multipart, Page, Service } from "../../src/store/remote/service.js";
import { messageOf } from "../../src/util/errors.js";
import type { AzureOptions } from "./options.js";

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
    private readonly container: ContainerClient,
    { encryptionScope, tier }: AzureOptions,
  ) {
    this.encryption = { encryptionScope };
    this.dataFile = { encryptionScope, tier };
  }

  async get(
    key: string,
    offset: number,
    length: number | undefined,
    abortSignal: AbortSignal,
  ): Promise<Download> {
    const answer = await this.container
      .getBlobClient(key)
      .download(offset, length, { abortSignal, maxRetryRequests: 0 });
    const body = answer.readableStreamBody as AsyncIterable<Uint8Array>;
    return {
      body,
      ranged: answer._response.status === 206 || !!answer.contentRange,
      length: answer.contentLength,
    };
  }

  async create(key: string, bytes: Uint8Array, abortSignal: AbortSignal): Promise<void> {
    const options = { ...this.encryption, conditions: { ifNoneMatch: "*" }, abortSignal };
    await this.container.getBlockBlobClient(key).upload(asBuffer(bytes), bytes.length, options);
  }

  async put(key: string, bytes: Uint8Array, abortSignal: AbortSignal): Promise<void> {
    await this.container
      .getBlockBlobClient(key)
      .upload(asBuffer(bytes), bytes.length, { ...this.dataFile, abortSignal });
  }

  async begin(key: string): Promise<Multipart> {
    const blob = this.container.getBlockBlobClient(key);
    const ids: string[] = [];
    return {
      send: async ({ number, offset, bytes }, abortSignal) => {
        // Block ids must all be equally long. Each encodes its byte range, so that concurrent
        // uploads of one file can only stage identical blocks under one id.
        ids[number] = btoa(
          [offset, bytes.length].map((value) => value.toString(16).padStart(12, "0")).join(""),
        );
        await blob.stageBlock(ids[number], asBuffer(bytes), bytes.length, {
          ...this.encryption,
          abortSignal,
        });
      },
      complete: async (abortSignal) => {
        await blob.commitBlockList(ids, { ...this.dataFile, abortSignal });
      },
      discard: async () => {},
    };
  }

  async list(
    prefix: string,
    from: string | undefined,
    maxPageSize: number,
    abortSignal: AbortSignal,
  ): Promise<Page> {
    const listing = this.container.listBlobsFlat({ prefix, includeMetadata: true, abortSignal });
    const { value: page } = await listing.byPage({ continuationToken: from, maxPageSize }).next();
    const items: BlobItem[] = page.segment.blobItems;
    // An account with a hierarchical namespace lists its folders too.
    const blobs = items.filter((item) => String(item.metadata?.hdi_isfolder) !== "true");
    return { keys: blobs.map((blob) => blob.name), next: page.continuationToken || undefined };
  }

  async delete([key]: readonly string[], abortSignal: AbortSignal): Promise<void> {
    await this.container.deleteBlob(key, { abortSignal }).catch((error) => {
      if (this.explain(error).kind !== "missing") throw error;
    });
  }

  explain(error: unknown): Failure {
    const { name, code, details, statusCode } = (error ?? {}) as SdkError;
    const named = name === "Error" || name === "RestError" ? undefined : name;
    return classify(
      { status: statusCode, code: details?.errorCode ?? code ?? named, message: messageOf(error) },
      KNOWN,
    );
  }
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
