// Rows → documents.

import { ParsedDocument } from "../../schema/prepare.js";
import { type Fields, ID_FIELD } from "../../schema/schema.js";
import { readNumber } from "../../schema/spellings.js";
import { VALUE_TYPES } from "../../schema/values.js";
import { quote } from "../../util/errors.js";
import { lacksId, withId } from "../ids.js";
import { READERS } from "../infer/column.js";
import { pointOf } from "../infer/profile.js";
import type { DecimalMark } from "../options.js";
import { type Members, type SourceRecord, setMember } from "../records.js";
import type { CellRule } from "./cell-rules.js";
import type { TableBatch } from "./table.js";

const EXPECTED = {
  number: "a number",
  date: "a date such as 2024-03-31",
  boolean: "true or false",
  vector: "a list of numbers such as [0.1, 0.2]",
  geo: "a latitude and a longitude such as 59.3, 18.1",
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

/** The reader returns `undefined` for a text that is no value of the rule's type. */
function readerOf(rule: CellRule): (text: string) => unknown {
  if (!("reading" in rule)) return rule.type === "geo" ? readPoint : readList;
  const { reading } = rule;
  const read = READERS[rule.type];
  if (reading === "iso") return (text) => text.replace(" ", "T");
  if (!rule.keepsSpelling) return (text) => read(text, reading);
  return (text) => {
    const value = read(text, reading);
    return value === undefined || String(value) === text ? value : text;
  };
}

function misfit(name: string, rule: CellRule, cell: string, id: string | undefined): string {
  const subject = `field ${quote(name)}${id === undefined ? "" : ` of document ${quote(id)}`}`;
  const hint =
    /\d/.test(cell) && cell[0] !== "#" ? "" : ". If it stands for no value, give --missing";
  return `${subject} is ${quote(cell)}, not ${EXPECTED[rule.type]}${hint}`;
}

/** Empty cells are left out. The id is the text of its cell, whatever the column's type. */
export function rowsToRecords(
  { names, rows }: TableBatch,
  rules: ReadonlyMap<string, CellRule>,
  fields: Fields,
  ids: { readonly column: string; readonly isRequired: boolean },
): SourceRecord[] {
  const columns = names.map((name) => {
    const rule = rules.get(name);
    return { name, rule, read: rule && readerOf(rule), point: pointOf(fields, name) };
  });
  const idColumn = names.indexOf(ids.column);
  return rows.map((row) => {
    if ("problem" in row) return row;
    const { line, cells } = row;
    const id = cells[idColumn] || undefined;
    const doc: Members = {};
    for (let i = 0; i < columns.length; i++) {
      if (!cells[i]) continue;
      const { name, rule, read, point } = columns[i];
      const value = read ? read(cells[i]) : cells[i];
      if (rule && value === undefined) return { line, problem: misfit(name, rule, cells[i], id) };
      if (point === undefined) setMember(doc, name, value);
      else setMember(doc, point, { ...(doc[point] as object), [name.slice(-3)]: value });
    }
    if (ids.column === ID_FIELD) return { line, doc: new ParsedDocument(doc) };
    if (id === undefined && ids.isRequired) return { line, problem: lacksId(ids.column, doc) };
    return { line, doc: new ParsedDocument(id === undefined ? doc : withId(doc, id)) };
  });
}
