import type { Directory, OpenOptions } from "../index.js";
import { OPEN_RULES, STOPPABLE } from "../internal.js";
import { type Duration, parseDuration } from "../util/duration.js";
import { InvalidInputError } from "../util/errors.js";
import { checkOptions, is, type Rules, rule } from "../util/options.js";
import { checkSecret } from "./tokens.js";

/** Who may do what, and how much of it. */
export interface HandlerOptions {
  /** The bearer token that allows writing, and reading too. Without it, every write is refused. */
  token?: string;
  /** The bearer token that allows reading. Without it, anyone may read. */
  readToken?: string;
  /**
   * The secret of limited tokens, which `createToken` signs with it: at least 32 characters. With
   * it, nobody reads without a token.
   */
  tokenSecret?: string;
  /** The path under which the handler is mounted, such as `/api/search`. */
  basePath?: string;
  /** Serves every index directly under the given Directory, at `/indexes/NAME`. */
  multi?: boolean;
  /**
   * The origins whose pages may call the handler, such as `https://example.com`, or `*`. The
   * default is none.
   */
  cors?: readonly string[];
  /** The names, without a port, that the Host header may give. The default is any. */
  hosts?: readonly string[];
  /** The largest body, and the longest line of a bulk write, in MiB. The default is 8. */
  maxBodyMb?: number;
  /** The largest bulk write, in MiB. The default is 1024. */
  maxBulkMb?: number;
  /** How long a request may take, its body included. The default is 30 seconds. */
  timeout?: Duration;
  /** How long a bulk write may take. The default is 15 minutes. */
  bulkTimeout?: Duration;
  /**
   * The most memory that one search may hold, in MiB. The default is a quarter of the heap limit.
   */
  maxMemoryMb?: number;
  /** How many requests may be under way at once. The default is 256. */
  maxConcurrent?: number;
  /** How many of them may be bulk writes, each with a writer's memory. The default is 2. */
  maxConcurrentBulk?: number;
  /** How to open the index, when the handler is given a Directory. */
  open?: Omit<OpenOptions, "signal" | "replace" | "fallbacks"> & {
    fallbacks?: readonly Directory[];
  };
  /**
   * Hears of failures of the store or the server, whose details no client is told. The default is
   * `console.error`.
   */
  onError?: (error: unknown, request: Request) => void;
}

const listOf = (expected: string, accepts: (text: string) => boolean) =>
  rule(expected, (value) => is.strings.accepts(value) && (value as string[]).every(accepts));

const RULES: Rules<HandlerOptions> = {
  // A failed rule quotes its value, which must not happen to a secret.
  token: is.checkedLater,
  readToken: is.checkedLater,
  tokenSecret: is.checkedLater,
  basePath: rule(
    'a path such as "/api/search"',
    (path) => typeof path === "string" && /^(\/[^\s/?#]+)*\/?$/.test(path),
  ),
  multi: is.boolean,
  cors: listOf(
    'a list of origins such as "https://example.com", with no path, or "*"',
    (origin) => origin === "*" || /^[a-z][a-z\d+.-]*:\/\/[^\sA-Z/*?#@]+$/.test(origin),
  ),
  hosts: listOf("a list of host names without ports", (host) =>
    /^([\w.-]+|\[[\da-f:]+\])$/i.test(host),
  ),
  maxBodyMb: is.positive,
  maxBulkMb: is.positive,
  timeout: STOPPABLE.timeout,
  bulkTimeout: STOPPABLE.timeout,
  maxMemoryMb: STOPPABLE.maxMemoryMb,
  maxConcurrent: is.integer(1),
  maxConcurrentBulk: is.integer(1),
  open: is.object,
  onError: is.function,
};

/** What one kind of request may take. */
export interface Limits {
  readonly bytes: number;
  readonly timeoutMs: number;
  readonly concurrent: number;
}

export function checkHandlerOptions(options: HandlerOptions): void {
  checkOptions("createHandler", options, RULES);
  // An index is opened anew by every instance that starts, so "replace" would empty it again and
  // again.
  const { signal: _signal, replace: _replace, ...openRules } = OPEN_RULES;
  checkOptions("createHandler: open", options.open, openRules);
  if (options.multi && options.open?.workers)
    throw new InvalidInputError('workers serve one index, so they cannot go with "multi"');
  for (const [name, token] of [
    ["token", options.token],
    ["read token", options.readToken],
  ]) {
    if (token === undefined || (typeof token === "string" && /^[!-~]+$/.test(token))) continue;
    throw new InvalidInputError(`the ${name} must be one or more ASCII characters, without spaces`);
  }
  const { tokenSecret } = options;
  if (tokenSecret !== undefined) checkSecret(tokenSecret);
  if (tokenSecret !== undefined && tokenSecret === options.readToken)
    throw new InvalidInputError("the token secret is the same as the read token: keep it apart");
  if (options.token !== undefined && options.token === options.readToken) {
    throw new InvalidInputError(
      "the read token is the same as the token, so every reader could write",
    );
  }
}

export function limitsOf(options: HandlerOptions): { plain: Limits; bulk: Limits } {
  const { maxBodyMb = 8, timeout = "30s", maxConcurrent = 256 } = options;
  const { maxBulkMb = 1024, bulkTimeout = "15m", maxConcurrentBulk = 2 } = options;
  const bytes = (mb: number) => Math.ceil(mb * 2 ** 20);
  return {
    plain: {
      bytes: bytes(maxBodyMb),
      timeoutMs: parseDuration(timeout),
      concurrent: maxConcurrent,
    },
    bulk: {
      bytes: bytes(maxBulkMb),
      timeoutMs: parseDuration(bulkTimeout),
      concurrent: maxConcurrentBulk,
    },
  };
}
