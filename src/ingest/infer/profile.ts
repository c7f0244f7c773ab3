// What the input holds under each name, gathered over all of it before anything is written.

import { converterOf, isBlank } from "../../schema/convert.js";
import {
  CATCH_ALL,
  type Field,
  type Fields,
  fieldOf,
  ID_FIELD,
  MAX_FIELDS,
} from "../../schema/schema.js";
import { VALUE_TYPES } from "../../schema/values.js";
import { isRecord } from "../../util/options.js";
import type { ReadOptions } from "../options.js";
import type { GoodRecord, Members } from "../records.js";
import type { TableBatch } from "../tables/table.js";
import { Column } from "./column.js";
import { firstOf, type Position } from "./position.js";

/** What a value of a document is. `shape` is a geometry of GeoJSON other than a point. */
export type Kind = "string" | "number" | "boolean" | "geo" | "shape" | "object" | "bytes";

/** A value, and where it was found. */
export interface Sighting extends Position {
  readonly value: unknown;
}

/** A list of so many numbers or more, with fractions among them, is taken for an embedding. */
const MIN_DIMENSIONS = 16;
/** Bounds the memory of a profile. Further names are indexed by a json field. */
const MAX_NAMES = 20 * MAX_FIELDS;
const SHAPE = /^(Multi)?(Point|LineString|Polygon)$|^GeometryCollection$/;
const COERCIBLE = ["text", "keyword", "number", "date", "boolean"];

/** What the input holds under one dotted name. */
export class FieldProfile {
  /** How many values it has. */
  count = 0;
  /** The first value of each kind in documents. The cells of tables are in `columns`. */
  readonly kinds = new Map<Kind, Sighting>();
  /** The strings in documents, apart from blank ones. */
  strings: Column | undefined;
  hasBlanks = false;
  /** Its column in each table, by the file's name. */
  readonly columns = new Map<string, Column>();
  bigint: Sighting | undefined;
  /** The length that all its lists have, or NaN if it holds anything else. */
  length: number | undefined;
  hasFractions = false;
  /** Whether it is the text of a page or of a log's entry. */
  isProse = false;
  /**
   * For a field of the schema: a value that it takes only with `coerce`, and one that it refuses.
   */
  coercible: Sighting | undefined;
  misfit: Sighting | undefined;
  /** The members of its objects, by key. */
  readonly members = new Map<string, FieldProfile>();
  /** Whether its objects have members that were not profiled. */
  hasMore = false;

  constructor(
    readonly name: string,
    readonly declared: Field | undefined,
  ) {}

  get dimensions(): number | undefined {
    const isVector =
      this.hasFractions && this.kinds.size === 1 && Number(this.length) >= MIN_DIMENSIONS;
    return isVector ? this.length : undefined;
  }

  addLength(length: number): void {
    this.length = (this.length ?? length) === length ? length : Number.NaN;
  }
}

/** The field that a table's column such as `place.lat` is a part of. */
export function pointOf(fields: Fields, name: string): string | undefined {
  const whole = /^(.+)\.l(?:at|on)$/s.exec(name)?.[1];
  return whole !== undefined && fieldOf(fields, whole)?.type === "geo" ? whole : undefined;
}

function kindOfObject(value: Members): Kind {
  if (value instanceof Uint8Array) return "bytes";
  const isGeometry =
    typeof value.type === "string" &&
    Array.isArray(value.coordinates ?? value.geometries) &&
    SHAPE.test(value.type);
  if (VALUE_TYPES.geo.convert(value) && (isGeometry || Object.keys(value).length === 2))
    return "geo";
  return isGeometry ? "shape" : "object";
}

/**
 * The first pass over the input feeds every record to a `Profile`. `inferSchema` then chooses the
 * fields from it, and `cellRules` how the cells of each table are read.
 */
export class Profile {
  /** The top level of the documents. */
  readonly root = new FieldProfile("", undefined);
  readonly fields = new Map<string, FieldProfile>();
  /** The delimiter of each table, by the file's name. */
  readonly tables = new Map<string, string | undefined>();
  /** How many pages have each id. */
  readonly pageIds = new Map<string, number>();
  private at: Position = { file: "", line: 0 };

  /** `declared` are the fields whose types are settled. */
  constructor(
    readonly options: ReadOptions,
    private readonly declared: Fields,
  ) {}

  addDocument(doc: unknown, at: Position, prose?: GoodRecord["prose"]): void {
    if (!isRecord(doc)) return;
    this.at = at;
    for (const name of prose ?? []) if (name in doc) this.fieldNamed(name).isProse = true;
    this.visitMembers(this.root, doc);
  }

  addPageId(id: string, count = 1): void {
    this.pageIds.set(id, (this.pageIds.get(id) ?? 0) + count);
  }

  addRows({ names, rows, delimiter }: TableBatch, file: string): void {
    this.tables.set(file, delimiter);
    const columns: Column[] = [];
    for (const row of rows) {
      if ("problem" in row) continue;
      const at = { file, line: row.line };
      for (let i = 0; i < names.length; i++) {
        if (!row.cells[i] || names[i] === ID_FIELD) continue;
        columns[i] ??= this.columnOf(this.fieldNamed(names[i]), file);
        columns[i].add(row.cells[i], at);
      }
    }
  }

