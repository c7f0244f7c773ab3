// What the texts under one name could be. Every text counts, however late it comes. The classes
// hold plain data only, so that a thread can send them to another, which merges them into its own.

import { readBoolean, readDate, readNumber } from "../../schema/spellings.js";
import { parseDate } from "../../schema/values.js";
import { DATE_ORDERS, DECIMAL_MARKS, type ReadOptions } from "../options.js";
import { NumberSigns } from "./number-signs.js";
import { type Example, firstOf, type Position } from "./position.js";

export type ScalarType = "number" | "date" | "boolean";
export const SCALAR_TYPES: readonly ScalarType[] = ["number", "date", "boolean"];

/** A type is no longer tried once more texts than this do not fit it, and fewer do. */
const MAX_MISFITS = 20;
const PLAIN_INTEGER = /^-?(?:0|[1-9]\d{0,14})$/;
/** Alone, these are as likely a country, a language or a fur as they are a boolean. */
const DOUBTFUL_BOOLEAN = /^(no|faux|falso)$/i;

/** A text's value as a type, under one reading: a decimal mark, a date order, or "terse". */
export const READERS = {
  number: readNumber,
  date: readDate,
  boolean: (text: string, reading: string) => readBoolean(text, reading === "terse"),
} as Record<ScalarType, (text: string, reading: string) => unknown>;

function pairs(items: readonly string[]): [string, string][] {
  return items.flatMap((a, i) => items.slice(i + 1).map((b): [string, string] => [a, b]));
}

/** How well the texts fit one type, under each reading of that type. */
export class Evidence {
  fits = 0;
  misfits = 0;
  firstFit: Example | undefined;
  firstMisfit: Example | undefined;
  /** The readings under which every text that fits at all does so. */
  possible: readonly string[];
  /** The last text that ruled a reading out. */
  decisive: Example | undefined;
  /** For each pair of readings, the first text to which they give different values. */
  readonly disputes = new Map<string, Example>();

  constructor(
    readonly type: ScalarType,
    readonly readings: readonly string[],
  ) {
    this.possible = readings;
  }

  get isHopeless(): boolean {
    return this.misfits > MAX_MISFITS && this.misfits > this.fits;
  }

  /** The text that left no reading possible. */
  get conflict(): Example | undefined {
    return this.possible.length === 0 ? this.decisive : undefined;
  }

  get allFit(): boolean {
    return this.fits > 0 && this.misfits === 0 && this.possible.length > 0;
  }

  /** Counts a text that has the same value under every reading. */
  addFit(text: string, at: Position): void {
    this.fits++;
    this.firstFit ??= { ...at, text };
  }

  /** Returns the text's value under some reading. */
  add(text: string, at: Position): unknown {
    const { readings, possible } = this;
    const read = READERS[this.type];
    // Once one reading is left, the others matter only for a text that it does not take.
    const settled = possible.length === 1 ? read(text, possible[0]) : undefined;
    if (settled !== undefined) {
      this.addFit(text, at);
      return settled;
    }
    const values = readings.map((reading) => read(text, reading));
    const value = values.find((each) => each !== undefined);
    if (value === undefined) {
      this.misfits++;
      this.firstMisfit ??= { ...at, text };
      return undefined;
    }
    this.addFit(text, at);
    if (values.every((each) => each === value)) return value;
    const under = (reading: string) => values[readings.indexOf(reading)];
    this.possible = possible.filter((reading) => under(reading) !== undefined);
    if (this.possible.length < possible.length) this.decisive = { ...at, text };
    for (const [a, b] of pairs(this.possible)) {
      if (under(a) !== under(b) && !this.disputes.has(a + b))
        this.disputes.set(a + b, { ...at, text });
    }
    return value;
  }

  /** The first text whose value depends on which of these readings is taken. */
  dispute(readings = this.possible): Example | undefined {
    return pairs(readings)
      .map(([a, b]) => this.disputes.get(a + b))
      .find(Boolean);
  }

  merge(later: Evidence, lines: number): void {
    this.fits += later.fits;
    this.misfits += later.misfits;
    this.firstFit = firstOf(this.firstFit, later.firstFit, lines);
    this.firstMisfit = firstOf(this.firstMisfit, later.firstMisfit, lines);
    const possible = this.possible.filter((reading) => later.possible.includes(reading));
    if (possible.length < this.possible.length)
      this.decisive = firstOf(undefined, later.decisive, lines);
    this.possible = possible;
    for (const [pair, example] of later.disputes)
      this.disputes.set(pair, firstOf(this.disputes.get(pair), example, lines) as Example);
  }
}

/** The cells of one column of one table, or all the strings of one field of documents. */
export class Column {
  readonly evidence: Record<ScalarType, Evidence>;
  readonly signs = new NumberSigns();
  count = 0;
  totalLength = 0;
  longest = 0;
  /** Whether every text is a date in ISO 8601. */
  isIso = true;
  hasPlainBoolean = false;
  private tried: readonly ScalarType[];

  /** `declared` is the type that a schema gives the field. Then only that type is tried. */
  constructor(
    { decimalMark, dateOrder }: ReadOptions,
    private readonly declared?: string,
  ) {
    this.evidence = {
      number: new Evidence("number", decimalMark ? [decimalMark] : DECIMAL_MARKS),
      date: new Evidence("date", dateOrder ? [dateOrder] : DATE_ORDERS),
      boolean: new Evidence("boolean", [declared ? "terse" : "plain"]),
    };
    this.tried = SCALAR_TYPES.filter((type) => (declared ?? type) === type);
  }

  add(text: string, at: Position): void {
    this.count++;
    this.totalLength += text.length;
    if (text.length > this.longest) this.longest = text.length;
    this.isIso &&= parseDate(text) !== undefined;
    for (const type of this.tried) {
      const evidence = this.evidence[type];
      if (type === "number" && PLAIN_INTEGER.test(text)) {
        evidence.addFit(text, at);
        if (text[0] === "-") this.signs.note("negative", text, at);
      } else if (type === "date" && this.isIso) evidence.addFit(text, at);
      else this.weigh(evidence, text, at);
    }
  }

  /** Takes in a column from further on, whose line numbers are too low by `lines`. */
  merge(later: Column, lines: number): void {
    this.count += later.count;
    this.totalLength += later.totalLength;
    this.longest = Math.max(this.longest, later.longest);
    this.isIso &&= later.isIso;
    this.hasPlainBoolean ||= later.hasPlainBoolean;
    this.signs.merge(later.signs, lines);
    for (const type of SCALAR_TYPES) this.evidence[type].merge(later.evidence[type], lines);
  }

  private weigh(evidence: Evidence, text: string, at: Position): void {
    const value = evidence.add(text, at);
    if (typeof value === "boolean") this.hasPlainBoolean ||= !DOUBTFUL_BOOLEAN.test(text);
    else if (typeof value === "number" || typeof value === "bigint")
      this.signs.add(text, value, at);
    else if (!this.declared && evidence.isHopeless)
      this.tried = this.tried.filter((type) => type !== evidence.type);
  }
}
