// Tells a column of quantities from one of codes that merely read as numbers: postcodes such as
// 02134, dialling codes such as +44, part numbers such as 12E3, and versions such as 1.10.

import { losesDigits } from "../exact-number.js";
import { type Example, firstOf, type Position } from "./position.js";

type Sign =
  /** Leading zeros, or the groups of digits of a telephone number or network address. */
  | "code"
  /** A whole number beyond 2^53. */
  | "large"
  /** A currency sign, or brackets for a minus. */
  | "amount"
  | "plus"
  | "negative"
  | "comma"
  /** A fraction or a signed exponent, which no code has. */
  | "fraction"
  /** An exponent without a sign on a whole number, as in 12E3. */
  | "exponent"
  /** More digits than a double holds. */
  | "long"
  /** A fraction that ends in 0. */
  | "trailingZero"
  /** 1.10 and 1.9, which as versions are in the other order. */
  | "minorTen"
  | "minorDigit"
  /** A fraction that no version has, such as .05 or .1234. */
  | "decimal";

const CODE = /^[+-]?0\d|^\+\d{7,}$|^\d+(?: \d+){2,}$|^\d{1,3}(?:\.[0-2]\d\d){3}$/;
const PLAIN_DECIMAL = /^-?(?:0|[1-9]\d*)\.(\d+)$/;
const MAX_REMEMBERED = 1000;

/** The words of a name such as "appVersion" or "zip_code", in lower case with spaces between. */
const wordsOf = (name: string) =>
  name
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .replace(/[\s._-]+/g, " ")
    .trim()
    .toLowerCase();

const VERSION_NAME = /\b(versions?|ver|revision|firmware)$|^version\b/;
const CODE_NAME =
  /\b(ids?|id str|uuid|guid|key|sku|ean|upc|gtin|isbn\d*|issn|zip|zipcode|postcode|code|phone|tel|fax|mobile|dial|serial|ref|release|build|section|chapter|clause|paragraph)$/;
const QUANTITY_NAME =
  /\b(price|cost|amount|total|fee|rate|rating|score|weight|height|width|length|value|balance|percent|pct)s?\b/;

export const isVersionName = (name: string) => VERSION_NAME.test(wordsOf(name));

/** Whether a field's name says that its values identify something, and count nothing. */
export const isCodeName = (name: string) => isVersionName(name) || CODE_NAME.test(wordsOf(name));

/** What the texts of a column that read as numbers have in their spelling. */
export class NumberSigns {
  /** The first text with each sign. */
  readonly first = new Map<Sign, Example>();
  /** The values that were written as 1.10 and as 1.1. One that is in both shows two versions. */
  readonly minors = { minorTen: new Set<number>(), minorDigit: new Set<number>() };

  note(sign: Sign, text: string, at: Position): void {
    if (!this.first.has(sign)) this.first.set(sign, { ...at, text });
  }

  add(text: string, value: number | bigint, at: Position): void {
    const note = (sign: Sign) => this.note(sign, text, at);
    if (value < 0) note("negative");
    if (typeof value === "bigint") note("large");
    else if (losesDigits(text, value)) note("long");
    const fraction = PLAIN_DECIMAL.exec(text)?.[1];
    if (fraction === undefined) {
      if (CODE.test(text)) note("code");
      if (/[\p{Sc}(]/u.test(text)) note("amount");
      if (text.includes(",")) note("comma");
      if (/^\+[\d ]+$/.test(text)) note("plus");
      if (/^\d+e\d+$/i.test(text)) note("exponent");
      else if (/[.,]\d|e[+-]/i.test(text)) note("fraction");
      return;
    }
    note("fraction");
    const endsInZero = fraction.endsWith("0");
    if (endsInZero) note("trailingZero");
    if (fraction.length > 2 || (fraction.length === 2 && fraction[0] === "0")) note("decimal");
    else if (fraction.length === 1 || endsInZero) {
      const sign = fraction.length === 1 ? "minorDigit" : "minorTen";
      note(sign);
      if (this.minors[sign].size < MAX_REMEMBERED) this.minors[sign].add(Number(value));
    }
  }

  merge(later: NumberSigns, lines: number): void {
    for (const [sign, example] of later.first)
      this.first.set(sign, firstOf(this.first.get(sign), example, lines) as Example);
    for (const sign of ["minorTen", "minorDigit"] as const)
      for (const value of later.minors[sign]) this.minors[sign].add(value);
  }

  /** A text that shows that the column `name` holds codes. */
  code(name: string): Example | undefined {
    const { first, minors } = this;
    const isMeasured = first.has("fraction") || first.has("negative");
    const minor = this.minorVersion(name);
    const hasBoth = minor && [...minors.minorTen].some((value) => minors.minorDigit.has(value));
    // A data frame writes whole numbers as 7.0, so only a version's name makes a code of that.
    const byName = isVersionName(name)
      ? first.get("trailingZero")
      : isCodeName(name) && first.get("minorTen");
    return (
      first.get("code") ??
      (isMeasured ? undefined : (first.get("plus") ?? first.get("exponent"))) ??
      (byName || (hasBoth ? minor : undefined))
    );
  }

  /** A text that a number would not give back, in a column that is not plainly one of codes. */
  doubt(name: string): Example | undefined {
    return this.first.get("long") ?? this.minorVersion(name);
  }

  /** A text that would lose something as a number, so that only a schema makes it one. */
  objection(name: string): Example | undefined {
    return this.code(name) ?? this.first.get("large") ?? this.first.get("amount");
  }

  private minorVersion(name: string): Example | undefined {
    const { first } = this;
    const isQuantity = first.has("decimal") || first.has("negative") || first.has("comma");
    if (isQuantity || !first.has("minorDigit") || QUANTITY_NAME.test(wordsOf(name)))
      return undefined;
    return first.get("minorTen");
  }
}
