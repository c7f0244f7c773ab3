// The few changes that a parsed document may need before it is put. Most need none, and keep their bytes.

import { ParsedDocument } from "../schema/prepare.js";
import { type Fields, ID_FIELD } from "../schema/schema.js";
import { collectValues } from "../schema/values.js";
import { placesOf } from "../schema/vectors/values.js";
import { quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import type { SourceRecord } from "./records.js";

type Members = Record<string, unknown>;

/** Where a document's own `id` goes when another field takes its place. */
const FORMER_ID = "original_id";

export function lacksId(field: string, doc: Members): string {
  return `field ${quote(field)}, which --id names, has no value. The record has ${quote(Object.keys(doc))}`;
}

export function withId(doc: Members, id: unknown): Members {
  const { [ID_FIELD]: own, ...others } = doc;
  if (own === undefined || own === null || String(own) === String(id)) return { id, ...others };
  let name = FORMER_ID;
  while (Object.hasOwn(others, name)) name += "_";
  return { id, [name]: own, ...others };
}

function asText(value: unknown): unknown {
  if (!Array.isArray(value))
    return ["number", "bigint", "boolean"].includes(typeof value) ? String(value) : value;
  const items = value.map(asText);
  return items.some((item, i) => item !== value[i]) ? items : value;
}

/** JSON has no bytes: they come as base64, or as the list of numbers that `export` prints. */
function asBytes(value: unknown): unknown {
  if (typeof value === "string") {
    const bytes = Buffer.from(value, "base64");
    const unpadded = (text: string) => text.replace(/={1,2}$/, "");
    return unpadded(bytes.toString("base64")) === unpadded(value) ? new Uint8Array(bytes) : value;
  }
  if (!Array.isArray(value)) return value;
  const areBytes =
    value.length > 0 && value.every((item) => Number.isInteger(item) && item >= 0 && item < 256);
  return areBytes ? Uint8Array.from(value) : value.map(asBytes);
}

/** `mixed` are the text fields whose numbers and booleans become strings. */
export function adapter(
  fields: Fields,
  mixed: readonly string[],
  idField?: string,
): (batch: SourceRecord[]) => SourceRecord[] {
  const changes = [
    ...mixed.map((name) => [name, asText] as const),
    ...Object.keys(fields).flatMap((name) =>
      fields[name].type === "binary" ? [[name, asBytes] as const] : [],
    ),
  ];
  if (changes.length === 0 && idField === undefined) return (batch) => batch;
  const adapt = (record: SourceRecord): SourceRecord => {
    if ("problem" in record || !isRecord(record.doc.doc)) return record;
    const { line } = record;
    const { doc } = record.doc;
    let changed = false;
    for (const [name, change] of changes) {
      for (const { holder, key } of placesOf(doc, name)) {
        const value = change(holder[key]);
        changed ||= value !== holder[key];
        holder[key] = value;
      }
    }
    if (idField === undefined) return changed ? { line, doc: new ParsedDocument(doc) } : record;
    const [id, ...more] = collectValues(doc, idField, []);
    if (id === undefined || id === "") return { line, problem: lacksId(idField, doc) };
    if (more.length > 0 || typeof id === "object") {
      return {
        line,
        problem: `field ${quote(idField)}, which --id names, must hold one string or number`,
      };
    }
    return { line, doc: new ParsedDocument(withId(doc, String(id))) };
  };
  return (batch) => batch.map(adapt);
}
