import { ID_FIELD } from "../schema/schema.js";

const isPlain = (value: unknown): value is object => Object.prototype.toString.call(value) === "[object Object]";

/** What dotted paths reach in a value, or `undefined` if that is nothing. */
function project(value: unknown, paths: readonly string[]): unknown {
  if (Array.isArray(value)) {
    const items = value.map((item) => project(item, paths)).filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  }
  if (!isPlain(value)) return undefined;
  const kept = Object.entries(value).flatMap(([name, member]) => {
    if (paths.some((path) => path === name || name.startsWith(`${path}.`))) return [[name, member]];
    const below = paths.filter((path) => path.startsWith(`${name}.`)).map((path) => path.slice(name.length + 1));
    const part = below.length > 0 ? project(member, below) : undefined;
    return part === undefined ? [] : [[name, part]];
  });
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

/** A document with its id and the named fields only, in the shape that it had. */
export function selectFields(doc: object, names: readonly string[]): object {
  return project(doc, [ID_FIELD, ...names]) as object;
}
