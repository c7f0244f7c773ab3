// The flags --set and --unset, which `update` and `patch` share.

import { type Command, InvalidArgumentError } from "commander";
import type { Field } from "../../index.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { each, repeated } from "../command.js";

type Assignment = readonly [field: string, text: string];

export interface ValueFlags {
  set?: Assignment[];
  unset?: string[];
}

const BASE64 = /^(?:[\w+/-]{4})*(?:[\w+/-]{2}(?:==)?|[\w+/-]{3}=?)?$/;
const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

function parseAssignment(text: string): Assignment[] {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("It is written FIELD=VALUE.");
  return [[text.slice(0, equals), text.slice(equals + 1)]];
}

/** Text that does not fit the field's type is returned unchanged, so that the index reports it. */
function parseValue(text: string, field: Field | undefined): unknown {
  const type = field?.type;
  if (type === "binary" && BASE64.test(text)) return new Uint8Array(Buffer.from(text, "base64"));
  if (type === "boolean" && (text === "true" || text === "false")) return text === "true";
  if (type !== "number" || !NUMBER.test(text)) return text;
  return /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text))
    ? BigInt(text)
    : Number(text);
}

export function addValueFlags(command: Command): Command {
  return command
    .option(
      "--set <field=value>",
      "a new value, binary in base64; name a field again to give it several",
      each(parseAssignment),
    )
    .option("--unset <field>", "a field to remove", repeated);
}

/** The new values by field name, with `null` for those to remove. */
export function valuesOf(
  { set = [], unset = [] }: ValueFlags,
  fieldOf: (name: string) => Field | undefined,
): Record<string, unknown> {
  const values = new Map<string, unknown>(unset.map((name) => [name, null]));
  for (const name of new Set(set.map(([field]) => field))) {
    if (values.has(name)) throw new InvalidInputError(`field ${quote(name)} is both set and unset`);
    const field = fieldOf(name);
    const given = set.flatMap(([other, text]) => (other === name ? [parseValue(text, field)] : []));
    values.set(name, given.length > 1 ? given : given[0]);
  }
  return Object.fromEntries(values);
}
