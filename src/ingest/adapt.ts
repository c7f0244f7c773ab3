// The last step before a put: rows become documents, and documents get their ids. Most parsed
// documents need no change, and keep the bytes that they were parsed from.

import { ParsedDocument } from "../schema/prepare.js";
import { type Fields, ID_FIELD } from "../schema/schema.js";
import { collectValues } from "../schema/values.js";
import { placesOf } from "../schema/vectors/values.js";
import { quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { toJson } from "./exact-json.js";
import { lacksId, OTHER_ID_FIELDS, withId } from "./ids.js";
import type { Input } from "./inputs/input.js";
import type { ReadOptions } from "./options.js";
import type { Batch } from "./read.js";
import type { GoodRecord, InputRecord, Members, Warn } from "./records.js";
import type { CellRule } from "./tables/cell-rules.js";
import { rowsToRecords } from "./tables/cells.js";

/** All that the first pass has settled. It is plain data, so other threads can be given it. */
export interface Conversion {
  readonly fields: Fields;
  /** The names that a table's headings may mean. */
  readonly known: readonly string[];
  /** The rules for the columns of each table, by the file's name and the column's. */
  readonly tables: ReadonlyMap<string, ReadonlyMap<string, CellRule>>;
  /** The ids that several pages state. Each of those pages takes its path as its id. */
  readonly sharedIds: ReadonlySet<string>;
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

/** Turns the batches of the second pass into the records that are put. */
export class Adapter {
  private readonly binaryFields: readonly string[];
  private toldOfOtherId = false;

  constructor(
    private readonly conversion: Conversion,
    private readonly options: ReadOptions,
    private readonly warn: Warn,
  ) {
    const { fields } = conversion;
    this.binaryFields = Object.keys(fields).filter((name) => fields[name].type === "binary");
  }

  toRecords(batch: Batch, input: Pick<Input, "name" | "id">): InputRecord[] {
    const { fields, tables } = this.conversion;
    if (Array.isArray(batch))
      return batch.map((each) => ("doc" in each ? this.identify(this.decode(each), input) : each));
    const idColumn = this.options.id ?? this.idFieldOf((name) => batch.names.includes(name));
    const id = { column: idColumn || ID_FIELD, isRequired: Boolean(this.options.id) };
    const records = rowsToRecords(batch, tables.get(input.name) ?? new Map(), fields, id);
    return records.map((each) => ("doc" in each ? this.decode(each) : each));
  }

  private idFieldOf(has: (name: string) => boolean): string {
    const other = has(ID_FIELD) ? undefined : OTHER_ID_FIELDS.find(has);
    if (other && !this.toldOfOtherId) {
      this.toldOfOtherId = true;
      this.warn(
        `records without an "id" take theirs from ${quote(other)}. To prevent that, give --no-id`,
      );
    }
    return other ?? ID_FIELD;
  }

  private decode(record: GoodRecord): GoodRecord {
    const { doc } = record.doc;
    let changed = false;
    for (const name of this.binaryFields) {
      for (const { holder, key } of isRecord(doc) ? placesOf(doc, name) : []) {
        const value = asBytes(holder[key]);
        changed ||= value !== holder[key];
        holder[key] = value;
      }
    }
    return changed ? { ...record, doc: new ParsedDocument(doc) } : record;
  }

  private identify(record: GoodRecord, input: Pick<Input, "id">): InputRecord {
    const { doc } = record.doc;
    const { id: field } = this.options;
    if (!isRecord(doc) || field === false) return record;
    const { line } = record;
    const named = (id: string) => ({ line, doc: new ParsedDocument(withId(doc, id)) });
    if (field === undefined) {
      const id = record.prose ? this.pageId(doc, input) : this.otherId(doc);
      return id === undefined ? record : named(id);
    }
    const [id, ...more] = collectValues(doc, field, []);
    if (id === undefined || id === "") return { line, problem: lacksId(field, doc) };
    if (more.length === 0 && typeof id !== "object") return named(String(id));
    return {
      line,
      problem: `field ${quote(field)}, which --id names, must hold one string or number`,
    };
  }

  private pageId(page: Members, input: Pick<Input, "id">): string | undefined {
    return this.conversion.sharedIds.has(String(page.id)) ? input.id : undefined;
  }

  private otherId(doc: Members): string | undefined {
    if (doc.id !== undefined && doc.id !== null) return undefined;
    const field = this.idFieldOf((name) => (doc[name] ?? "") !== "");
    if (field === ID_FIELD) return undefined;
    // MongoDB allows an object as an id.
    return typeof doc[field] === "object" ? toJson(doc[field]) : String(doc[field]);
  }
}
