// Settles how each column of a table is read: its type, and its decimal mark or order of dates.

import { coerceOf, type Field, type Fields, fieldOf } from "../../schema/schema.js";
import { quote } from "../../util/errors.js";
import { type Column, READERS, SCALAR_TYPES, type ScalarType } from "../infer/column.js";
import { FLAGS } from "../infer/explain.js";
import { type FieldProfile, type Profile, pointOf } from "../infer/profile.js";
import { inferType, keepsSpelling } from "../infer/types.js";
import { type Notify, UnreadableError } from "../records.js";

/** How the cells of one column become values. A column without a rule stays text. */
export type CellRule =
  | { readonly type: "vector" | "geo" }
  | {
      readonly type: ScalarType;
      /** A decimal mark or an order of dates. "iso" says that the cells need no reading. */
      readonly reading: string;
      /** Whether a number that would be printed differently stays the text of its cell. */
      readonly keepsSpelling: boolean;
    };

interface TypedColumn {
  readonly name: string;
  readonly column: Column;
  readonly type: ScalarType;
  /** `undefined` if the column is only stored, or is indexed by a json field. */
  readonly field: Field | undefined;
}

/** The readings that a column leaves open, less those that the file's other columns rule out. */
function openReadings(
  { column, type }: TypedColumn,
  all: readonly TypedColumn[],
  delimiter: string,
): readonly string[] {
  const own = column.evidence[type].possible;
  const plainPoints =
    type === "number" && !column.signs.first.has("comma") && own.includes("point");
  if (plainPoints && delimiter === ",") return ["point"];
  const others = all
    .filter((other) => other.type === type)
    .map((other) => other.column.evidence[type].possible);
  const shared = own.filter((reading) =>
    others.every((possible) => possible.length === 0 || possible.includes(reading)),
  );
  const open = shared.length > 0 ? shared : own;
  // Semicolons are used where the comma is the decimal mark, and 1.234 may be above a thousand.
  return plainPoints && delimiter !== ";" && open.length > 1 ? ["point"] : open;
}

function fieldFor({ name }: FieldProfile, fields: Fields): Field | undefined {
  const field =
    pointOf(fields, name) === undefined ? fieldOf(fields, name) : { type: "number" as const };
  return field?.type === "json" ? undefined : field;
}

/**
 * The rules for one file. Throws where a column of the schema can be read in more ways than one.
 */
export function cellRules(
  profile: Profile,
  file: string,
  fields: Fields,
  inferredTypes: Map<string, ReturnType<typeof inferType>>,
  notify: Notify,
): Map<string, CellRule> {
  const rules = new Map<string, CellRule>();
  const typed: TypedColumn[] = [];
  for (const [name, each] of profile.fields) {
    const column = each.columns.get(file);
    if (!column) continue;
    const field = fieldFor(each, fields);
    if (!field && !inferredTypes.has(name)) inferredTypes.set(name, inferType(each));
    const wanted = field?.type ?? inferredTypes.get(name);
    const type = SCALAR_TYPES.find((scalar) => scalar === wanted);
    if (type) typed.push({ name, column, type, field });
    else if (wanted === "vector" || wanted === "geo") rules.set(name, { type: wanted });
  }
  const delimiter = profile.tables.get(file) ?? ",";
  for (const each of typed) {
    const { name, column, type, field } = each;
    const evidence = column.evidence[type];
    const open = openReadings(each, typed, delimiter);
    const doubt = evidence.conflict ?? evidence.dispute(open);
    if (doubt) {
      const values = [...new Set(open.map((reading) => READERS[type](doubt.text, reading)))];
      const why = evidence.conflict
        ? "is written unlike the values before it"
        : `could be ${values.join(" or ")}`;
      const problem = `field ${quote(name)} is ${quote(doubt.text)}, which ${why}`;
      if (field) throw new UnreadableError(`${problem}. Settle it with ${FLAGS[type]}`, doubt.line);
      notify(`${problem}, so the column is stored as it was typed. See ${FLAGS[type]}`, doubt.line);
      continue;
    }
    // A sheet's numbers are spelled with a point here, whatever the cells that hold text have.
    const isSheet = profile.tables.get(file) === undefined;
    const pointed = column.signs.first.get("decimal");
    if (isSheet && pointed && open[0] === "comma" && profile.options.decimalMark === undefined) {
      const problem = `field ${quote(name)} has both decimal commas and ${quote(pointed.text)}`;
      throw new UnreadableError(`${problem}. Settle it with ${FLAGS.number}`, pointed.line);
    }
    if (open[0] === "comma" && delimiter === "," && profile.options.decimalMark === undefined) {
      notify(
        `field ${quote(name)} is read as numbers with decimal commas. If it is text, give --schema`,
      );
    }
    const takesText = type === "number" && (!field || coerceOf(field) !== false);
    // `coerce` reads a point as the decimal mark, so a cell in which it marks thousands cannot stay.
    const readsAlike = open[0] === "point" || !column.signs.first.has("fraction");
    rules.set(name, {
      type,
      reading: type === "date" && column.isIso ? "iso" : open[0],
      keepsSpelling: takesText && readsAlike && keepsSpelling(column, name),
    });
  }
  return rules;
}
