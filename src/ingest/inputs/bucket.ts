// Inputs in S3 or Azure Blob Storage: one object, or a prefix, which is read as a folder is.

import { compareText } from "../../codec/text.js";
import { openDirectory } from "../../location.js";
import type { RemoteDirectory } from "../../store/remote/remote-directory.js";
import type { ListedObject } from "../../store/remote/service.js";
import { ConflictError, hasCode, NotFoundError } from "../../util/errors.js";
import { CHUNK_BYTES } from "../bytes.js";
import type { Bytes } from "../records.js";
import { INDEX_MARKER, isHidden, type StoredFile } from "./input.js";

/** The first request for an object is small, since it may only be asked for its format. */
const FIRST_RANGE_BYTES = 1024 * 1024;
const RANGE_BYTES = 8 * 1024 * 1024;
/** So many of the next objects are fetched while one is read, if each fits in a first request. */
const OBJECTS_AHEAD = 16;

/** By location. A process needs one client for each bucket, however many files it reads there. */
const buckets = new Map<string, Promise<RemoteDirectory>>();

function openBucket(location: string): Promise<RemoteDirectory> {
  const bucket = buckets.get(location) ?? (openDirectory(location) as Promise<RemoteDirectory>);
  buckets.set(location, bucket);
  return bucket;
}

export const isBucketLocation = (path: string) => /^(s3|az):\/\//i.test(path);

function decoded(key: string): string {
  try {
    return decodeURIComponent(key);
  } catch {
    return key;
  }
}

/** Orders keys as a walk through folders does: by each part of the path in turn. */
const byParts = (a: ListedObject, b: ListedObject) =>
  compareText(a.name.replaceAll("/", "\0"), b.name.replaceAll("/", "\0"));

/** Leaves out what a walk through a folder would: hidden names, and indexes. */
function visible(objects: readonly ListedObject[], prefix: string): ListedObject[] {
  const indexes = objects
    .filter(({ name }) => INDEX_MARKER.test(name))
    .map(({ name }) => name.replace(INDEX_MARKER, ""));
  return objects.filter(
    ({ name }) =>
      !name.slice(prefix.length).split("/").some(isHidden) &&
      !indexes.some((index) => name.startsWith(index)),
  );
}

/** The object at a location, or else the objects below it. `name` has no parameters. */
export async function listObjects(
  location: string,
  signal: AbortSignal,
): Promise<{ name: string; files: Omit<StoredFile, "id">[] }> {
  const [, root, path = "", query = ""] = /^(\w+:\/\/[^/?]*)\/?([^?]*)(.*)$/s.exec(location) ?? [];
  const bucket = root + query;
  const directory = await openBucket(bucket);
  const key = decoded(path);
  const name = `${root}/${key}`;
  const fileOf = (object: ListedObject, inFolder: boolean) => ({
    name: `${root}/${object.name}`,
    inFolder,
    size: object.size,
    modified: object.modified,
    remote: { bucket, object },
  });
  const isFolder = key === "" || key.endsWith("/");
  // A listing is in order, so an object with exactly this key comes first.
  for await (const object of isFolder ? [] : directory.objects(key, { signal })) {
    if (object.name === key) return { name, files: [fileOf(object, false)] };
    break;
  }
  const prefix = isFolder ? key : `${key}/`;
  const objects: ListedObject[] = [];
  for await (const object of directory.objects(prefix, { signal })) objects.push(object);
  if (objects.length === 0) throw new NotFoundError(`${name}: there is no such object or prefix`);
  return {
    name,
    files: visible(objects, prefix)
      .sort(byParts)
      .map((each) => fileOf(each, true)),
  };
}

/** Streams objects by ranges, and keeps the next request under way while one is parsed. */
export class ObjectReader {
  /** The small objects that have been asked for ahead of their turn, by position. */
  private readonly ahead = new Map<number, Promise<Uint8Array>>();

  constructor(
    private readonly files: readonly StoredFile[],
    private readonly signal: AbortSignal,
  ) {}

  /** All of the file at this position in `files`. */
  whole(position: number): Bytes {
    const { ahead, files } = this;
    const first = ahead.get(position);
    for (const earlier of ahead.keys())
      if (earlier <= position || earlier > position + OBJECTS_AHEAD) ahead.delete(earlier);
    for (let next = position + 1; next <= position + OBJECTS_AHEAD && next < files.length; next++) {
      const { remote, size } = files[next];
      if (remote && size > 0 && size <= FIRST_RANGE_BYTES && !ahead.has(next))
        ahead.set(next, this.fetch(files[next], 0, size));
    }
    return this.range(files[position], 0, files[position].size, first);
  }

  async *range(file: StoredFile, start: number, end: number, first?: Promise<Uint8Array>): Bytes {
    let next = first;
    for (let at = start; at < end; ) {
      const isFirst = at === start;
      const limit = isFirst ? FIRST_RANGE_BYTES : RANGE_BYTES;
      const bytes = await (next ?? this.fetch(file, at, Math.min(limit, end - at)));
      at += bytes.length;
      next =
        at < end && !isFirst ? this.fetch(file, at, Math.min(RANGE_BYTES, end - at)) : undefined;
      for (let i = 0; i < bytes.length; i += CHUNK_BYTES) yield bytes.subarray(i, i + CHUNK_BYTES);
    }
  }

  private fetch(file: StoredFile, offset: number, length: number): Promise<Uint8Array> {
    const { bucket, object } = file.remote as NonNullable<StoredFile["remote"]>;
    const fetching = openBucket(bucket)
      .then((directory) => directory.readObject(object, { offset, length, signal: this.signal }))
      .catch((error) => {
        if (!hasCode(error, "conflict")) throw error;
        throw new ConflictError(
          `${file.name} was overwritten while it was being read, so nothing was added. Try again`,
        );
      });
    // A read that was made ahead may never be awaited.
    fetching.catch(() => {});
    return fetching;
  }
}
