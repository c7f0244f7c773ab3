// Resolves the names that queries use. A name is declared in the schema, or is a path beneath a
// json field.

import { encodeText } from "../../codec/text.js";
import { crc32 } from "../../util/platform.js";
import { CATCH_ALL, type Field, type Fields, fieldOf, ID_FIELD } from "../schema.js";

/** Every term of a path begins with the path, so a longer one is shortened with a checksum. */
const MAX_PATH_LENGTH = 256;

/**
 * A name within a json field: `detail.user.name` has the root `detail` and the path `user.name`.
 */
export interface JsonName {
  readonly root: string;
  /** Empty for the field itself. */
  readonly path: string;
}

const isJson = (fields: Fields, name: string) => fieldOf(fields, name)?.type === "json";

export const hasCatchAll = (fields: Fields): boolean => isJson(fields, CATCH_ALL);

/**
 * The json field that holds a name: the nearest one above it, or else the catch-all. A declared
 * field of another type has none.
 */
export function jsonNameOf(fields: Fields, name: string): JsonName | undefined {
  const declared = fieldOf(fields, name);
  if (declared) return declared.type === "json" ? { root: name, path: "" } : undefined;
  if (name === "" || name.includes("\0")) return undefined;
  for (let dot = name.lastIndexOf("."); dot > 0; dot = name.lastIndexOf(".", dot - 1)) {
    const root = name.slice(0, dot);
    if (isJson(fields, root)) return { root, path: name.slice(dot + 1) };
  }
  return hasCatchAll(fields) ? { root: CATCH_ALL, path: name } : undefined;
}

/**
 * The field that answers for a name in a query: the declared one, or the json field that holds it.
 */
export function resolveField(fields: Fields, name: string): Field | undefined {
  const declared = fieldOf(fields, name);
  if (declared) return declared;
  const json = jsonNameOf(fields, name);
  return json && fields[json.root];
}

/** The declared field whose analyzer a name uses. */
export const rootOf = (fields: Fields, name: string): string =>
  jsonNameOf(fields, name)?.root ?? name;

/**
 * The name under which the catch-all holds the values that a declared field refused, or got before
 * the field was declared.
 */
export function overflowOf(fields: Fields, name: string): string | undefined {
  if (!hasCatchAll(fields) || name === ID_FIELD) return undefined;
  return jsonNameOf(fields, name)?.root === CATCH_ALL ? undefined : `${CATCH_ALL}.${name}`;
}

/** What the terms of a path begin with. */
export function termPrefixOf(path: string): string {
  const safe = path.includes("\0") ? path.replaceAll("\0", "\x01") : path;
  if (safe.length <= MAX_PATH_LENGTH) return `${safe}\0`;
  return `${safe.slice(0, MAX_PATH_LENGTH)}\x01${crc32(encodeText(path)).toString(16)}\0`;
}

/**
 * The terms of the values at a path and beneath it: each range is from `from` up to, but without,
 * `to`.
 */
export function termRangesOf(path: string): { from: string; to: string }[] {
  const start = termPrefixOf(path).slice(0, -1);
  return [
    { from: `${start}\0`, to: `${start}\x01` },
    { from: `${start}.`, to: `${start}/` },
  ];
}
