import type { DateOrder, DecimalMark } from "../schema/spellings.js";

export type { DateOrder, DecimalMark };

export const FORMATS = [
  "jsonl",
  "json",
  "csv",
  "tsv",
  "text",
  "markdown",
  "html",
  "log",
  "parquet",
  "xlsx",
] as const;
export type Format = (typeof FORMATS)[number];

export const DATE_ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];
export const DECIMAL_MARKS: readonly DecimalMark[] = ["point", "comma"];

/**
 * How the user wants files to be read. Each option is a flag of `varve add`, and error messages
 * call it by that flag. An option that is left out is detected from the file.
 */
export interface ReadOptions {
  readonly format?: Format;
  readonly encoding?: string;
  /** The field whose value becomes each document's id, or false if no field is an id. */
  readonly id?: string | false;
  /** The dotted path of the records inside a JSON wrapper. "." keeps the wrapper whole. */
  readonly records?: string;
  /** The sheet to read from a workbook. */
  readonly sheet?: string;
  readonly delimiter?: string;
  readonly headerLine?: number;
  /** The names for a table that has no header. */
  readonly columns?: readonly string[];
  /** False if quotation marks in a table are text like any other. */
  readonly quotes?: boolean;
  readonly shortRows?: boolean;
  /** Texts that stand for an empty cell. */
  readonly missing?: readonly string[];
  readonly dateOrder?: DateOrder;
  readonly decimalMark?: DecimalMark;
}

/**
 * Picks the options out of all the command's flags, which are not to travel with a unit of work.
 */
export function readOptionsOf(flags: ReadOptions): ReadOptions {
  const { format, encoding, id, records, sheet, delimiter, headerLine, columns } = flags;
  const { quotes, shortRows, missing, dateOrder, decimalMark } = flags;
  return {
    ...{ format, encoding, id, records, sheet, delimiter, headerLine, columns },
    ...{ quotes, shortRows, missing, dateOrder, decimalMark },
  } satisfies Record<keyof ReadOptions, unknown>;
}

/** Whether a file of this format is one document. */
export function isPage(format: Format | undefined): boolean {
  return format === "text" || format === "markdown" || format === "html";
}

/** Whether a file of this format holds rows of cells under a header. */
export function isTable(format: Format | undefined): boolean {
  return format === "csv" || format === "tsv" || format === "xlsx";
}
