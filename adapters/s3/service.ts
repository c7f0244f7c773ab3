import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type StorageClass,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { Failure } from "../../src/store/remote/failure.js";
import type {
  Download,
  Multipart,
  Page,
  Service,
  Unfinished,
  WebHeaders,
} from "../../src/store/remote/service.js";
import type { RemoteLocation } from "../../src/store/remote/settings.js";
import type { Attempt } from "../../src/store/remote/watchdog.js";
import { explain, explainKey } from "./failures.js";
import type { S3Options } from "./options.js";
import { Sender } from "./sender.js";
import { VersioningGuard, type VersionRequests } from "./versioning.js";

/** The S3 request for each operation. */
export class S3Service implements Service {
  readonly deletesAtOnce = 1000;
  readonly listsInOrder: boolean;
  readonly explain = explain;
  private readonly bucket: string;
  private readonly sender: Sender;
  private readonly versioning: VersioningGuard;
  private readonly encryption;
  private readonly dataFile;

  constructor({ bucket, prefix, location }: RemoteLocation, options: S3Options) {
    const { encryption, kmsKeyId, storageClass } = options;
    const isDirectoryBucket = /--xa?-s3$/.test(bucket);
    this.bucket = bucket;
    this.listsInOrder = !isDirectoryBucket;
    this.sender = new Sender(options, isDirectoryBucket);
    this.versioning = new VersioningGuard(this.versionRequests(), prefix, location);
    this.encryption = {
      ServerSideEncryption: encryption ?? (kmsKeyId ? "aws:kms" : undefined),
      SSEKMSKeyId: kmsKeyId,
    } as const;
    this.dataFile = { ...this.encryption, StorageClass: storageClass as StorageClass | undefined };
  }

  async get(
    key: string,
    offset: number,
    length: number | undefined,
    attempt: Attempt,
    IfMatch?: string,
  ): Promise<Download> {
    const last = length === undefined ? "" : offset + length - 1;
    const Range = offset === 0 && length === undefined ? undefined : `bytes=${offset}-${last}`;
    const command = new GetObjectCommand({ ...this.at(key), Range, IfMatch });
    const answer = await this.sender.send(command, attempt);
    const body = answer.Body as AsyncIterable<Uint8Array>;
    return {
      body,
      ranged: answer.$metadata.httpStatusCode === 206 || !!answer.ContentRange,
      length: answer.ContentLength,
    };
  }

  create(key: string, bytes: Uint8Array, attempt: Attempt): Promise<void> {
    return this.versioning.create(key, bytes, attempt);
  }

  async put(key: string, Body: Uint8Array, attempt: Attempt, web?: WebHeaders): Promise<void> {
    const headers = { ContentType: web?.contentType, CacheControl: web?.cacheControl };
    const command = new PutObjectCommand({
      ...this.at(key),
      ...this.dataFile,
      ...(web && headers),
      Body,
    });
    this.versioning.observe((await this.sender.send(command, attempt)).VersionId);
  }

  async begin(key: string, attempt: Attempt): Promise<Multipart> {
    const { UploadId } = await this.sender.send(
      new CreateMultipartUploadCommand({ ...this.at(key), ...this.dataFile }),
      attempt,
    );
    const upload = { ...this.at(key), UploadId };
    const Parts: CompletedPart[] = [];
    return {
      send: async ({ number, bytes }, own) => {
        const PartNumber = number + 1;
        const { ETag } = await this.sender.send(
          new UploadPartCommand({ ...upload, PartNumber, Body: bytes }),
          own,
        );
        Parts[number] = { PartNumber, ETag };
      },
      complete: async (own) => {
        const command = new CompleteMultipartUploadCommand({
          ...upload,
          MultipartUpload: { Parts },
        });
        const { VersionId } = await this.sender.send(command, own);
        if (VersionId) this.versioning.observe(VersionId);
      },
      discard: (own) => this.unfinished.discard(key, UploadId as string, own),
    };
  }

  async list(
    Prefix: string,
    from: string | undefined,
    MaxKeys: number,
    attempt: Attempt,
  ): Promise<Page> {
    const command = new ListObjectsV2Command({
      Bucket: this.bucket,
      Prefix,
      MaxKeys,
      ContinuationToken: from,
    });
    const {
      Contents = [],
      IsTruncated,
      NextContinuationToken,
    } = await this.sender.send(command, attempt);
    if (IsTruncated && !NextContinuationToken)
      throw new Failure("unsupported", "the store lacks ListObjectsV2");
    return {
      objects: Contents.map(({ Key = "", Size = 0, LastModified, ETag }) => ({
        name: Key,
        size: Size,
        modified: LastModified?.getTime() ?? 0,
        etag: ETag,
      })),
      next: IsTruncated ? NextContinuationToken : undefined,
    };
  }

  async delete(keys: readonly string[], attempt: Attempt): Promise<void> {
    const Delete = { Objects: keys.map((Key) => ({ Key })), Quiet: true };
    const { Errors = [] } = await this.sender.send(
      new DeleteObjectsCommand({ Bucket: this.bucket, Delete }),
      attempt,
    );
    const failed = Errors.find(({ Code }) => Code !== "NoSuchKey");
    if (failed) throw explainKey(failed);
  }

  readonly unfinished: Unfinished = {
    list: async (Prefix, from, attempt) => {
      const [KeyMarker, UploadIdMarker] = from ? (JSON.parse(from) as (string | null)[]) : [];
      const markers = {
        KeyMarker: KeyMarker ?? undefined,
        UploadIdMarker: UploadIdMarker ?? undefined,
      };
      const page = await this.sender.send(
        new ListMultipartUploadsCommand({ Bucket: this.bucket, Prefix, ...markers }),
        attempt,
      );
      return {
        uploads: (page.Uploads ?? []).map(({ Key = "", UploadId = "" }) => ({
          key: Key,
          handle: UploadId,
        })),
        next: page.IsTruncated
          ? JSON.stringify([page.NextKeyMarker, page.NextUploadIdMarker])
          : undefined,
      };
    },
    discard: async (key, UploadId, attempt) => {
      await this.sender.send(
        new AbortMultipartUploadCommand({ ...this.at(key), UploadId }),
        attempt,
      );
    },
  };

  closeIdleConnections(): void {
    this.sender.closeIdleConnections();
  }

  private versionRequests(): VersionRequests {
    return {
      create: async (key, Body, attempt) => {
        const input = { ...this.at(key), ...this.encryption, Body, IfNoneMatch: "*" };
        const { VersionId } = await this.sender.send(new PutObjectCommand(input), attempt);
        attempt.received();
        return VersionId;
      },
      remove: async (key, VersionId, attempt) => {
        await this.sender.send(new DeleteObjectCommand({ ...this.at(key), VersionId }), attempt);
        attempt.received();
      },
    };
  }

  private at(key: string) {
    return { Bucket: this.bucket, Key: key };
  }
}
