// Limited tokens are JSON Web Tokens signed with HS256, so a backend in any language can make them.
// Their claims are `exp`, and optionally `index`, `filter` and `fields`.

import { decodeBase64Url, encodeBase64Url } from "hono/utils/encode";
import { sign, verify } from "hono/utils/jwt/jwt";
import type { Duration, Filter } from "../index.js";
import { DURATION, parseDuration } from "../util/duration.js";
import { InvalidInputError, messageOf, quote } from "../util/errors.js";
import { checkOptions, is, isRecord, type Rules, rule } from "../util/options.js";
import { badRequest, unauthorized } from "./errors.js";

/** What a limited token allows. It never allows writing, or reading history. */
export interface TokenOptions {
  /** How long the token is good for, such as `"1h"`. */
  expiresIn: Duration;
  /** The name of the only index that it can read. A server of many indexes requires it. */
  index?: string;
  /** Only documents that pass it can be seen. It may name fields that `fields` hides. */
  filter?: Filter;
  /**
   * Only these fields and the id can be seen or searched. A name covers the dotted names below it.
   */
  fields?: readonly string[];
}

type Claims = Omit<TokenOptions, "expiresIn">;
type CryptoKey = Awaited<ReturnType<typeof crypto.subtle.importKey>>;

const LEAST_SECRET_LENGTH = 32;
const MAX_DEPTH = 200;
const IV_BYTES = 12;
/**
 * A cursor is padded to a multiple of this, so that its length does not show its numbers' sizes.
 */
const CURSOR_STEP = 256;

const CLAIM_RULES: Rules<Claims> = {
  index: is.string,
  filter: rule("an object or a query", (value) => isRecord(value) || typeof value === "string"),
  fields: is.strings,
};
/** Libraries add these of their own accord. Any other claim may be a misspelt limit. */
const USUAL_CLAIMS = ["exp", "nbf", "iat", "iss", "sub", "aud", "jti"];

const encode = (text: string) => new TextEncoder().encode(text);

export function checkSecret(secret: unknown): void {
  if (typeof secret === "string" && secret.length >= LEAST_SECRET_LENGTH) return;
  throw new InvalidInputError(
    `the token secret must have at least ${LEAST_SECRET_LENGTH} characters: make one with "openssl rand -hex 32"`,
  );
}

/** Refuses what JSON would drop or round, since the token would then show other documents. */
function checkExact(value: unknown, path: string, depth = 0): void {
  const isRounded = typeof value === "number" && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER);
  if (isRounded || typeof value === "bigint")
    throw new InvalidInputError(`${path} is ${quote(value)}: give a large number as a string`);
  if (value === undefined || typeof value === "function" || typeof value === "symbol")
    throw new InvalidInputError(`${path} is ${typeof value}. To limit nothing, leave it out`);
  if (typeof value !== "object" || value === null || value instanceof Date) return;
  const isPlain =
    Array.isArray(value) || Object.prototype.toString.call(value) === "[object Object]";
  if (!isPlain || depth > MAX_DEPTH) throw new InvalidInputError(`${path} is not plain JSON`);
  for (const [key, item] of Object.entries(value)) checkExact(item, `${path}.${key}`, depth + 1);
}

const signingKey = (secret: string) =>
  crypto.subtle.importKey("raw", encode(secret), { name: "HMAC", hash: "SHA-256" }, false, [
    "sign",
    "verify",
  ]);

/**
 * Makes a token with which a browser can read part of an index, for a limited time. Call it in your
 * backend, with the `tokenSecret` that the server has.
 *
 * @example
 * const token = await createToken(secret, { expiresIn: "1h", filter: { tenant } });
 */
export async function createToken(secret: string, options: TokenOptions): Promise<string> {
  checkSecret(secret);
  checkOptions("createToken", options, { ...CLAIM_RULES, expiresIn: DURATION });
  const { expiresIn, ...claims } = options ?? {};
  const ms = expiresIn === undefined ? Number.NaN : parseDuration(expiresIn);
  if (!Number.isFinite(ms))
    throw new InvalidInputError('createToken: give "expiresIn", such as "1h"');
  checkExact(claims, "createToken: options");
  const exp = Math.ceil((Date.now() + ms) / 1000);
  return sign({ ...claims, exp }, await signingKey(secret), "HS256");
}

/** What the limited token of one request allows. */
export class Grant {
  constructor(
    readonly claims: Claims,
    private readonly token: string,
    private readonly cursorKey: CryptoKey,
  ) {}

  /**
   * A cursor holds a document's number, which tells how many hidden documents lie before it, and a
   * generation, by which a forged one could read history. So it is encrypted, for this token alone.
   */
  async sealCursor(cursor: string): Promise<string> {
    const iv = crypto.getRandomValues(new Uint8Array(IV_BYTES));
    const padded = cursor.padEnd(Math.ceil(cursor.length / CURSOR_STEP) * CURSOR_STEP);
    const sealed = await crypto.subtle.encrypt(this.cipher(iv), this.cursorKey, encode(padded));
    return encodeBase64Url(await new Blob([iv, sealed]).arrayBuffer()).replaceAll("=", "");
  }

  async openCursor(sealed: string): Promise<string> {
    try {
      const bytes = decodeBase64Url(sealed);
      const cipher = this.cipher(bytes.slice(0, IV_BYTES));
      const padded = await crypto.subtle.decrypt(cipher, this.cursorKey, bytes.slice(IV_BYTES));
      return new TextDecoder().decode(padded).trimEnd();
    } catch {
      throw badRequest("the cursor was not returned for this token: start from the first page");
    }
  }

  private cipher(iv: Uint8Array<ArrayBuffer>) {
    return { name: "AES-GCM", iv, additionalData: encode(this.token) };
  }
}

/** Checks the limited tokens of one server. */
export class TokenVerifier {
  private keys: { signing: CryptoKey; cursor: CryptoKey } | undefined;

  constructor(private readonly secret: string) {}

  async grantOf(token: string): Promise<Grant> {
    this.keys ??= await this.makeKeys();
    const payload = await verify(token, this.keys.signing, { alg: "HS256", iat: false }).catch(
      (error) => {
        const expired = error?.name === "JwtTokenExpired";
        throw unauthorized(expired ? "the token has expired" : "the token is wrong");
      },
    );
    const limits = Object.entries(payload).filter(([name]) => !USUAL_CLAIMS.includes(name));
    const claims = Object.fromEntries(limits);
    try {
      if (payload.exp === undefined) throw new InvalidInputError('it has no claim "exp"');
      checkOptions("its claims", claims, CLAIM_RULES);
      checkExact(claims, "claims");
    } catch (error) {
      throw unauthorized(`the token is malformed: ${messageOf(error)}`);
    }
    return new Grant(claims, token, this.keys.cursor);
  }

  private async makeKeys() {
    const signing = await signingKey(this.secret);
    // No token's signed text has a space, so this is never a token's signature.
    const derived = await crypto.subtle.sign("HMAC", signing, encode("varve cursors"));
    const cursor = await crypto.subtle.importKey("raw", derived, "AES-GCM", false, [
      "encrypt",
      "decrypt",
    ]);
    return { signing, cursor };
  }
}
