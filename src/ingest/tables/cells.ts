// Rows → documents.

import { ParsedDocument } from "../../schema/prepare.js";
import { type Field, type Fields, fieldOf, ID_FIELD } from "../../schema/schema.js";
import { VALUE_TYPES } from "../../schema/values.js";
import { quote } from "../../util/errors.js";
import { lacksId, withId } from "../adapt.js";
import { type Column, READERS, SCALAR_TYPES, type ScalarType } from "../column.js";
import { FLAGS } from "../infer.js";
import type { Input } from "../inputs.js";
import type { DecimalMark } from "../options.js";
import { type Profile, pointOf } from "../profile.js";
import { type Notify, type SourceRecord, UnreadableError } from "../records.js";
import { readNumber } from "../spellings.js";
import type { TableBatch } from "./table.js";

export interface CellReader {
  readonly expected: string;
  /** `undefined` for a text that is no such value. */
  read(text: string): unknown;
}

const EXPECTED = {
  number: "a number",
  date: "a date such as 2024-03-31",
  boolean: "true or false",
};

/** Numbers as in `[1, 2]`, `(1, 2)`, `1 2`, or with decimal commas `1,5; 2,5`. */
function readList(text: string): number[] | undefined {
  const inner = text.replace(/^[[({]|[\])}]$/g, "").trim();
  const mark: DecimalMark = inner.includes(";") && inner.includes(",") ? "comma" : "point";
  const numbers = inner
    .split(mark === "comma" ? /[\s;]+/ : /[\s,;]+/)
    .map((item) => readNumber(item, mark));
  return numbers.every((number) => typeof number === "number") ? numbers : undefined;
}

function readPoint(text: string): unknown {
  const named = /^\{\s*"lat"\s*:([^,]*),\s*"lon"\s*:([^}]*)\}$/.exec(text);
  const [lat, lon, more] = readList(named ? `${named[1]},${named[2]}` : text) ?? [];
  return more === undefined ? VALUE_TYPES.geo.convert({ lat, lon }) : undefined;
}

const STRUCTURED: Partial<Record<Field["type"], CellReader>> = {
  vector: { expected: "a list of numbers such as [0.1, 0.2]", read: readList },
  geo: { expected: "a latitude and a longitude such as 59.3, 18.1", read: readPoint },
};

interface Typed {
  readonly name: string;
  readonly column: Column;
  readonly type: ScalarType;
  readonly indexed: boolean;
}

/** The readings that a column leaves open, less those that the file's other columns rule out. */
function openReadings(
  { column, type }: Typed,
  all: readonly Typed[],
  delimiter: string,
): readonly string[] {
  const own = column.evidence[type].possible;
  const plainPoints = type === "number" && !column.hasCommas && own.includes("point");
  if (plainPoints && delimiter === ",") return ["point"];
  const others = all
    .filter((other) => other.type === type)
    .map((other) => other.column.evidence[type].possible);
  const shared = own.filter((reading) =>
    others.every((possible) => possible.length === 0 || possible.includes(reading)),
  );
  const open = shared.length > 0 ? shared : own;
  // Semicolons are the sign of a place where 1.234 is a thousand and more.
  return plainPoints && delimiter !== ";" && open.length > 1 ? ["point"] : open;
}

/**
 * How to read each column of one table that is not text. `typeOf` also gives the types of those that are only stored.
 * Throws where an indexed column can be read in more ways than one.
 */
export function cellReaders(
  profile: Profile,
  input: Input,
  fields: Fields,
  typeOf: (name: string) => Field["type"] | undefined,
  notify: Notify,
): Map<string, CellReader> {
  const readers = new Map<string, CellReader>();
  const typed: Typed[] = [];
  for (const [name, { columns }] of profile.fields) {
    const column = columns.get(input);
    const isPart = pointOf(fields, name) !== undefined;
    const wanted = isPart ? "number" : typeOf(name);
    const type = SCALAR_TYPES.find((each) => each === wanted);
    const structured = wanted && STRUCTURED[wanted];
    if (column && type)
      typed.push({ name, column, type, indexed: isPart || fieldOf(fields, name) !== undefined });
    else if (column && structured) readers.set(name, structured);
  }
  const delimiter = profile.delimiters.get(input) ?? ",";
  for (const each of typed) {
    const { name, column, type } = each;
    const evidence = column.evidence[type];
    const open = openReadings(each, typed, delimiter);
    const doubt = evidence.conflict ?? evidence.dispute(open);
    if (doubt) {
      const values = [...new Set(open.map((reading) => READERS[type](doubt.text, reading)))];
      const why = evidence.conflict
        ? "is written unlike the values before it"
        : `could be ${values.join(" or ")}`;
      const problem = `field ${quote(name)} is ${quote(doubt.text)}, which ${why}`;
      if (each.indexed)
        throw new UnreadableError(`${problem}. Settle it with ${FLAGS[type]}`, doubt.line);
      notify(`${problem}, so the column is stored as it was typed. See ${FLAGS[type]}`, doubt.line);
      continue;
    }
    if (open[0] === "comma" && delimiter === "," && profile.options.decimalMark === undefined) {
      notify(
        `field ${quote(name)} is read as numbers with decimal commas. If it is text, give --schema`,
      );
    }
    readers.set(name, { expected: EXPECTED[type], read: (text) => READERS[type](text, open[0]) });
  }
  return readers;
}

/** Empty cells are left out. The id is the text of its cell, whatever the column's type. */
export function toRecords(
  { names, rows }: TableBatch,
  readers: ReadonlyMap<string, CellReader>,
  fields: Fields,
  idField: string,
): SourceRecord[] {
  const columns = names.map((name) => ({
    name,
    reader: readers.get(name),
    point: pointOf(fields, name),
  }));
  const idColumn = names.indexOf(idField);
  return rows.map((row) => {
    if ("problem" in row) return row;
    const { line, cells } = row;
    const id = cells[idColumn] || undefined;
    const members = new Map<string, unknown>();
    for (const [i, { name, reader, point }] of columns.entries()) {
      if (!cells[i]) continue;
      const value = reader ? reader.read(cells[i]) : cells[i];
      if (value === undefined) {
        const subject = `field ${quote(name)}${id === undefined ? "" : ` of document ${quote(id)}`}`;
        const hint =
          /\d/.test(cells[i]) && cells[i][0] !== "#"
            ? ""
            : ". If it stands for no value, give --missing";
        return {
          line,
          problem: `${subject} is ${quote(cells[i])}, not ${reader?.expected}${hint}`,
        };
      }
      if (point === undefined) members.set(name, value);
      else members.set(point, { ...(members.get(point) as object), [name.slice(-3)]: value });
    }
    const doc = Object.fromEntries(members);
    if (idField === ID_FIELD) return { line, doc: new ParsedDocument(doc) };
    return id === undefined
      ? { line, problem: lacksId(idField, doc) }
      : { line, doc: new ParsedDocument(withId(doc, id)) };
  });
}
