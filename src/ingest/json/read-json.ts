// JSON in any of its shapes → records: lines, arrays, wrappers, bulk files and MongoDB's exports.

import { ParsedDocument } from "../../schema/prepare.js";
import { quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import { peek } from "../bytes.js";
import { withId, withoutId } from "../ids.js";
import { readJsonLines } from "../json-lines.js";
import { readJsonValues } from "../json-values.js";
import type { Format, ReadOptions } from "../options.js";
import type { Bytes, InputRecord, Members, Notify, SourceRecord } from "../records.js";
import { BulkReader, isBulkAction } from "./bulk.js";
import { unwrapTypes } from "./extended-json.js";
import { findWrapper } from "./known-wrappers.js";
import { plainPath } from "./wrapper.js";

/** The shape of a file is told from so much of it. */
export const JSON_HEAD_BYTES = 64 * 1024;

export interface JsonContext {
  readonly options: ReadOptions;
  readonly notify: Notify;
  /** Tells the user of a choice that holds for many files, and is to be said only once. */
  warn(message: string): void;
}

/** Whether JSON is an array, or is laid out over several lines, whatever its extension says. */
function spansLines(start: string, format: Format): boolean {
  if (/^\s*\[\s*([{\]]|$)|^\s*\{[ \t]*\n/.test(start)) return true;
  const [first, second] = start.trimStart().split("\n", 2);
  return (
    /\},\s*$/.test(first) ||
    (format === "json" && !(/^\{.*\}\s*$/s.test(first) && second?.startsWith("{")))
  );
}

/** The document inside one hit of a search response by Elasticsearch or Typesense. */
function documentOfHit(hit: Members): Members {
  const { _source: source, _id: id, document } = hit;
  if (isRecord(source)) return typeof id === "string" ? withId(source, id) : source;
  return isRecord(document) && "highlights" in hit ? document : hit;
}

function changed<R extends InputRecord>(
  record: R,
  change: (doc: Members) => Members | undefined,
): R {
  if (!("doc" in record) || !isRecord(record.doc.doc)) return record;
  const doc = change(record.doc.doc);
  return doc ? { ...record, doc: new ParsedDocument(doc) } : record;
}

/** A document with an `id` and no `_id` is not MongoDB's: `varve export` may have written it. */
function plainValues(doc: Members): Members | undefined {
  return (doc.id === undefined || doc._id !== undefined) && unwrapTypes(doc) ? doc : undefined;
}

/**
 * Sets the strings that `--missing` names to null, at any depth. Returns whether there were any.
 */
function dropMissing(holder: object, missing: readonly string[]): boolean {
  let found = false;
  for (const [key, value] of Object.entries(holder)) {
    const isMissing = missing.includes(value);
    if (isMissing) (holder as Members)[key] = null;
    if (isMissing || (typeof value === "object" && value && dropMissing(value, missing)))
      found = true;
  }
  return found;
}

/** Applies what holds for documents from JSON of any shape. */
export function plainRecords<R extends InputRecord>(batch: R[], options: ReadOptions): R[] {
  const { missing } = options;
  return batch.map((record) => {
    let plain = changed(record, plainValues);
    if (missing) plain = changed(plain, (doc) => (dropMissing(doc, missing) ? doc : undefined));
    return options.id === false ? changed(plain, withoutId) : plain;
  });
}

/** The path of the first list of objects in a document, looking a few levels deep. */
function listIn(doc: Members, depth = 3): string | undefined {
  for (const [key, value] of Object.entries(doc)) {
    if (Array.isArray(value) && value.length > 1 && value.every(isRecord)) return key;
    const inner = depth > 1 && isRecord(value) ? listIn(value, depth - 1) : undefined;
    if (inner !== undefined) return `${key}.${inner}`;
  }
  return undefined;
}

function explainLoneRecord(record: SourceRecord, { warn }: JsonContext): void {
  const doc = "doc" in record ? record.doc.doc : undefined;
  const isDocument = !isRecord(doc) || doc.id !== undefined || doc._id !== undefined;
  const list = isDocument ? undefined : listIn(doc);
  if (list === undefined) return;
  const path = /^[\w.-]+$/.test(list) ? list : quote(list);
  warn(
    `a file that is one object is one document. If the records in ${quote(list)} were meant, give --records ${path}`,
  );
}

/** Whether each line of a file that begins with `start` can be read without those before it. */
export function hasIndependentLines(start: string, format: Format, options: ReadOptions): boolean {
  if (spansLines(start, format)) return false;
  if (options.records !== undefined) return plainPath(options.records) === "";
  return !findWrapper(start) && !/^\s*\{\s*"(index|create|update|delete)"\s*:\s*\{/.test(start);
}

export async function* readJson(
  chunks: Bytes,
  format: Format,
  context: JsonContext,
): AsyncGenerator<InputRecord[]> {
  const { options, warn } = context;
  const { head, all } = await peek(chunks, JSON_HEAD_BYTES);
  const start = head.toString("utf8", 0, JSON_HEAD_BYTES);
  const detects = options.records === undefined;
  const known = detects ? findWrapper(start) : undefined;
  const path = known?.path ?? plainPath(options.records ?? "");
  if (known) {
    warn(
      `took the records in ${quote(path)}, as in ${known.name}. To keep the object whole, give --records .`,
    );
  }
  const batches =
    path || spansLines(start, format) ? readJsonValues(all, path) : readJsonLines(all);
  const holdsHits = /(^|\.)hits$/.test(path);
  let bulk: BulkReader | undefined;
  let first: SourceRecord | undefined;
  let count = 0;
  for await (const batch of batches) {
    if (!first && batch.length > 0) {
      first = batch[0];
      if (detects && !path && isBulkAction(first)) bulk = new BulkReader();
    }
    count += batch.length;
    const records = holdsHits ? batch.map((hit) => changed(hit, documentOfHit)) : batch;
    yield plainRecords(bulk ? bulk.read(records) : records, options);
  }
  bulk?.end();
  if (first && count === 1 && detects && !path) explainLoneRecord(first, context);
}
