import type { Directory } from "../index.js";
import { type Cache, Index, isDirectory, openWith } from "../internal.js";
import { hasCode, InvalidInputError } from "../util/errors.js";
import { HttpError } from "./errors.js";
import type { HandlerOptions } from "./options.js";

/** No location is taken here: a bundle that can open any location holds the SDK of every store. */
function requireDirectory(value: unknown): Directory {
  if (isDirectory(value)) return value;
  throw new InvalidInputError(
    'createHandler: give an open index, or a Directory such as new S3Directory("s3://…")',
  );
}

/** Has a handler's index. A Directory is opened by the first request that needs it, and after a failure by the next. */
export class Opener {
  index: Index | undefined;
  private opening: Promise<Index> | undefined;

  constructor(
    private readonly source: Index | Directory,
    private readonly options: HandlerOptions["open"],
    private readonly cache?: Cache,
  ) {
    if (source instanceof Index) {
      if (options)
        throw new InvalidInputError(
          'createHandler: "open" goes with a Directory, not an open index',
        );
      this.index = source;
    } else {
      for (const directory of [source, ...(options?.fallbacks ?? [])]) requireDirectory(directory);
    }
  }

  async get(): Promise<Index> {
    if (this.index?.isClosed) throw new HttpError(503, "unavailable", "the server is stopping");
    if (this.index) return this.index;
    this.opening ??= this.open().finally(() => {
      this.opening = undefined;
    });
    return this.opening;
  }

  private async open(): Promise<Index> {
    try {
      this.index = await openWith(
        { locate: async (value) => requireDirectory(value), cache: this.cache },
        this.source as Directory,
        {
          ...this.options,
        },
      );
      return this.index;
    } catch (cause) {
      // These would tell the client that its request was at fault.
      if (!hasCode(cause, "not_found", "invalid_input", "conflict")) throw cause;
      throw new HttpError(
        503,
        "unavailable",
        "the index cannot be opened. The server's log has the cause",
        { cause },
      );
    }
  }
}
