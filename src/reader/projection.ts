import type { StoredDocument } from "../schema/record.js";
import { ID_FIELD } from "../schema/schema.js";

type Members = Record<string, unknown>;

/** Whether a value is a plain object. Dates and typed arrays are single values. */
const hasMembers = (value: unknown): value is Members =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** Whether a dotted name is one of `paths`, or lies inside one. */
export function isSelected(paths: readonly string[], name: string): boolean {
  return paths.some((path) => name === path || name.startsWith(`${path}.`));
}

/**
 * The selected part of the value at `name`. An object or array that ends up empty is dropped,
 * because it would reveal that hidden members exist.
 */
function select(value: unknown, name: string, paths: readonly string[]): unknown {
  if (isSelected(paths, name)) return value;
  if (!paths.some((path) => path.startsWith(`${name}.`))) return undefined;
  if (Array.isArray(value)) {
    const items = value
      .map((item) => select(item, name, paths))
      .filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  }
  const members = hasMembers(value) ? selectMembers(value, `${name}.`, paths) : [];
  return members.length > 0 ? Object.fromEntries(members) : undefined;
}

function selectMembers(
  holder: Members,
  prefix: string,
  paths: readonly string[],
): [string, unknown][] {
  return Object.entries(holder)
    .map(([key, value]): [string, unknown] => [key, select(value, prefix + key, paths)])
    .filter(([, value]) => value !== undefined);
}

/**
 * A document's id and the named fields. Dotted names reach into objects and arrays, as they do in a
 * schema.
 */
export function selectFields(document: StoredDocument, paths: readonly string[]): StoredDocument {
  return { [ID_FIELD]: document.id, ...Object.fromEntries(selectMembers(document, "", paths)) };
}

/** Merges two documents, and objects nested in both. Where they conflict, `first` wins. */
export function joinFields<T extends Members>(first: T, second: Members): T {
  const members = new Map(Object.entries(first));
  for (const [key, value] of Object.entries(second)) {
    const earlier = members.get(key);
    if (!members.has(key)) members.set(key, value);
    else if (hasMembers(earlier) && hasMembers(value)) members.set(key, joinFields(earlier, value));
  }
  return Object.fromEntries(members) as T;
}
