import pLimit from "p-limit";
import type { Directory } from "../store/directory.js";
import { RemoteDirectory } from "../store/remote/remote-directory.js";
import { allEnded } from "../util/promises.js";

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  json: "application/json",
  js: "text/javascript",
  txt: "text/plain",
};
/** The files under these never change, and have a digest in their names. */
const IMMUTABLE = /^(?:data\/[0-9a-f]{24}-\d+\.bin|search-box\/[\w-]+-[A-Z0-9]{8}\.js)$/;
/** Uploads run side by side until they hold this much, so that many small parts go quickly. */
const BYTES_AT_ONCE = 16 * 2 ** 20;
const UPLOADS_AT_ONCE = 16;

/** The folder or bucket that an index is published to, with the files that it has already. */
export class Site {
  readonly sent = { files: 0, bytes: 0 };
  /** The immutable files that this publication needs. */
  private readonly used = new Set<string>();
  private readonly limit = pLimit(UPLOADS_AT_ONCE);
  private uploads: Promise<void>[] = [];
  private heldBytes = 0;

  private constructor(
    readonly directory: Directory,
    private readonly present: ReadonlySet<string>,
    private readonly signal: AbortSignal | undefined,
  ) {}

  static async open(
    directory: Directory,
    withScripts: boolean,
    signal: AbortSignal | undefined,
  ): Promise<Site> {
    const present = new Set<string>();
    // Without new scripts, the old ones are still needed by the search box that is there.
    for (const prefix of withScripts ? ["data/", "search-box/"] : ["data/"]) {
      for await (const name of directory.list(prefix, { signal }))
        if (IMMUTABLE.test(name)) present.add(name);
    }
    return new Site(directory, present, signal);
  }

  /**
   * The immutable files that only earlier publications needed. A user's own are never among them.
   */
  get unused(): string[] {
    return [...this.present].filter((name) => !this.used.has(name));
  }

  /** Starts to write a file, unless it is there already. `flush` waits for it. */
  async add(name: string, bytes: Uint8Array): Promise<void> {
    this.used.add(name);
    if (this.present.has(name)) return;
    const upload = this.limit(() => this.write(name, bytes));
    // `flush` reports the failure.
    upload.catch(() => {});
    this.uploads.push(upload);
    this.heldBytes += bytes.length;
    if (this.heldBytes >= BYTES_AT_ONCE) await this.flush();
  }

  async flush(): Promise<void> {
    this.heldBytes = 0;
    await allEnded(this.uploads.splice(0));
  }

  private async write(name: string, bytes: Uint8Array): Promise<void> {
    const { directory, signal } = this;
    if (!IMMUTABLE.test(name)) {
      const old = await directory.read(name, { signal, fresh: true }).catch(() => undefined);
      if (old?.length === bytes.length && old.every((byte, i) => byte === bytes[i])) return;
    }
    if (directory instanceof RemoteDirectory) {
      const headers = {
        contentType: CONTENT_TYPES[name.split(".").at(-1) as string] ?? "application/octet-stream",
        cacheControl: IMMUTABLE.test(name) ? "public, max-age=31536000, immutable" : "no-cache",
      };
      await directory.putForWeb(name, bytes, headers, { signal });
    } else await directory.upload(name, oneChunk(bytes), { signal });
    this.sent.files++;
    this.sent.bytes += bytes.length;
  }
}

async function* oneChunk(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}