  /**
   * Takes in the profile of the input's next part, whose line numbers are too low by `lines`. It
   * comes from another thread, so it has its data but no methods.
   */
  merge(later: Profile, lines: number): void {
    for (const [file, delimiter] of later.tables) this.tables.set(file, delimiter);
    for (const [id, count] of later.pageIds) this.addPageId(id, count);
    const parents = new Map<FieldProfile, { parent: FieldProfile; key: string }>();
    for (const parent of [later.root, ...later.fields.values()])
      for (const [key, member] of parent.members) parents.set(member, { parent, key });
    this.root.hasMore ||= later.root.hasMore;
    // Names are taken in the order in which they were met, as one thread would have met them.
    for (const [name, other] of later.fields) {
      const { parent, key = "" } = parents.get(other) ?? {};
      const own = parent && (parent === later.root ? this.root : this.fields.get(parent.name));
      const member = own && this.memberOf(own, key);
      if (member || other.columns.size > 0 || other.isProse)
        this.mergeField(this.fieldNamed(name), other, lines);
    }
  }

  private mergeField(field: FieldProfile, other: FieldProfile, lines: number): void {
    field.count += other.count;
    field.hasMore ||= other.hasMore;
    field.hasBlanks ||= other.hasBlanks;
    field.hasFractions ||= other.hasFractions;
    field.isProse ||= other.isProse;
    if (other.length !== undefined) field.addLength(other.length);
    for (const key of ["bigint", "coercible", "misfit"] as const)
      field[key] = firstOf(field[key], other[key], lines);
    for (const [kind, sighting] of other.kinds)
      field.kinds.set(kind, firstOf(field.kinds.get(kind), sighting, lines) as Sighting);
    if (other.strings) this.stringsOf(field).merge(other.strings, lines);
    for (const [file, column] of other.columns) this.columnOf(field, file).merge(column, lines);
  }

  private stringsOf(field: FieldProfile): Column {
    field.strings ??= new Column(this.options, field.isProse ? "text" : field.declared?.type);
    return field.strings;
  }

  private columnOf({ name, columns, declared }: FieldProfile, file: string): Column {
    const isPart = pointOf(this.declared, name) !== undefined;
    const type = isPart ? "number" : declared?.type === "json" ? undefined : declared?.type;
    const column = columns.get(file) ?? new Column(this.options, type);
    columns.set(file, column);
    return column;
  }

  private fieldNamed(name: string): FieldProfile {
    const field = this.fields.get(name) ?? new FieldProfile(name, fieldOf(this.declared, name));
    this.fields.set(name, field);
    return field;
  }

  /** `undefined` for a member that gets no field of its own. */
  private memberOf(parent: FieldProfile, key: string): FieldProfile | undefined {
    const known = parent.members.get(key);
    if (known) return known;
    const isTop = parent === this.root;
    if (isTop && (key === ID_FIELD || key === "")) return undefined;
    const name = isTop ? key : `${parent.name}.${key}`;
    const isFull = this.fields.size >= MAX_NAMES || (!isTop && parent.members.size >= MAX_FIELDS);
    if (name === CATCH_ALL || key.includes("\0") || (isFull && !fieldOf(this.declared, name))) {
      parent.hasMore = true;
      return undefined;
    }
    const member = this.fieldNamed(name);
    parent.members.set(key, member);
    return member;
  }

  private visitMembers(parent: FieldProfile, object: Members): void {
    for (const key of Object.keys(object)) {
      const value = object[key];
      const member = value === null || value === undefined ? undefined : this.memberOf(parent, key);
      if (member) this.visit(member, value, false);
    }
  }

  private visit(field: FieldProfile, value: unknown, inList: boolean): void {
    if (value === null || value === undefined) return;
    const type = field.declared?.type;
    if (type === "vector" || type === "binary") return;
    if (Array.isArray(value)) {
      if (value.length > 0) field.addLength(value.length);
      for (const item of value) this.visit(field, item, true);
      return;
    }
    field.count++;
    if (!inList) field.length = Number.NaN;
    if (field.declared && type !== "json") this.check(field, field.declared, value);
    const kind = this.kindOf(field, value);
    if (kind && !field.kinds.has(kind)) {
      // An object is not kept: it may be large, and no message shows it.
      field.kinds.set(kind, { ...this.at, value: typeof value === "object" ? undefined : value });
    }
    if (kind === "object" || kind === "shape" || (kind === "geo" && type !== "geo"))
      this.visitMembers(field, value as Members);
  }

  /** Notes a value that the field of the schema does not take as it is. */
  private check(field: FieldProfile, declared: Field, value: unknown): void {
    if (converterOf(declared).convert(value) !== undefined || isBlank(declared, value)) return;
    const takes = (coerce: true | "dmy" | "ymd") => {
      const lenient = { ...declared, coerce } as Field;
      return converterOf(lenient).convert(value) !== undefined || isBlank(lenient, value);
    };
    const isTaken =
      COERCIBLE.includes(declared.type) &&
      (takes(true) || (declared.type === "date" && (takes("dmy") || takes("ymd"))));
    field[isTaken ? "coercible" : "misfit"] ??= { ...this.at, value };
  }

  /** Also records what else there is to know of the value. A blank string has no kind. */
  private kindOf(field: FieldProfile, value: unknown): Kind | undefined {
    switch (typeof value) {
      case "string":
        if (value.trim() === "") {
          field.hasBlanks = true;
          return undefined;
        }
        this.stringsOf(field).add(value, this.at);
        return "string";
      case "bigint":
        field.bigint ??= { ...this.at, value };
        return "number";
      case "number":
        field.hasFractions ||= !Number.isInteger(value);
        return "number";
      case "boolean":
        return "boolean";
      default:
        return kindOfObject(value as Members);
    }
  }
}
