// Takes a document apart into the entries that its json fields index.

import { converterOf, isBlank } from "../convert.js";
import { CATCH_ALL, type Field, type Fields, fieldOf, ID_FIELD } from "../schema.js";
import { collectValues, type JsonEntry } from "../values.js";
import { jsonNameOf } from "./names.js";

/** The declared field of a dotted name. */
export type FindField = (name: string) => Field | undefined;

/** Walks the values of one json field. */
class JsonWalker {
  readonly entries: JsonEntry[] = [];

  constructor(
    private readonly root: string,
    private readonly findField: FindField,
  ) {}

  visit(given: unknown, path: string): void {
    if (given === undefined || given === null || ArrayBuffer.isView(given)) return;
    const declared = path === "" ? undefined : this.findField(this.nameOf(path));
    if (declared?.type === "vector") return;
    if (Array.isArray(given)) {
      for (const item of given) this.visit(item, path);
      return;
    }
    if (declared && this.root === CATCH_ALL && takes(declared, given)) return;
    // A Date becomes its ISO 8601 string here, as it does in JSON.
    const { toJSON } = given as { toJSON?: unknown };
    const value: unknown = typeof toJSON === "function" ? toJSON.call(given) : given;
    if (Array.isArray(value)) this.visit(value, path);
    else if (typeof value === "object") this.visitMembers(value ?? {}, path);
    else if (value !== undefined) {
      const asWords = declared?.type === "text";
      this.entries.push({ path, value: value as JsonEntry["value"], asWords });
    }
  }

  private visitMembers(holder: object, path: string): void {
    for (const [key, member] of Object.entries(holder)) {
      if (path !== "") this.visit(member, `${path}.${key}`);
      else if (key !== ID_FIELD || this.root !== CATCH_ALL) this.visit(member, key);
    }
  }

  private nameOf(path: string): string {
    return this.root === CATCH_ALL ? path : `${this.root}.${path}`;
  }
}

function takes(field: Field, value: unknown): boolean {
  if (field.type === "json" || isBlank(field, value)) return true;
  return converterOf(field).convert(value) !== undefined;
}

/**
 * The entries of a json field. Those of the catch-all are the values that no declared field takes.
 * The document must have passed `encodeRecord`, which refuses cycles and too much depth.
 */
export function jsonEntries(doc: object, root: string, findField: FindField): JsonEntry[] {
  const walker = new JsonWalker(root, findField);
  walker.visit(root === CATCH_ALL ? doc : collectValues(doc, root, []), "");
  return walker.entries;
}

/**
 * The dotted names in a stored document whose text a query on `name` has searched. A json field
 * stands for every name beneath it, and any other name for itself.
 */
export function namesWithin(doc: object, fields: Fields, name: string): string[] {
  const json = jsonNameOf(fields, name);
  if (!json) return [name];
  const { root, path } = json;
  const paths =
    path === ""
      ? jsonEntries(doc, root, (other) => fieldOf(fields, other)).map((entry) => entry.path)
      : [path];
  return [...new Set(paths)].map((path) =>
    root === CATCH_ALL ? path : path === "" ? root : `${root}.${path}`,
  );
}
