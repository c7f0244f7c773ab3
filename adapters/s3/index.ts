import { RemoteDirectory } from "../../src/store/remote/remote-directory.js";
import { parseS3Location, type S3Options } from "./options.js";
import { S3Service } from "./service.js";

export type { S3Options };

/**
 * A Directory under a prefix of a bucket, in Amazon S3 or a store that speaks its protocol.
 *
 * @example
 * const store = new S3Directory("s3://my-bucket/books", { region: "eu-west-1" });
 * const books = await openIndex(store);
 */
export class S3Directory extends RemoteDirectory {
  /**
   * @param location `s3://bucket/prefix`. Parameters such as `?endpoint=&region=&profile=` set
   * options.
   */
  constructor(location: string | URL, options: S3Options = {}) {
    const { remote, settings } = parseS3Location(location, options);
    super(remote, new S3Service(remote, settings), settings);
  }
}
