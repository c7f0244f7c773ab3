// A text field with `stored: false` is indexed, but its text is gone. Whatever needs that text
// says so through this file, and never goes on without it.

import { InvalidInputError, quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { type Fields, fieldOf, isUnstored } from "./schema.js";

/** The names of the fields whose text is not stored. */
export function unstoredFields(fields: Fields): string[] {
  return Object.keys(fields).filter((name) => isUnstored(fields[name]));
}

/** Throws if one of `names` is not stored. `use` completes "cannot ...", as "highlight" does. */
export function refuseUnstored(fields: Fields, names: readonly string[], use: string): void {
  for (const name of names) {
    const field = fieldOf(fields, name);
    if (!field || !isUnstored(field)) continue;
    throw new InvalidInputError(
      `cannot ${use} ${quote(name)}: the field has "stored": false, so the index does not hold its text`,
    );
  }
}

/**
 * An export is taken for a full copy, so it must be told that it may lack fields. `option` says
 * how.
 */
export function refuseExport(
  { fields, location }: { fields: Fields; location: string },
  option: string,
): void {
  const names = unstoredFields(fields);
  if (names.length === 0) return;
  throw new InvalidInputError(
    `${location}: an export would lack ${names.map(quote).join(", ")}, whose text is not stored. Give ${option} to export the rest. ` +
      "To copy everything, replicate the index or join it into another",
  );
}

/**
 * Makes reading an unstored field of `document` an error, for a user's function that would
 * otherwise take it for absent.
 */
export function guardUnstored(document: object, fields: Fields, names: readonly string[]): void {
  const guard = (holder: unknown, path: string, name: string) => {
    if (Array.isArray(holder)) for (const item of holder) guard(item, path, name);
    if (!isRecord(holder) || Object.hasOwn(holder, path)) return;
    Object.defineProperty(holder, path, {
      configurable: true,
      get: () => refuseUnstored(fields, [name], "read"),
    });
    const [head] = path.split(".", 1);
    if (head !== path && Object.hasOwn(holder, head))
      guard(holder[head], path.slice(head.length + 1), name);
  };
  for (const name of names) guard(document, name, name);
}
