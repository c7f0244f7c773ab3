import { Segment, type SegmentShape } from "../segment/segment.js";
import { SegmentOutput } from "../segment/segment-output.js";
import { Cache } from "../store/cache.js";
import type { DataFile } from "../store/data-file.js";
import type { Directory } from "../store/directory.js";
import { FileOutput } from "../store/file-output.js";
import type { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { UnsupportedError } from "../util/errors.js";
import { systemRuntime } from "../util/runtime.js";
import type { FileMaker } from "../writer/context.js";

const CACHE_BYTES = 8 * 2 ** 20;
/** The writer names a file when it takes it. It looks only at the extension of this name. */
const UNNAMED = "unnamed";

const refuse = (): never => {
  throw new UnsupportedError("a worker thread has no access to the store");
};

/**
 * Makes files on a worker thread, in the place of the writer's `Staging`. A thread never reaches
 * the store, so threads work with any `Directory` and need no credentials. Its files stay in
 * memory, or are read and written `through` the writer's thread, or a queue worker's Directory.
 */
export class ThreadStaging implements FileMaker {
  readonly target: Store;

  /** Where the next file goes, if it stays in memory. See `FileOutput.write`. */
  room: Uint8Array | undefined;

  constructor(
    location: string,
    private readonly through?: Pick<Directory, "read" | "upload">,
  ) {
    const directory = {
      read: refuse,
      upload: refuse,
      create: refuse,
      list: refuse,
      delete: refuse,
    };
    this.target = new Store(
      { location, ...directory, ...through },
      new Cache(CACHE_BYTES),
      systemRuntime,
    );
  }

  writeFile(
    kind: string,
    _holdBytes: number,
    io: Io,
    produce: (out: FileOutput) => Promise<void> | void,
  ): Promise<DataFile> {
    const holdBytes = this.through ? 0 : Number.POSITIVE_INFINITY;
    const { room } = this;
    this.room = undefined;
    return FileOutput.write(
      { store: this.target, name: `${UNNAMED}.${kind}`, holdBytes, room },
      io,
      produce,
    );
  }

  async writeSegment(
    maxDoc: number,
    holdBytes: number,
    io: Io,
    produce: (out: SegmentOutput) => Promise<void> | void,
  ): Promise<Segment> {
    let shape: SegmentShape | undefined;
    const file = await this.writeFile("seg", holdBytes, io, async (output) => {
      const out = new SegmentOutput(output, maxDoc);
      await produce(out);
      shape = out.finish();
    });
    return new Segment(file, shape as SegmentShape);
  }

  /** Files stay in memory until the writer takes them. */
  async store(): Promise<void> {}
}
