// A text field with `stored: false` is indexed, but its text is gone. Whatever needs that text
// says so through this file, and never goes on without it.

import { InvalidInputError, quote } from "../util/errors.js";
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
