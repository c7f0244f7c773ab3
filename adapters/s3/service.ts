import {
  type $Command,
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type S3Client,
  type S3ClientResolvedConfig,
  type ServiceInputTypes,
  type ServiceOutputTypes,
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
} from "../../src/store/remote/service.js";
import { sendOnce } from "./client.js";
import { explain, explainKey } from "./failures.js";
import type { S3Options } from "./options.js";

/** The S3 request for each operation. */
export class S3Service implements Service {
  readonly deletesAtOnce = 1000;
  readonly listsInOrder: boolean;
  readonly explain = explain;
  private readonly isDirectoryBucket: boolean;
  private readonly encryption;
  private readonly dataFile;
  private client: Promise<S3Client> | undefined;

  constructor(
    private readonly connect: () => Promise<S3Client>,
    private readonly bucket: string,
    { encryption, kmsKeyId, storageClass }: S3Options,
  ) {
    this.isDirectoryBucket = bucket.endsWith("--x-s3");
    this.listsInOrder = !this.isDirectoryBucket;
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
    signal: AbortSignal,
  ): Promise<Download> {
    const last = length === undefined ? "" : offset + length - 1;
    const Range = offset === 0 && length === undefined ? undefined : `bytes=${offset}-${last}`;
    const command = new GetObjectCommand({ ...this.at(key), Range });
    const answer = await this.send(command, signal);
    const body = answer.Body as AsyncIterable<Uint8Array>;
    return {
      body,
      ranged: answer.$metadata.httpStatusCode === 206 || !!answer.ContentRange,
      length: answer.ContentLength,
    };
  }

  async create(key: string, Body: Uint8Array, signal: AbortSignal): Promise<void> {
    await this.send(
      new PutObjectCommand({ ...this.at(key), ...this.encryption, Body, IfNoneMatch: "*" }),
      signal,
    );
  }

  async put(key: string, Body: Uint8Array, signal: AbortSignal): Promise<void> {
    await this.send(new PutObjectCommand({ ...this.at(key), ...this.dataFile, Body }), signal);
  }

  async begin(key: string, signal: AbortSignal): Promise<Multipart> {
    const { UploadId } = await this.send(
      new CreateMultipartUploadCommand({ ...this.at(key), ...this.dataFile }),
      signal,
    );
    const upload = { ...this.at(key), UploadId };
    const Parts: CompletedPart[] = [];
    return {
      send: async ({ number, bytes }, own) => {
        const PartNumber = number + 1;
        const { ETag } = await this.send(
          new UploadPartCommand({ ...upload, PartNumber, Body: bytes }),
          own,
        );
        Parts[number] = { PartNumber, ETag };
      },
      complete: async (own) => {
        await this.send(
          new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }),
          own,
        );
      },
      discard: (own) => this.unfinished.discard(key, UploadId as string, own),
    };
  }

  async list(
    Prefix: string,
    from: string | undefined,
    MaxKeys: number,
    signal: AbortSignal,
  ): Promise<Page> {
    const command = new ListObjectsV2Command({
      Bucket: this.bucket,
      Prefix,
      MaxKeys,
      ContinuationToken: from,
    });
    const { Contents = [], IsTruncated, NextContinuationToken } = await this.send(command, signal);
    if (IsTruncated && !NextContinuationToken)
      throw new Failure("unsupported", "the store lacks ListObjectsV2");
    return {
      keys: Contents.map(({ Key }) => Key ?? ""),
      next: IsTruncated ? NextContinuationToken : undefined,
    };
  }

  async delete(keys: readonly string[], signal: AbortSignal): Promise<void> {
    const Delete = { Objects: keys.map((Key) => ({ Key })), Quiet: true };
    const { Errors = [] } = await this.send(
      new DeleteObjectsCommand({ Bucket: this.bucket, Delete }),
      signal,
    );
    const failed = Errors.find(({ Code }) => Code !== "NoSuchKey");
    if (failed) throw explainKey(failed);
  }

  readonly unfinished: Unfinished = {
    list: async (Prefix, from, signal) => {
      const [KeyMarker, UploadIdMarker] = from ? (JSON.parse(from) as (string | null)[]) : [];
      const markers = {
        KeyMarker: KeyMarker ?? undefined,
        UploadIdMarker: UploadIdMarker ?? undefined,
      };
      const page = await this.send(
        new ListMultipartUploadsCommand({ Bucket: this.bucket, Prefix, ...markers }),
        signal,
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
    discard: async (key, UploadId, signal) => {
      await this.send(new AbortMultipartUploadCommand({ ...this.at(key), UploadId }), signal);
    },
  };

  private at(key: string) {
    return { Bucket: this.bucket, Key: key };
  }

  private async send<Input extends ServiceInputTypes, Output extends ServiceOutputTypes>(
    command: $Command<Input, Output, S3ClientResolvedConfig, ServiceInputTypes, ServiceOutputTypes>,
    abortSignal: AbortSignal,
  ): Promise<Output> {
    // Directory buckets are the one kind that does not take Content-MD5.
    command.middlewareStack.add(...sendOnce(!this.isDirectoryBucket));
    this.client ??= this.connect();
    return (await this.client).send(command, { abortSignal });
  }
}
