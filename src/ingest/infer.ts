// A profile → the types of fields, with a word on each choice that a user might not expect.

import type { Field } from "../schema/schema.js";
import { quote } from "../util/errors.js";
import { type Column, SCALAR_TYPES } from "./column.js";
import type { Input } from "./inputs.js";
import type { FieldProfile, Kind, Profile } from "./profile.js";
import { located } from "./records.js";

export type Warn = (message: string) => void;
export type InferredType = Exclude<Kind, "object">;

const PLURALS = { number: "numbers", date: "dates", boolean: "booleans" };
export const FLAGS = {
  number: "--decimal-mark point or comma",
  date: "--date-order dmy, mdy or ymd",
  boolean: "",
};

const DATE_NAME = /date|datum|day\b|time|born|created|updated|modified|published|[_ ](at|on)$/i;
/** From 1954 to 2064. */
const SERIAL_DATE = /^[2-5]\d{4}([.,]\d+)?$/;

function kindsOf(field: FieldProfile): Set<Kind> {
  return new Set([
    ...field.kinds.keys(),
    ...[...field.columns.values()].map((column) => column.type),
  ]);
}

/** `undefined` for what is not to be indexed. */
export function inferType(field: FieldProfile): InferredType | undefined {
  const kinds = kindsOf(field);
  if (kinds.has("object") || field.dimensions) return undefined;
  if (kinds.size > 1) return kinds.has("geo") ? undefined : "text";
  return [...kinds][0] as InferredType | undefined;
}

/** The inferred type of each name that has one. The parts of a point are no fields of their own. */
export function inferTypes({ fields }: Profile): Map<string, InferredType> {
  const types = new Map<string, InferredType>();
  for (const [name, field] of fields) {
    const type = inferType(field);
    if (type && !(/\.l(at|on)$/.test(name) && types.get(name.slice(0, -4)) === "geo"))
      types.set(name, type);
  }
  return types;
}

/** Whether what the input holds could go on in a field of an index that it replaces. */
export function suits(field: FieldProfile, earlier: Field): boolean {
  const type = inferType(field);
  if (earlier.type === "vector")
    return field.length === earlier.dimensions || field.columns.size > 0;
  if (earlier.type !== "text" && earlier.type !== "keyword") return type === earlier.type;
  return (
    type === "text" ||
    (type !== undefined && [...field.kinds.keys()].every((kind) => kind === "date"))
  );
}

/** Says why a column that is mostly of one type is text all the same. */
function explainText(name: string, column: Column, input: Input, warn: Warn): void {
  const field = `field ${quote(name)} is text`;
  for (const type of SCALAR_TYPES) {
    const { fits, misfits, firstMisfit, conflict, isHopeless } = column.evidence[type];
    if (fits === 0 || fits < misfits || isHopeless) continue;
    const [example, why] = firstMisfit
      ? [
          firstMisfit,
          `is no ${type}, though other values are. If it stands for no value, give --missing`,
        ]
      : conflict
        ? [conflict, `is written unlike the ${PLURALS[type]} before it. See ${FLAGS[type]}`]
        : [column.code, "would lose something as a number. To make it one, give --schema"];
    if (example)
      warn(located(`${field}, since ${quote(example.text)} ${why}`, input.name, example.line));
  }
}

/** Tells what is worth knowing of a field whose type was inferred. */
export function explain(name: string, field: FieldProfile, warn: Warn): void {
  const type = inferType(field);
  const { kinds, dimensions, bigint, strings } = field;
  const subject = `field ${quote(name)}`;
  const at = (message: string, where: { input: Input; line: number }) =>
    warn(located(message, where.input.name, where.line));
  const structure = kinds.get("object") ?? kinds.get("geo");
  if (dimensions) {
    const spec = JSON.stringify({ type: "vector", dimensions });
    warn(
      `${subject} looks like an embedding, and is stored but not indexed. To search it, give it ${spec} in --schema`,
    );
  } else if (
    !type &&
    structure &&
    [...kindsOf(field)].some((kind) => kind !== "object" && kind !== "geo")
  ) {
    at(
      `${subject} holds both objects and plain values, so the plain ones are stored but not indexed`,
      structure,
    );
  } else if (type === "number" && bigint) {
    at(
      `${subject} holds ${bigint.value}. Such a number is stored exactly, but searched and sorted as the nearest double`,
      bigint,
    );
  } else if (type === "number" && DATE_NAME.test(name)) {
    for (const [input, column] of field.columns) {
      const first = column.evidence.number.firstFit;
      if (!first || !SERIAL_DATE.test(first.text)) continue;
      const cure =
        "If it is a spreadsheet's count of days, format the column as dates and save it again";
      at(`${subject} is a number, such as ${first.text}. ${cure}`, { input, line: first.line });
    }
  } else if (type === "text") {
    for (const [input, column] of field.columns)
      if (column.type === "text") explainText(name, column, input, warn);
    const spelled = strings?.column.type;
    const example =
      (spelled === "date" || spelled === "number") && strings?.column.evidence[spelled].firstFit;
    if (example && kinds.has("text") && !kinds.has("number")) {
      const why = spelled === "date" ? "dates are not in ISO 8601" : "numbers are in quotes";
      at(`${subject} is text, since its ${why}, as in ${quote(example.text)}`, {
        ...example,
        input: strings.input,
      });
    }
  }
}
