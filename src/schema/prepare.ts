import { InvalidInputError, quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { converterOf, isBlank, textsOf } from "./convert.js";
import { editRecord, keepSpellings, setField, withoutField } from "./edit.js";
import { jsonEntries } from "./json/entries.js";
import { decodeRecord, encodeRecord, validateDocument } from "./record.js";
import { CATCH_ALL, type Field, ID_FIELD, isUnstored, spelledTextOf } from "./schema.js";
import { collectValues, fitsTerm, type IndexedValue, MAX_TERM_BYTES } from "./values.js";
import { replaceInJson } from "./vectors/json-text.js";
import { placeholderFor, withValueAt } from "./vectors/placeholders.js";
import { findVector } from "./vectors/values.js";

const encoder = new TextEncoder();
const decoder = new TextDecoder();

type FieldList = readonly (readonly [string, Field])[];

const fieldMaps = new WeakMap<FieldList, ReadonlyMap<string, Field>>();

function byName(fields: FieldList): ReadonlyMap<string, Field> {
  let map = fieldMaps.get(fields);
  if (!map) {
    map = new Map(fields);
    fieldMaps.set(fields, map);
  }
  return map;
}

/**
 * A document that was read from a file. If `json`, the text it was parsed from, is given, that text
 * is stored as it is, so numbers keep their spelling.
 */
export class ParsedDocument {
  constructor(
    readonly doc: unknown,
    readonly json?: string | Uint8Array,
  ) {}
}

/**
 * A document that was read from the index to be put again. `earlier` is its record there, whose
 * spelling of numbers is kept.
 */
export class RewrittenDocument extends ParsedDocument {
  constructor(
    doc: unknown,
    readonly earlier: Uint8Array,
  ) {
    super(doc);
  }
}

/** A document that has passed every check, and no longer depends on the caller's object. */
export interface PreparedDocument {
  readonly id: string;
  readonly record: string | Uint8Array;
  /** The values of each field, in the order in which the fields were given. */
  readonly values: readonly IndexedValue[][];
}

/** Checks an id and returns the string that is indexed. An integer becomes its digits. */
export function checkId(id: unknown): string {
  if (Number.isSafeInteger(id)) return String(id);
  if (typeof id === "bigint") return checkId(String(id));
  if (typeof id === "string" && id !== "" && fitsTerm(id)) return id;
  throw new InvalidInputError(
    `field "${ID_FIELD}" is ${quote(id)}, not a string of 1 to ${MAX_TERM_BYTES} bytes`,
  );
}

/** The values of one field, checked against its type. Vectors are read by `findVector` instead. */
function fieldValues(
  doc: object,
  id: string,
  name: string,
  field: Field,
  fields: FieldList,
): IndexedValue[] {
  if (field.type === "vector") return [];
  if (field.type === "json") return jsonEntries(doc, name, (other) => byName(fields).get(other));
  const { expected, convert } = converterOf(field);
  const values = collectValues(doc, name, []);
  let count = 0;
  for (const given of values) {
    const value = convert(given);
    if (value !== undefined) {
      values[count++] = value;
      continue;
    }
    // The catch-all takes what does not fit. It can only index what is stored, for reindexing.
    const overflows = byName(fields).get(CATCH_ALL)?.type === "json" && !isUnstored(field);
    if (overflows || isBlank(field, given)) continue;
    throw new InvalidInputError(
      `field ${quote(name)} of document ${quote(id)} is ${quote(given)}, not ${expected}`,
    );
  }
  if (count < values.length) values.length = count;
  // The values of a field with `words` are numbers, and its texts follow them.
  if (spelledTextOf(field)) return [...values, ...textsOf(doc, name, field)] as IndexedValue[];
  return values as IndexedValue[];
}

/** Checks a document against the schema, and extracts its stored record and the values to index. */
export function prepareDocument(
  input: unknown,
  fields: FieldList,
  generateId: () => string,
): PreparedDocument {
  const parsed = input instanceof ParsedDocument ? input : undefined;
  const given = parsed ? parsed.doc : input;
  if (!isRecord(given)) throw new InvalidInputError(`a document is an object, not ${quote(given)}`);
  const id = checkId(given.id ?? generateId());
  const doc = id === given.id && Object.hasOwn(given, ID_FIELD) ? given : withId(given, id);
  let stored: object = doc;
  let json = doc === given ? parsed?.json : undefined;
  let validated = false;
  const values = new Array<IndexedValue[]>(fields.length);
  for (let i = 0; i < fields.length; i++) {
    const field = fields[i][1];
    if (isUnstored(field)) {
      const name = fields[i][0];
      // encodeRecord will not see this field, so the limits are checked on the whole document.
      if (!validated) validateDocument(doc, id);
      validated = true;
      stored = withoutField(stored, name) as object;
      json &&= editRecord(typeof json === "string" ? encoder.encode(json) : json, (parsed) =>
        setField(parsed, name, undefined),
      );
    }
    const found = field.type === "vector" && findVector(doc, id, fields[i][0], field);
    if (!found) continue;
    const vector = new Float32Array(found.given);
    const placeholder = placeholderFor(found.given, vector);
    stored = withValueAt(stored, found.path, placeholder) as object;
    json &&= replaceInJson(
      typeof json === "string" ? json : decoder.decode(json),
      found.path,
      `"${placeholder}"`,
    );
    values[i] = [vector];
  }
  // encodeRecord enforces the limits on size and depth, so it runs before fieldValues walks the
  // document.
  let record = encodeRecord(stored, id, json);
  if (input instanceof RewrittenDocument) record = keepSpellings(record, input.earlier);
  for (let i = 0; i < fields.length; i++)
    values[i] ??= fieldValues(doc, id, fields[i][0], fields[i][1], fields);
  return { id, record, values };
}

/** Whether a record holds all the values that these fields index. */
export function recordHoldsAll(fields: readonly Field[]): boolean {
  return fields.every((field) => field.type !== "vector" && !isUnstored(field));
}

/** Gives a prepared document back from its record alone, if `recordHoldsAll`. */
export function preparedFrom(record: string | Uint8Array, fields: FieldList): PreparedDocument {
  const bytes = typeof record === "string" ? encoder.encode(record) : record;
  const doc = decodeRecord(bytes);
  const values = fields.map(([name, field]) => fieldValues(doc, doc.id, name, field, fields));
  return { id: doc.id, record: bytes, values };
}

function withId(given: Record<string, unknown>, id: string): object {
  if (Object.prototype.toString.call(given) !== "[object Object]") {
    throw new InvalidInputError(`a document is a plain object, not a ${given.constructor.name}`);
  }
  const doc: Record<string, unknown> = { [ID_FIELD]: id, ...given };
  doc[ID_FIELD] = id;
  return doc;
}
