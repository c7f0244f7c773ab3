// What a request with a limited token sees. It reads through a FilterReader, in which hidden
// documents and fields have no part in any result, score or error. This module adds what lies
// outside the reader: the options and the members of an answer that tell of the whole index.

import type { Index, SearchOptions, SearchResult } from "../index.js";
import {
  bytesHeld,
  type CommitReader,
  type Io,
  openLeaves,
  type Reader,
  Snapshot,
  type TokenLimits,
  UnfitLimitsError,
} from "../internal.js";
import { hasCode, messageOf, quote } from "../util/errors.js";
import { HttpError } from "./errors.js";
import type { Grant } from "./tokens.js";

/** The bytes that a search reads depend on hidden documents too. */
export const NO_STATS = { requests: 0, rounds: 0, bytes: 0 };

/** Keeps the views of different open indexes apart in a cache that they share. */
const cacheKeys = new WeakMap<Index, string>();

export function refuseLimited(what: string): never {
  throw new HttpError(403, "denied", `a limited token does not allow ${what}`);
}

/** A server of one index calls it by the last part of its location. */
export function checkIndexClaim({ claims }: Grant, name: string | undefined, index: Index): void {
  const own = name ?? index.location.split(/[/\\]/).findLast((part) => part !== "");
  if (claims.index !== undefined && claims.index !== own) refuseLimited("this index");
}

/** What a token hides, or `undefined` if it hides nothing. */
export function limitsOf(grant: Grant | undefined): TokenLimits | undefined {
  const { filter, fields } = grant?.claims ?? {};
  return filter === undefined && fields === undefined ? undefined : { filter, fields };
}

/**
 * Throws an error as a token's holder may see it. That of a filter would list the index's fields.
 */
export function hideUnfit(cause: unknown): never {
  if (!(cause instanceof UnfitLimitsError)) throw cause;
  const message = "the token's filter does not fit this index. The server's log has the cause";
  throw new HttpError(403, "denied", message, { cause });
}

/**
 * What a token can see of a commit, or of its segment with the number `only`. Finding it takes a
 * pass over the segments, so it is kept in the cache, for all tokens with the same limits.
 */
export async function visiblePart(
  index: Index,
  commit: CommitReader,
  { filter, fields }: TokenLimits,
  io: Io,
  only?: number,
): Promise<Reader> {
  const reader = only === undefined ? commit : { ...commit, leaves: [commit.leaves[only]] };
  if (!cacheKeys.has(index)) cacheKeys.set(index, crypto.randomUUID());
  const key = JSON.stringify([
    cacheKeys.get(index),
    reader.manifest.commit.id,
    filter,
    fields,
    only,
  ]);
  const view = await index.readers.manifestLog.store.cache.load(key, io, async () => {
    const [{ FilterReader }] = await Promise.all([
      import("../expert/index.js"),
      openLeaves(reader, io),
    ]);
    const filtered = await FilterReader.open(new Snapshot(index.readers, reader, io.fork()), {
      ...(filter !== undefined && { query: { bool: { filter } } }),
      ...(fields && { fields }),
      signal: io.signal,
    }).catch((cause) => {
      throw hasCode(cause, "invalid_input") ? new UnfitLimitsError(messageOf(cause)) : cause;
    });
    return { reader: filtered.reader, byteLength: key.length + bytesHeld(filtered.reader.leaves) };
  });
  return view.reader;
}

/** Runs a search so that its answer tells nothing of what is hidden. */
export async function limitedSearch(
  grant: Grant,
  options: SearchOptions,
  search: (options: SearchOptions) => Promise<SearchResult>,
): Promise<SearchResult> {
  if (options.trace) refuseLimited(quote("trace"));
  const cursor =
    typeof options.cursor === "string" ? await grant.openCursor(options.cursor) : options.cursor;
  // Where a search can stop counting, and how many vectors it visits, depend on the layout.
  const { vectors: _, ...result } = await search({ ...options, cursor, exactTotal: true });
  const sealed = result.cursor && (await grant.sealCursor(result.cursor));
  return { ...result, cursor: sealed, stats: NO_STATS };
}
