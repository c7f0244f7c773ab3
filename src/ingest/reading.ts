import type { Format, ReadOptions } from "./options.js";
import type { Notify } from "./records.js";

/** The settings of one pass over one input. */
export interface Reading {
  readonly options: ReadOptions;
  /** The fields that a table's headings may mean. */
  readonly known: readonly string[];
  /** Whether the input will be read once more. */
  readonly again: boolean;
  /** Stops as soon as the input turns out to have a format that this refuses. */
  readonly wants?: (format: Format) => boolean;
  /** Tells the user something about this input. */
  readonly notify: Notify;
  /** Tells the user something that may hold for many inputs. */
  warn(message: string): void;
  onBytes(count: number): void;
}
