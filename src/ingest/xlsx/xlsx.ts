// One sheet of a workbook → rows of text, which are then typed like those of a CSV file.

import { quote } from "../../util/errors.js";
import type { Seekable } from "../inputs/seekable.js";
import type { Reading } from "../reading.js";
import { UnreadableError } from "../records.js";
import { findHeader, SAMPLE_ROWS } from "../tables/layout.js";
import type { Row } from "../tables/rows.js";
import { MAX_COLUMNS, nameRows, type TableBatch } from "../tables/table.js";
import { Archive, type Attributes, type XmlHandler } from "./archive.js";
import {
  columnOf,
  filledDown,
  joinHeaderRows,
  type MergedRanges,
  readMergedRanges,
} from "./merged-cells.js";
import { RichText, readWorkbook, type Sheet, unescapeCell, type Workbook } from "./workbook.js";

/** Turns the elements of a worksheet into rows. Rows without a value are left out. */
class SheetReader implements XmlHandler {
  readonly rows: Row[] = [];
  private row: Row = { line: 0, cells: [] };
  private column = -1;
  private cell: Attributes = {};
  private value: string | undefined;
  private inValue = false;
  private hasFormula = false;
  private toldOfFormula = false;
  private readonly inline = new RichText();

  constructor(
    private readonly workbook: Workbook,
    private readonly reading: Pick<Reading, "options" | "notify">,
  ) {}

  open(tag: string, attributes: Attributes): void {
    this.inline.open(tag);
    if (tag === "c") {
      this.column = attributes.r ? columnOf(attributes.r) : this.column + 1;
      [this.cell, this.value, this.hasFormula] = [attributes, undefined, false];
    } else if (tag === "v") [this.inValue, this.value] = [true, ""];
    else if (tag === "f") this.hasFormula = true;
    else if (tag === "row") {
      this.row = { line: Number(attributes.r) || this.row.line + 1, cells: [] };
      this.column = -1;
    }
  }

  text(text: string): void {
    if (this.inValue) this.value += text;
    else this.inline.text(text);
  }

  close(tag: string): boolean {
    this.inline.close(tag);
    this.inValue = false;
    if (tag === "c") this.endCell();
    else if (tag === "row" && this.row.cells.length > 0) this.rows.push(this.row);
    return tag === "row";
  }

  private endCell(): void {
    const { cells, line } = this.row;
    const text = this.cellText().trim();
    if (this.hasFormula && !this.value && this.cell.t !== "str" && !this.toldOfFormula) {
      this.toldOfFormula = true;
      this.reading.notify(
        "a formula has no saved result, so its cell is empty. Open and save the file in a spreadsheet",
        line,
      );
    }
    if (text === "") return;
    if (!(this.column >= 0 && this.column < MAX_COLUMNS))
      throw new Error(`row ${line} has a cell outside the sheet`);
    while (cells.length < this.column) cells.push("");
    cells[this.column] = text;
  }

  private cellText(): string {
    const { cell, value, workbook } = this;
    const inline = this.inline.take();
    if (!value) return inline;
    switch (cell.t ?? "n") {
      case "s":
        if (workbook.strings[Number(value)] === undefined)
          throw new Error(`row ${this.row.line} refers to a string that is not there`);
        return workbook.strings[Number(value)];
      case "b":
        return String(value === "1" || value === "true");
      case "n":
        return this.numberText(value);
      default:
        return unescapeCell(value);
    }
  }

  private numberText(value: string): string {
    const number = Number(value);
    if (!Number.isFinite(number)) return value;
    const formatted = this.workbook.formats[Number(this.cell.s ?? 0)]?.(number);
    if (formatted !== undefined) return formatted;
    // Long digits are kept as they are. Any other number is spelled so that it reads as one.
    if (/^\d{16,}$/.test(value)) return value;
    const text = Math.abs(number) > Number.MAX_SAFE_INTEGER ? number.toExponential() : `${number}`;
    return this.reading.options.decimalMark === "comma" ? text.replace(".", ",") : text;
  }
}

