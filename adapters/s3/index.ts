import { RemoteDirectory } from "../../src/store/remote/remote-directory.js";
import { parseS3Location, type S3Options } from "./options.js";
import { S3Service } from "./service.js";

export type { S3Options };

/** A Directory under a prefix of a bucket, in Amazon S3 or a store that speaks its protocol. */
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
