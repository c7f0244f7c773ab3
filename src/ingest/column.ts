// What the texts under one name in one file could be. Every one of them has a say, however late it comes.

import { DATE_ORDERS, DECIMAL_MARKS, type ReadOptions } from "./options.js";
import { readBoolean, readDate, readNumber, saysMoreThan } from "./spellings.js";

export interface Example {
  readonly text: string;
  readonly line: number;
}

export type ScalarType = "number" | "date" | "boolean";
export const SCALAR_TYPES: readonly ScalarType[] = ["number", "date", "boolean"];

/** After so many texts that do not fit, and more than do, a type is no longer tried. */
const PATIENCE = 20;

/** How the texts fare as one type, under each of the ways to read it. */
class Evidence {
  fits = 0;
  misfits = 0;
  firstFit: Example | undefined;
  firstMisfit: Example | undefined;
  /** The readings under which every text that fits at all does so. */
  possible: readonly string[];
  /** The text that left no reading possible. */
  conflict: Example | undefined;
  /** For two readings, the first text that they make different things of. */
  private readonly disputes = new Map<string, Example>();

  constructor(
    private readonly readings: readonly string[],
    private readonly read: (text: string, reading: string) => unknown,
  ) {
    this.possible = readings;
  }

  get isHopeless(): boolean {
    return this.misfits > PATIENCE && this.misfits > this.fits;
  }

  /** Returns the text's value under some reading. */
  add(text: string, line: number): unknown {
    const { readings } = this;
    // Once one reading is left, the others matter only for a text that it does not take.
    const settled = this.possible.length === 1 ? this.read(text, this.possible[0]) : undefined;
    const values =
      settled === undefined ? readings.map((reading) => this.read(text, reading)) : [settled];
    const value = values.find((each) => each !== undefined);
    if (value === undefined) {
      this.misfits++;
      this.firstMisfit ??= { text, line };
      return undefined;
    }
    this.fits++;
    this.firstFit ??= { text, line };
    if (values.every((each) => each === value)) return value;
    this.possible = this.possible.filter(
      (reading) => values[readings.indexOf(reading)] !== undefined,
    );
    if (this.possible.length === 0) this.conflict ??= { text, line };
    for (const [a, b] of pairs(this.possible)) {
      const differ = values[readings.indexOf(a)] !== values[readings.indexOf(b)];
      if (differ && !this.disputes.has(a + b)) this.disputes.set(a + b, { text, line });
    }
    return value;
  }

  /** The first text whose value depends on which of these readings is taken. */
  dispute(readings: readonly string[]): Example | undefined {
    return pairs(readings)
      .map(([a, b]) => this.disputes.get(a + b))
      .find(Boolean);
  }
}

function pairs(items: readonly string[]): [string, string][] {
  return items.length < 2
    ? []
    : items.flatMap((a, i) => items.slice(i + 1).map((b): [string, string] => [a, b]));
}

/** A text's value as a type, under one reading of that type. */
export const READERS = {
  number: readNumber,
  date: readDate,
  boolean: (text: string, reading: string) => readBoolean(text, reading === "terse"),
} as Record<ScalarType, (text: string, reading: string) => unknown>;

export class Column {
  readonly evidence: Record<ScalarType, Evidence>;
  /** The first text that reads as a number, but would not be the same as one. */
  code: Example | undefined;
  hasCommas = false;
  private tried: readonly ScalarType[];

  /** `declared` is the type that a schema gives it. Only that is tried then. */
  constructor(
    { decimalMark, dateOrder }: ReadOptions,
    private readonly declared?: string,
  ) {
    this.evidence = {
      number: new Evidence(decimalMark ? [decimalMark] : DECIMAL_MARKS, READERS.number),
      date: new Evidence(dateOrder ? [dateOrder] : DATE_ORDERS, READERS.date),
      boolean: new Evidence([declared ? "terse" : "plain"], READERS.boolean),
    };
    this.tried = SCALAR_TYPES.filter((type) => (declared ?? type) === type);
  }

  /** The type that every text has. */
  get type(): ScalarType | "text" {
    const holds = (type: ScalarType) => {
      const { fits, misfits, conflict } = this.evidence[type];
      return fits > 0 && misfits === 0 && !conflict && !(type === "number" && this.code);
    };
    return SCALAR_TYPES.find(holds) ?? "text";
  }

  add(text: string, line: number): void {
    for (const type of this.tried) {
      const evidence = this.evidence[type];
      const value = evidence.add(text, line);
      if (type === "number" && value !== undefined) {
        if (!this.code && saysMoreThan(text, value as number)) this.code = { text, line };
        this.hasCommas ||= text.includes(",");
      }
      if (!this.declared && evidence.isHopeless)
        this.tried = this.tried.filter((other) => other !== type);
    }
  }
}
