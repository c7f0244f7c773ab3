export const FORMATS = ["jsonl", "json", "csv", "tsv", "text", "markdown", "html"] as const;
export type Format = (typeof FORMATS)[number];

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const DECIMAL_MARKS = ["point", "comma"] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** What the user has said of the files. Messages call each option by its flag. What is left out is detected. */
export interface ReadOptions {
  readonly format?: Format;
  readonly encoding?: string;
  /** The field whose value becomes each document's id. */
  readonly id?: string;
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
