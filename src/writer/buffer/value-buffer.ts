import { type ColumnValue, ColumnWriter } from "../../codec/columns.js";
import { IndexOptions } from "../../codec/terms/block.js";
import type { GeoPoint } from "../../schema/document-types.js";
import type { Field } from "../../schema/schema.js";
import { fitsTerm, type IndexedValue } from "../../schema/values.js";
import { columnsOf, wholeValuesName } from "../../segment/sections.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import type { FieldBuffer } from "./field-buffer.js";
import { Inverter } from "./inverter.js";

/** A field of exact values. They go into columns, and keywords are terms as well. */
export class ValueBuffer implements FieldBuffer {
  private readonly columns: { name: string; writer: ColumnWriter }[];
  private readonly inverter: Inverter | undefined;

  constructor(
    name: string,
    private readonly field: Field,
    private readonly termsName = name,
  ) {
    this.columns = columnsOf(name, field).map((column) => ({
      name: column.name,
      writer: new ColumnWriter(column.kind),
    }));
    if (field.type === "keyword") this.inverter = new Inverter(IndexOptions.docs);
  }

  get byteLength(): number {
    return this.columns.reduce(
      (sum, column) => sum + column.writer.byteLength,
      this.inverter?.byteLength ?? 0,
    );
  }

  get flushBytes(): number {
    return this.inverter?.flushBytes ?? 0;
  }

  add(values: readonly IndexedValue[]): void {
    const { columns, inverter } = this;
    if (this.field.type === "geo") {
      columns[0].writer.add(values.map((point) => (point as GeoPoint).lat));
      columns[1].writer.add(values.map((point) => (point as GeoPoint).lon));
    } else {
      columns[0].writer.add(values as ColumnValue[]);
    }
    if (!inverter) return;
    for (const value of values) inverter.tokens.push(inverter.terms.internText(value as string));
    inverter.finishDocument();
  }

  async write(out: SegmentOutput, termsPerPage: number): Promise<void> {
    await this.inverter?.write(out, this.termsName, undefined, termsPerPage);
    for (const { name, writer } of this.columns) await out.addColumn(name, writer);
  }
}

/** A field that has both words and whole values. */
abstract class WordsAndValues implements FieldBuffer {
  constructor(
    protected readonly words: Required<FieldBuffer>,
    protected readonly whole: ValueBuffer,
  ) {}

  get byteLength(): number {
    return this.words.byteLength + this.whole.byteLength;
  }

  get flushBytes(): number {
    return Math.max(this.words.flushBytes, this.whole.flushBytes);
  }

  analyze(values: readonly IndexedValue[]): void {
    this.words.analyze(values);
  }

  abandon(): void {
    this.words.abandon();
  }

  keepTokens(limit: number): boolean {
    return this.words.keepTokens(limit);
  }

  abstract add(values: readonly IndexedValue[]): void;

  async write(out: SegmentOutput, termsPerPage: number): Promise<void> {
    await this.words.write(out, termsPerPage);
    await this.whole.write(out, termsPerPage);
  }
}

/** A text field with `keyword`: its words, and beside them its whole values. */
export class KeywordTextBuffer extends WordsAndValues {
  constructor(name: string, words: Required<FieldBuffer>) {
    super(words, new ValueBuffer(name, { type: "keyword" }, wholeValuesName(name)));
  }

  /** A value that is too long for a term is found by its words only. */
  add(values: readonly IndexedValue[]): void {
    this.words.add(values);
    this.whole.add((values as string[]).filter(fitsTerm));
  }
}

/** A number, date or boolean field with `words`. It is given its numbers and then its texts. */
export class SpelledValueBuffer extends WordsAndValues {
  override analyze(values: readonly IndexedValue[]): void {
    super.analyze(values.filter((value) => typeof value === "string"));
  }

  add(values: readonly IndexedValue[]): void {
    this.words.add(values);
    this.whole.add(values.filter((value) => typeof value === "number"));
  }
}
