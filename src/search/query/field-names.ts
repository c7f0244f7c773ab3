import { resolveField } from "../../schema/json/names.js";
import type { Fields } from "../../schema/schema.js";

/**
 * For each schema, its fields by their loose names. A name that several fields share has
 * `undefined`.
 */
const known = new WeakMap<Fields, Map<string, string | undefined>>();

const loosely = (name: string) => name.toLowerCase().replace(/[\s_-]/g, "");

/**
 * The field that a name in query text stands for. Unless a field has exactly that name, case,
 * spaces, "_" and "-" are ignored, as long as that leaves only one field.
 */
export function fieldNamed(fields: Fields, name: string): string | undefined {
  if (resolveField(fields, name)) return name;
  let names = known.get(fields);
  if (!names) {
    names = new Map();
    for (const field of Object.keys(fields))
      names.set(loosely(field), names.has(loosely(field)) ? undefined : field);
    known.set(fields, names);
  }
  return /^[\s_-]*$/.test(name) ? undefined : names.get(loosely(name));
}
