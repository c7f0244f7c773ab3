import { quote } from "../util/errors.js";
import { yieldToEventLoop } from "../util/platform.js";
import { HttpError, unauthorized } from "./errors.js";
import type { HandlerOptions } from "./options.js";

export type Access = "public" | "read" | "write";

/**
 * Guards against DNS rebinding: a foreign page can point its own name at a loopback address, but
 * the browser then sends that name in the Host header.
 */
export function checkHost(request: Request, hosts: readonly string[] | undefined): void {
  if (!hosts) return;
  const name = (request.headers.get("host") ?? new URL(request.url).host)
    .replace(/:\d+$/, "")
    .toLowerCase();
  if (hosts.some((host) => host.toLowerCase() === name)) return;
  throw new HttpError(403, "denied", `this server does not answer to the host name ${quote(name)}`);
}

/**
 * Compares in a time that depends only on the length of `given`, so timing does not reveal the
 * secret.
 */
function isSecret(given: string, secret: string | undefined): boolean {
  if (secret === undefined) return false;
  let difference = given.length ^ secret.length;
  for (let i = 0; i < given.length; i++)
    difference |= given.charCodeAt(i) ^ secret.charCodeAt(i % secret.length);
  return difference === 0;
}

/**
 * Throws unless the request may go on. Returns its token if that has to be checked as a limited
 * one.
 */
export function checkAccess(
  request: Request,
  access: Access,
  { token, readToken, tokenSecret }: HandlerOptions,
): string | undefined {
  const anyoneReads = readToken === undefined && tokenSecret === undefined;
  if (access === "public" || (access === "read" && anyoneReads)) return undefined;
  if (access === "write" && token === undefined) {
    throw new HttpError(403, "denied", "this server takes no writes, since it was given no token");
  }
  const given = /^bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1] ?? "";
  const [mayWrite, mayRead] = [isSecret(given, token), isSecret(given, readToken)];
  if (mayWrite || (mayRead && access === "read")) return undefined;
  if (mayRead) throw new HttpError(403, "denied", "this token allows only reading");
  if (given && tokenSecret !== undefined) return given;
  throw unauthorized(
    given ? "the token is wrong" : 'a token is needed, as "Authorization: Bearer TOKEN"',
  );
}

/**
 * Bounds the requests that are under way. One more is refused at once, since a queue would only
 * grow.
 */
export class Slots {
  used = 0;
  private lastTurn: Promise<void> = Promise.resolve();

  constructor(
    private readonly count: number,
    private readonly noun: string,
  ) {}

  /**
   * When several requests are under way, lets one read start in each turn of the event loop.
   * Otherwise each step of a commit, and each read from the store, would wait behind all the cached
   * searches that had arrived meanwhile.
   */
  turn(): Promise<void> | undefined {
    if (this.used <= 1) return undefined;
    this.lastTurn = this.lastTurn.then(yieldToEventLoop);
    return this.lastTurn;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.used >= this.count) {
      throw new HttpError(
        429,
        "unavailable",
        `too many ${this.noun} at once: the limit is ${this.count}. Try again`,
      );
    }
    this.used++;
    try {
      return await work();
    } finally {
      this.used--;
    }
  }
}
