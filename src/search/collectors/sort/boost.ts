import type { Fields } from "../../../schema/schema.js";
import { InvalidInputError, quote } from "../../../util/errors.js";
import { checkOptions, is, isRecord, type Rules, rule } from "../../../util/options.js";
import { columnFor, typeFor } from "../../fields.js";

/**
 * Multiplies each score by a number that the document holds: the highest if it has several, and 0
 * if that is less.
 */
export interface BoostBy {
  /** A number field. */
  field: string;
  /** Tames large values: `sqrt`, or `log`, which is 1 + ln(1 + value). The default is `none`. */
  modifier?: "none" | "sqrt" | "log";
  /** The factor for documents without a value. The default is 1. */
  missing?: number;
}

const MODIFIERS = {
  none: (value: number) => value,
  sqrt: Math.sqrt,
  log: (value: number) => 1 + Math.log1p(value),
};
const MAX_FLOAT32 = 3.4028234663852886e38;

const BOOST_RULES: Rules<BoostBy> = {
  field: is.string,
  modifier: is.oneOf(...Object.keys(MODIFIERS)),
  missing: rule("a number, 0 or more", (value) => Number.isFinite(value) && (value as number) >= 0),
};

export interface Boost {
  readonly field: string;
  readonly column: string;
  /** The factor for a document's value. It is monotonic, so bounds on values give bounds on it. */
  factor(value: number | null): number;
}

export function boostOf(given: string | BoostBy, fields: Fields): Boost {
  const spec = typeof given === "string" ? { field: given } : given;
  if (!isRecord(spec) || spec.field === undefined) {
    throw new InvalidInputError(
      `boostBy: ${quote(given)} is neither a field's name nor an object with a "field"`,
    );
  }
  checkOptions("boostBy", spec, BOOST_RULES);
  const { field, modifier = "none", missing = 1 } = spec as BoostBy;
  typeFor("boost by", fields, field, ["number"]);
  const modify = MODIFIERS[modifier];
  return {
    field,
    column: columnFor(fields, field, "number"),
    factor: (value) => (value === null ? missing : modify(Math.max(0, value))),
  };
}

/** Multiplies a score by a factor. The result is capped, because JSON cannot hold Infinity. */
export function boosted(score: number, factor: number): number {
  return Math.fround(Math.min(score * factor, MAX_FLOAT32));
}
