// A note on each choice of inference that a user might not expect.

import { quote } from "../../util/errors.js";
import { located, type Warn } from "../records.js";
import { type Column, SCALAR_TYPES } from "./column.js";
import type { Position } from "./position.js";
import type { FieldProfile } from "./profile.js";
import { columnType, type InferredType, stringsType } from "./types.js";

const PLURALS = { number: "numbers", date: "dates", boolean: "booleans" };
export const FLAGS = {
  number: "--decimal-mark point or comma",
  date: "--date-order dmy, mdy or ymd",
  boolean: "",
};

const DATE_NAME =
  /date|datum|day\b|time|born|created|updated|modified|published|^when$|[_ ](at|on)$/i;
/** A spreadsheet's count of days, from 1954 to 2064. */
const SERIAL_DATE = /^[2-5]\d{4}([.,]\d+)?$/;

/** Says something about the field. The message continues `field "name"`. */
type Say = (message: string, at: Position | undefined) => void;

/** Says why a column that is mostly of one type is text all the same. */
function explainText(name: string, column: Column, say: Say): void {
  for (const type of SCALAR_TYPES) {
    const { fits, misfits, firstMisfit, conflict, isHopeless } = column.evidence[type];
    if (fits <= misfits || isHopeless) continue;
    const [example, why] = firstMisfit
      ? [
          firstMisfit,
          `is no ${type}, though other values are. If it stands for no value, give --missing`,
        ]
      : conflict
        ? [conflict, `is written unlike the ${PLURALS[type]} before it. See ${FLAGS[type]}`]
        : [
            column.signs.objection(name),
            "would lose something as a number. To make it one, give --schema",
          ];
    if (example) say(`is text, since ${quote(example.text)} ${why}`, example);
  }
}

function explainStrings(field: FieldProfile, strings: Column, say: Say): void {
  const spelled = columnType(strings, field);
  const { date, number } = strings.evidence;
  const doubt = date.dispute();
  const comma = strings.signs.first.get("comma");
  if (spelled === "text") explainText(field.name, strings, say);
  else if (spelled === "date" && doubt)
    say(`is text, since ${quote(doubt.text)} could be two dates. See ${FLAGS.date}`, doubt);
  else if (spelled === "number" && comma) {
    const cure = number.possible.includes("point")
      ? ". If that is thousands, give --decimal-mark point"
      : "";
    say(`is text, since ${quote(comma.text)} has a comma${cure}`, comma);
  }
}

function explainNumbers({ name, bigint, columns }: FieldProfile, say: Say): void {
  if (bigint) {
    say(
      `holds ${bigint.value}. Such a number is stored exactly, but searched and sorted as the nearest double`,
      bigint,
    );
  }
  for (const { evidence, signs } of columns.values()) {
    const [first, doubt] = [evidence.number.firstFit, signs.doubt(name)];
    if (doubt) {
      say(
        `is a number, but a cell such as ${quote(doubt.text)} is stored as it was typed. To settle its type, give --schema`,
        doubt,
      );
    } else if (first && DATE_NAME.test(name) && SERIAL_DATE.test(first.text)) {
      say(
        `is a number, such as ${first.text}. If it is a spreadsheet's count of days, format the column as dates and save it again`,
        first,
      );
    }
  }
}

/** Tells what is worth knowing of a field to which inference gave this type, or none. */
export function explain(field: FieldProfile, type: InferredType | undefined, warn: Warn): void {
  const { name, kinds, dimensions, strings, columns } = field;
  const say: Say = (message, at) => {
    const text = `field ${quote(name)} ${message}`;
    warn(at ? located(text, at.file, at.line) : text);
  };
  if (dimensions) {
    const spec = JSON.stringify({ type: "vector", dimensions });
    say(
      `looks like an embedding, and is stored but not indexed. To search it, give it ${spec} in --schema`,
      undefined,
    );
  } else if (kinds.has("bytes")) {
    say("holds bytes, and is stored but not indexed", kinds.get("bytes"));
  } else if (type === "json") {
    const structure = kinds.get("object") ?? kinds.get("geo") ?? kinds.get("shape");
    say("holds both objects and plain values, so its type is json", structure);
  } else if (kinds.has("shape")) {
    say(
      "holds shapes. They are stored, but only a field of points can be searched by place",
      kinds.get("shape"),
    );
  } else if (type === "number") explainNumbers(field, say);
  else if (type === "text" && !field.isProse) {
    for (const column of columns.values())
      if (columnType(column, field) === "text") explainText(name, column, say);
    const other = kinds.get("number") ?? kinds.get("boolean");
    const string = kinds.get("string");
    if (other) {
      const cause = string ? `, such as ${quote(string.value)}` : "";
      say(
        `holds values of several types${cause}, so ${quote(other.value)} and its like are searched as text`,
        string ?? other,
      );
    } else if (strings && stringsType(strings, field) === "text")
      explainStrings(field, strings, say);
  }
}
