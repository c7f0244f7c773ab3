// What the input holds under each name, gathered over all of it before anything is written.

import { type Fields, fieldOf, ID_FIELD, MAX_FIELDS } from "../schema/schema.js";
import { parseDate, VALUE_TYPES } from "../schema/values.js";
import { isRecord } from "../util/options.js";
import { Column } from "./column.js";
import type { Input } from "./inputs.js";
import type { ReadOptions } from "./options.js";
import { UnreadableError } from "./records.js";
import type { TableBatch } from "./tables/table.js";

export type Kind = "text" | "number" | "date" | "boolean" | "geo" | "object";

/** A value, and where it was found. */
export interface Sighting {
  readonly value: unknown;
  readonly input: Input;
  readonly line: number;
}

/** A list of so many numbers or more, with fractions among them, is taken for an embedding. */
const MIN_DIMENSIONS = 16;

export class FieldProfile {
  /** The first value of each kind in documents. Tables are in `columns`. */
  readonly kinds = new Map<Kind, Sighting>();
  readonly columns = new Map<Input, Column>();
  /** The strings in the documents of the first input that has any. */
  strings: { readonly input: Input; readonly column: Column } | undefined;
  bigint: Sighting | undefined;
  /** The length that all its lists have, or NaN if it holds anything else. */
  length: number | undefined;
  hasFractions = false;

  get dimensions(): number | undefined {
    const isVector =
      this.hasFractions && this.kinds.size === 1 && Number(this.length) >= MIN_DIMENSIONS;
    return isVector ? this.length : undefined;
  }
}

/** The field that a table's column such as `place.lat` is a part of. */
export function pointOf(fields: Fields, name: string): string | undefined {
  const whole = /^(.+)\.l(?:at|on)$/s.exec(name)?.[1];
  return whole !== undefined && fieldOf(fields, whole)?.type === "geo" ? whole : undefined;
}

export class Profile {
  readonly fields = new Map<string, FieldProfile>();
  readonly delimiters = new Map<Input, string>();
  private input!: Input;
  private line = 0;

  /** `declared` are the fields whose types are settled. There may be no more than `limit` names in all. */
  constructor(
    readonly options: ReadOptions,
    private readonly declared: Fields,
    private readonly limit: number,
  ) {}

  addDocument(doc: unknown, input: Input, line: number): void {
    if (!isRecord(doc)) return;
    this.input = input;
    this.line = line;
    for (const key of Object.keys(doc))
      if (key !== ID_FIELD && key !== "") this.visit(key, doc[key]);
  }

  addRows({ names, rows, delimiter }: TableBatch, input: Input): void {
    this.delimiters.set(input, delimiter);
    const columns: Column[] = [];
    for (const row of rows) {
      if ("problem" in row) continue;
      this.line = row.line;
      for (let i = 0; i < names.length; i++) {
        if (!row.cells[i] || names[i] === ID_FIELD) continue;
        columns[i] ??= this.columnOf(names[i], input);
        columns[i].add(row.cells[i], row.line);
      }
    }
  }

  private columnOf(name: string, input: Input): Column {
    const { columns } = this.fieldNamed(name);
    const type =
      pointOf(this.declared, name) === undefined ? fieldOf(this.declared, name)?.type : "number";
    const column = columns.get(input) ?? new Column(this.options, type);
    columns.set(input, column);
    return column;
  }

  private fieldNamed(name: string): FieldProfile {
    const known = this.fields.get(name);
    if (known) return known;
    if (this.fields.size >= this.limit) throw new UnreadableError(TOO_MANY_FIELDS, this.line);
    const field = new FieldProfile();
    this.fields.set(name, field);
    return field;
  }

  private visit(name: string, value: unknown, inList = false): void {
    if (value === null || value === undefined) return;
    const field = this.fieldNamed(name);
    const type = typeof value === "object" ? fieldOf(this.declared, name)?.type : undefined;
    if (type === "vector" || type === "geo" || type === "binary") return;
    if (Array.isArray(value)) {
      if (value.length > 0)
        field.length = (field.length ?? value.length) === value.length ? value.length : Number.NaN;
      for (const item of value) this.visit(name, item, true);
      return;
    }
    if (!inList) field.length = Number.NaN;
    const { input, line } = this;
    const kind = this.kindOf(value, field);
    if (!field.kinds.has(kind)) field.kinds.set(kind, { value, input, line });
    if (isRecord(value))
      for (const key of Object.keys(value)) this.visit(`${name}.${key}`, value[key]);
  }

  private kindOf(value: unknown, field: FieldProfile): Kind {
    const { input, line } = this;
    switch (typeof value) {
      case "string":
        field.strings ??= { input, column: new Column(this.options) };
        if (field.strings.input === input) field.strings.column.add(value, line);
        return field.kinds.has("text") || parseDate(value) === undefined ? "text" : "date";
      case "bigint":
        field.bigint ??= { value, input, line };
        return "number";
      case "number":
        field.hasFractions ||= !Number.isInteger(value);
        return "number";
      case "boolean":
        return "boolean";
      default:
        return VALUE_TYPES.geo.convert(value) && Object.keys(value as object).length === 2
          ? "geo"
          : "object";
    }
  }
}

const TOO_MANY_FIELDS = `the documents have more than ${MAX_FIELDS} fields, which is as many as can be indexed. Name those to index with --schema`;