async function* rowsOf(
  archive: Archive,
  workbook: Workbook,
  sheet: Sheet,
  reading: Pick<Reading, "options" | "notify">,
): AsyncGenerator<Row[]> {
  const reader = new SheetReader(workbook, reading);
  for await (const _ of archive.stream(sheet.part, reader)) yield reader.rows.splice(0);
}

/**
 * The sheet that `--sheet` names, or else the first visible one with more than one row. A sheet of
 * one column is likely a cover or a list of notes, so a wider one is preferred.
 */
async function chooseSheet(archive: Archive, workbook: Workbook, reading: Reading) {
  const { options, notify } = reading;
  const { sheets } = workbook;
  const names = (list: readonly Sheet[]) => list.map(({ name }) => quote(name)).join(", ");
  if (options.sheet !== undefined) {
    const wanted = options.sheet.toLowerCase();
    const sheet = sheets.find(({ name }) => name.toLowerCase() === wanted);
    if (sheet) return sheet;
    throw new UnreadableError(
      `there is no sheet ${quote(options.sheet)}. The workbook has ${names(sheets)}`,
    );
  }
  const filled: Sheet[] = [];
  const wide = new Set<Sheet>();
  for (const sheet of sheets.length > 1 ? sheets : []) {
    let count = 0;
    for await (const rows of rowsOf(archive, workbook, sheet, { options, notify() {} })) {
      count += rows.length;
      if (rows.some(({ cells }) => cells.filter(Boolean).length > 1)) wide.add(sheet);
      if (count > (wide.has(sheet) ? 1 : SAMPLE_ROWS)) break;
    }
    if (count > 1) filled.push(sheet);
  }
  const visible = filled.filter((sheet) => !sheet.isHidden);
  const chosen: Sheet | undefined =
    visible.find((sheet) => wide.has(sheet)) ?? visible[0] ?? filled[0] ?? sheets[0];
  const others = filled.filter((sheet) => sheet !== chosen);
  if (chosen && others.length > 0)
    notify(
      `read the sheet ${quote(chosen.name)}, but not ${names(others)}. For another, give --sheet`,
    );
  return chosen;
}

/** The rows from the header on. */
async function* fromHeader(
  batches: AsyncIterable<Row[]>,
  ranges: MergedRanges,
  reading: Reading,
): AsyncGenerator<Row[]> {
  const { options, notify } = reading;
  let first = options.headerLine ?? (options.columns ? 1 : undefined);
  let held: Row[] = [];
  const release = () => {
    const sample = held.slice(0, SAMPLE_ROWS);
    const width = Math.max(...sample.map(({ cells }) => cells.length));
    // A sheet does not store the empty cells at the end of a row, as a CSV file of it would.
    const padded = sample.map(({ line, cells }) => ({
      line,
      cells: Array.from({ length: width }, (_, i) => cells[i] ?? ""),
    }));
    first ??= joinHeaderRows(sample, ranges, notify) ?? findHeader(padded, notify);
    const rows = held.filter(({ line }) => line >= Number(first));
    held = [];
    return rows;
  };
  for await (const rows of batches) {
    held = held.concat(rows);
    if (first !== undefined || held.length >= SAMPLE_ROWS) yield release();
  }
  if (held.length > 0) yield release();
}

export async function* readXlsx(file: Seekable, reading: Reading): AsyncGenerator<TableBatch> {
  const archive = await Archive.open(file);
  const workbook = await readWorkbook(archive);
  const sheet = await chooseSheet(archive, workbook, reading);
  if (!sheet) return;
  const ranges = await readMergedRanges(archive, sheet.part);
  const filled = filledDown(rowsOf(archive, workbook, sheet, reading), ranges);
  const rows = fromHeader(filled, ranges, reading);
  yield* nameRows(rows, undefined, { ...reading, isDamaged: () => false });
}
