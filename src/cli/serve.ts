import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { CachedDirectory } from "../../adapters/fs/index.js";
import type { Directory, OpenOptions } from "../index.js";
import { openDirectory } from "../internal.js";
import { createServer } from "../server/handler.js";
import { hostInUrl, listen } from "../server/listen.js";
import type { HandlerOptions } from "../server/options.js";
import { parseDuration } from "../util/duration.js";
import { hasCode, InvalidInputError, messageOf, quote } from "../util/errors.js";
import { type JsonFlag, report } from "./command.js";
import { openIndex } from "./open.js";
import { note, plural } from "./output.js";
import { type WorkerFlags, workersOf } from "./worker-flags.js";

type PassedOn =
  | "token"
  | "readToken"
  | "tokenSecret"
  | "basePath"
  | "multi"
  | "cors"
  | "timeout"
  | "bulkTimeout"
  | "maxConcurrent"
  | "maxConcurrentBulk";

export interface ServeFlags extends JsonFlag, WorkerFlags, Pick<HandlerOptions, PassedOn> {
  port: number;
  host: string;
  allowHost?: string[];
  maxBody?: number;
  maxBulk?: number;
  maxMemory?: number;
  drain: string;
  maxStaleness?: string;
  cache?: number;
  diskCache?: string;
  diskCacheSize?: number;
}

const LOOPBACK_NAMES = ["localhost", "127.0.0.1", "[::1]"];

const isLoopback = (address: string) => /^(::ffff:)?127\.|^[0:]+1$/i.test(address);

function handlerOptions(flags: ServeFlags, address: string): HandlerOptions {
  const {
    token,
    readToken,
    cors,
    timeout,
    bulkTimeout,
    maxConcurrent,
    maxConcurrentBulk,
    allowHost,
  } = flags;
  const own = [...LOOPBACK_NAMES, hostInUrl(flags.host), hostInUrl(address)];
  return {
    ...{ token, readToken, cors, timeout, bulkTimeout, maxConcurrent, maxConcurrentBulk },
    tokenSecret: flags.tokenSecret,
    basePath: flags.basePath,
    multi: flags.multi,
    hosts: isLoopback(address) || allowHost ? [...own, ...(allowHost ?? [])] : undefined,
    maxBodyMb: flags.maxBody,
    maxBulkMb: flags.maxBulk,
    maxMemoryMb: flags.maxMemory,
    onError: (error, { method, url }) =>
      note(`varve: ${method} ${new URL(url).pathname}: ${messageOf(error)}`),
  };
}

/**
 * With `multi` there is no index to open, but trying shows at once if the store is out of reach.
 */
async function openServed(source: Directory, options: OpenOptions, multi = false) {
  if (!multi) return openIndex(source, options);
  try {
    await (await openIndex(source, options)).close();
  } catch (error) {
    if (hasCode(error, "not_found")) return undefined;
    throw error;
  }
  throw new InvalidInputError(
    `${source.location} is itself an index: give --multi the folder or prefix above it`,
  );
}

/** Serves until `interrupt` aborts. */
export async function serve(
  location: string,
  flags: ServeFlags,
  interrupt: AbortSignal,
): Promise<void> {
  const { host, port, diskCache, diskCacheSize: maxMb, cache: cacheMb, maxStaleness } = flags;
  // Node takes an empty name for every address, and it is what a variable that is not set leaves
  // behind.
  if (host === "") throw new InvalidInputError("--host is empty");
  const { address } = await lookup(host);
  const directory = await openDirectory(location);
  const source =
    diskCache === undefined
      ? directory
      : new CachedDirectory(directory, { path: diskCache, maxMb });
  const workers = workersOf(flags, flags.readToken);
  // With a second thread, large merges run off the event loop that answers searches.
  const open = { cacheMb, maxStaleness, workers, writer: { threads: 2 } };
  await using index = await openServed(source, { ...open, signal: interrupt }, flags.multi);
  const options = handlerOptions(flags, address);
  const server = index ? createServer(index, options) : createServer(source, { ...options, open });
  const listener = await listen(server.handler, address, port).catch((error) => {
    if (!hasCode(error, "EADDRINUSE")) throw error;
    throw new InvalidInputError(
      `port ${port} of ${quote(host)} is in use. Choose another with --port`,
    );
  });
  const url = listener.url + (flags.basePath?.slice(1).replace(/[^/]$/, "$&/") ?? "");
  await report(flags, { url }, () =>
    index
      ? `Serving ${index.location} at ${url}`
      : `Serving the indexes in ${source.location} at ${url}indexes/NAME/`,
  );
  if (!flags.token) note("Writes are off. To allow them, set VARVE_TOKEN.");
  if (!flags.readToken && !flags.tokenSecret && !isLoopback(address))
    note("Anyone who can connect may read. To stop that, set VARVE_READ_TOKEN.");
  if (!interrupt.aborted) await once(interrupt, "abort");
  note("Stopping, once the requests under way have been answered.");
  const unfinished = await listener.drain(parseDuration(flags.drain));
  if (unfinished > 0) note(`Cut off ${plural(unfinished, "request")} after ${flags.drain}.`);
  await server.close();
}
