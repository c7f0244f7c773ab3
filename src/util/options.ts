import { InvalidInputError, quote } from "./errors.js";

/** What one option may hold. */
export interface Rule {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

/** One rule for every option of `T`, so that a new option cannot go unchecked. */
export type Rules<T> = { readonly [K in keyof Required<T>]: Rule };

export function rule(expected: string, accepts: (value: unknown) => boolean): Rule {
  return { expected, accepts };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The rules that many options share. */
export const is = {
  string: rule("a string", (value) => typeof value === "string"),
  strings: rule(
    "a list of strings",
    (value) => Array.isArray(value) && value.every((v) => typeof v === "string"),
  ),
  boolean: rule("true or false", (value) => typeof value === "boolean"),
  function: rule("a function", (value) => typeof value === "function"),
  object: rule("an object", isRecord),
  signal: rule(
    "an AbortSignal",
    (value) => isRecord(value) && typeof value.throwIfAborted === "function",
  ),
  positive: rule("a number above 0", (value) => typeof value === "number" && value > 0),
  nonNegative: rule("a number, 0 or more", (value) => typeof value === "number" && value >= 0),
  /** Accepts anything. For an option that is validated by the code that uses it. */
  checkedLater: rule("", () => true),
  /** Accepts anything. For an option that is not public, and is left out of error messages. */
  internal: rule("", () => true),
  between: (min: number, max: number): Rule =>
    rule(
      `a number from ${min} to ${max}`,
      (value) => typeof value === "number" && value >= min && value <= max,
    ),
  integer: (min: number, max = Number.MAX_SAFE_INTEGER): Rule =>
    rule(
      max === Number.MAX_SAFE_INTEGER
        ? `a whole number, ${min} or more`
        : `a whole number from ${min} to ${max}`,
      (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
    ),
  oneOf: (...choices: readonly string[]): Rule =>
    rule(`one of ${choices.map(quote).join(", ")}`, (value) => choices.includes(value as string)),
};

export const ABORTABLE = { signal: is.signal };

/**
 * Refuses unknown options and values of the wrong kind. An option set to `undefined` counts as
 * absent.
 */
export function checkOptions(
  call: string,
  options: unknown,
  rules: Readonly<Record<string, Rule>>,
): void {
  if (options === undefined) return;
  if (!isRecord(options))
    throw new InvalidInputError(`${call}: options must be an object, not ${quote(options)}`);
  for (const key of Object.keys(options)) {
    if (!Object.hasOwn(rules, key)) {
      const known = Object.keys(rules).filter((name) => rules[name] !== is.internal);
      throw new InvalidInputError(
        `${call}: unknown option ${quote(key)}; known: ${known.join(", ")}`,
      );
    }
    const value = options[key];
    if (value !== undefined && !rules[key].accepts(value)) {
      throw new InvalidInputError(
        `${call}: ${quote(key)} must be ${rules[key].expected}, not ${quote(value)}`,
      );
    }
  }
}
