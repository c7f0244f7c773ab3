import type { Directory } from "../index.js";
import { type Cache, Index, isDirectory, openWith } from "../internal.js";
import { hasCode, InvalidInputError, quote } from "../util/errors.js";
import { HttpError } from "./errors.js";
import type { HandlerOptions } from "./options.js";

/** No location is taken here: a bundle that can open any location holds the SDK of every store. */
export function requireDirectory(value: unknown): Directory {
  if (isDirectory(value)) return value;
  throw new InvalidInputError(
    'createHandler: give an open index, or a Directory such as new S3Directory("s3://…")',
  );
}

const gone = new WeakSet<Index>();

/** Notes that an index has been deleted. Its opener then opens whatever has taken its place. */
export function markGone(index: Index): void {
  gone.add(index);
}

/**
 * Holds the index that a handler serves. A Directory is opened by the first request that needs it,
 * and if that fails, by the next. The same goes for an index that was dropped and made again.
 */
export class Opener {
  index: Index | undefined;
  private opening: Promise<Index> | undefined;
  private hasOpened = false;

  /** `name` is the index's name on a server of many. */
  constructor(
    private readonly source: Index | Directory,
    private readonly options: HandlerOptions["open"],
    private readonly cache?: Cache,
    private readonly name?: string,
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
    const { source } = this;
    if (this.index && gone.has(this.index)) this.index = undefined;
    if (this.index?.isClosed || (source instanceof Index && source.isClosed))
      throw new HttpError(503, "unavailable", "the server is stopping");
    if (this.index) return this.index;
    this.opening ??= this.open().finally(() => {
      this.opening = undefined;
    });
    return this.opening;
  }

  /** Closes the index if it was opened here. One that was given stays its caller's. */
  async close(): Promise<void> {
    await this.opening?.catch(() => {});
    if (this.index !== this.source) await this.index?.close();
  }

  private async open(): Promise<Index> {
    const { source, cache, name } = this;
    // Only the first opening may create the index. One that was dropped stays dropped.
    const creating = this.hasOpened && { schema: undefined, sort: undefined, retention: undefined };
    const locate = async (value: unknown) => requireDirectory(value);
    const environment = { locate, cache, lazyAnalyzers: name !== undefined };
    try {
      this.index = await (source instanceof Index
        ? source.origin.reopen()
        : openWith(environment, source, { ...this.options, ...creating }));
      this.hasOpened = true;
      return this.index;
    } catch (cause) {
      if (name !== undefined && hasCode(cause, "not_found")) {
        const message = `there is no index ${quote(name)}: create it with PUT /indexes/${name}`;
        throw new HttpError(404, "not_found", message);
      }
      // These would tell the client that its request was at fault.
      if (!hasCode(cause, "not_found", "invalid_input", "conflict")) throw cause;
      const message = "the index cannot be opened. The server's log has the cause";
      throw new HttpError(503, "unavailable", message, { cause });
    }
  }
}
