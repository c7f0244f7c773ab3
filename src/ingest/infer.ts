import { ID_FIELD, type Schema } from "../schema/schema.js";
import { parseDate } from "../schema/values.js";
import { isRecord } from "../store/options.js";

type Inferred = "text" | "number" | "date" | "boolean";

/** A schema for documents like these. */
export function inferSchema(docs: readonly unknown[]): Schema {
  const types = new Map<string, Inferred>();
  const visit = (name: string, value: unknown): void => {
    if (Array.isArray(value)) for (const item of value) visit(name, item);
    else if (isRecord(value))
      for (const [key, item] of Object.entries(value)) visit(name ? `${name}.${key}` : key, item);
    else if (value !== null && name !== "" && name !== ID_FIELD) {
      const type =
        typeof value !== "string" ? (typeof value as Inferred) : parseDate(value) === undefined ? "text" : "date";
      if (!types.has(name) || (types.get(name) === "date" && type === "text")) types.set(name, type);
    }
  };
  for (const doc of docs) visit("", doc);
  return Object.fromEntries(types);
}
