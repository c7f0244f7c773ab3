// A cursor is base64url of a JSON list:
//
//   1, [generation of each commit], checksum of their ids, checksum of the search, leaf, document,
//   [sort values], hits so far (which cursors of earlier releases lack)
//
// A document's number means something only in its snapshot, and its values only in its search,
// hence the checksums.

import { byteString } from "../codec/columns.js";
import { decodeText, encodeText } from "../codec/text.js";
import type { Reader } from "../reader/reader.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { crc32 } from "../util/platform.js";
import type { Position, SortKey } from "./collectors/sort/order.js";
import type { SearchQuery } from "./matcher.js";
import { ORDER_RULES, type OrderOptions } from "./rank-options.js";

const VERSION = 1;
/** Enough for the longest keyword in each of the most sort keys. */
const MAX_LENGTH = 2 ** 20;

export interface Cursor extends Position {
  /**
   * The generation of each commit that was searched. Empty if the reader had uncommitted changes.
   */
  readonly generations: readonly number[];
  readonly snapshot: number;
  readonly search: number;
  /** How many hits came before the next page. A vector query needs it to look far enough. */
  readonly rank: number;
}

/** A reader with uncommitted changes has no commit id, so it gets a random id for its cursors. */
const identities = new WeakMap<Reader, string>();

function snapshotOf(reader: Reader): number {
  if (!reader.commits && !identities.has(reader)) identities.set(reader, crypto.randomUUID());
  return crc32(
    encodeText(reader.commits?.map(({ id }) => id).join() ?? (identities.get(reader) as string)),
  );
}

/** A checksum of the query and the options that decide the order. The order of keys is ignored. */
export function fingerprint(query: SearchQuery, options: OrderOptions): number {
  const given = Object.entries(options).filter(([name]) => Object.hasOwn(ORDER_RULES, name));
  const ordered = (_: string, value: unknown) =>
    typeof value === "bigint"
      ? String(value)
      : isRecord(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value;
  return crc32(encodeText(JSON.stringify([query, Object.fromEntries(given)], ordered)));
}

export function encodeCursor(
  reader: Reader,
  search: number,
  { leaf, doc, values }: Position,
  rank: number,
): string {
  const generations = reader.commits?.map(({ generation }) => generation) ?? [];
  const json = JSON.stringify([
    VERSION,
    generations,
    snapshotOf(reader),
    search,
    leaf,
    doc,
    values,
    rank,
  ]);
  return btoa(byteString(encodeText(json)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");
}

function parse(text: string): unknown {
  try {
    const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (byte) =>
      byte.charCodeAt(0),
    );
    return JSON.parse(decodeText(bytes));
  } catch {
    return undefined;
  }
}

export function decodeCursor(text: string): Cursor {
  const parts = text.length > MAX_LENGTH ? undefined : parse(text);
  const [version, generations, snapshot, search, leaf, doc, values, rank = 0] = Array.isArray(parts)
    ? parts
    : [];
  const valid =
    version === VERSION &&
    Array.isArray(values) &&
    Array.isArray(generations) &&
    generations.every((generation) => Number.isSafeInteger(generation) && generation > 0) &&
    [snapshot, search, leaf, doc, rank].every(
      (number) => Number.isSafeInteger(number) && number >= 0,
    );
  if (!valid) throw new InvalidInputError(`${quote(text)} is not a cursor that a search returned`);
  return { generations, snapshot, search, leaf, doc, values, rank };
}

/** Throws unless the cursor came from this search of this reader. */
export function checkCursor(
  cursor: Cursor,
  reader: Reader,
  search: number,
  keys: readonly SortKey[],
): void {
  const { generations, values } = cursor;
  if (cursor.snapshot !== snapshotOf(reader)) {
    const which = generations.length > 0 ? `, of generation ${generations.join(" and ")}` : "";
    throw new InvalidInputError(
      `${reader.location}: the cursor belongs to another snapshot${which}. Search that one, or start from the first page`,
    );
  }
  const fits = ({ type }: SortKey, i: number) =>
    values[i] === null ||
    typeof values[i] === (type === "keyword" || type === "json" ? "string" : "number");
  if (
    cursor.search !== search ||
    !keys.every(fits) ||
    !(cursor.doc < reader.leaves[cursor.leaf]?.maxDoc)
  ) {
    throw new InvalidInputError(
      "the cursor belongs to another search: give it with the same query, filter and sort",
    );
  }
}
