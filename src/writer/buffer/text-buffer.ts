import { filterTerm, POSITION_GAP, tokenize } from "../../analysis/analyze.js";
import type { Analyzer } from "../../analysis/analyzer.js";
import { ByteWriter, grow } from "../../codec/bytes.js";
import { lengthToNorm } from "../../codec/norms.js";
import { writeAttachment } from "../../codec/postings/attachments.js";
import { IndexOptions } from "../../codec/terms/block.js";
import { decodeText } from "../../codec/text.js";
import type { TextField } from "../../schema/schema.js";
import type { IndexedValue } from "../../schema/values.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import { AsciiTokens } from "./ascii-tokens.js";
import type { FieldBuffer } from "./field-buffer.js";
import { Inverter } from "./inverter.js";
import { TermTable } from "./term-table.js";

const DROPPED = -1;

export function indexOptionsOf(field: TextField): IndexOptions {
  if (field.positions === false) return IndexOptions.freqs;
  return field.offsets || field.payloads ? IndexOptions.attachments : IndexOptions.positions;
}

export class TextBuffer implements FieldBuffer {
  private readonly inverter: Inverter;
  private readonly norms = new ByteWriter();
  private readonly attachment = new ByteWriter();
  /** The tokens before the analyzer's filter. Without a filter, they are the terms. */
  private readonly words: TermTable;
  /** For each word: 0 until it has been filtered, then its term's number plus 1, or DROPPED. */
  private filtered = new Int32Array(16);

  constructor(
    private readonly name: string,
    private readonly field: TextField,
    private readonly analyzer: Analyzer,
  ) {
    this.inverter = new Inverter(indexOptionsOf(field));
    this.words = analyzer.filter ? new TermTable() : this.inverter.terms;
  }

  get byteLength(): number {
    const memo = this.analyzer.filter ? this.words.byteLength + this.filtered.byteLength : 0;
    return this.inverter.byteLength + this.norms.bytes.length + memo;
  }

  get flushBytes(): number {
    return this.inverter.flushBytes;
  }

  analyze(values: readonly IndexedValue[]): void {
    const mayBeAscii =
      !this.analyzer.tokenize &&
      !this.field.splitWords &&
      indexOptionsOf(this.field) < IndexOptions.attachments;
    for (let i = 0, position = 0, offset = 0; i < values.length; i++) {
      const text = values[i] as string;
      const used =
        (mayBeAscii ? this.addAscii(text, position) : undefined) ??
        this.addTokens(text, position, offset);
      position += used + POSITION_GAP;
      offset += text.length + 1;
    }
  }

  abandon(): void {
    this.inverter.cutDocument(0);
  }

  keepTokens(limit: number): boolean {
    if (this.inverter.length <= limit) return false;
    this.inverter.cutDocument(limit);
    return true;
  }

  add(): void {
    this.norms.u8(lengthToNorm(this.inverter.length));
    this.inverter.finishDocument();
  }

  async write(out: SegmentOutput, termsPerPage: number): Promise<void> {
    if (this.inverter.tokens.length === 0) return;
    const norms = this.field.norms === false ? undefined : this.norms.written();
    if (norms) await out.addNorms(this.name, norms);
    await this.inverter.write(out, this.name, norms, termsPerPage);
  }

  /** Returns how many positions the text takes, or `undefined` if it is not ASCII. */
  private addAscii(text: string, firstPosition: number): number | undefined {
    const ascii = AsciiTokens.for(text.length);
    const count = ascii.split(text);
    if (count === undefined) return undefined;
    const { view, bounds } = ascii;
    const { words, inverter } = this;
    if (!this.analyzer.filter && firstPosition === 0 && inverter.isPlain) {
      const { tokens } = inverter;
      for (let i = 0; i < count; i += 2)
        tokens.push(words.internAt(view, bounds[i], bounds[i + 1]));
    } else {
      for (let i = 0; i < count; i += 2) {
        const term = this.termOf(words.internAt(view, bounds[i], bounds[i + 1]));
        if (term !== DROPPED) inverter.add(term, firstPosition + i / 2);
      }
    }
    return count / 2;
  }

  private addTokens(text: string, firstPosition: number, offset: number): number {
    const { attachment, field } = this;
    const tokens = tokenize(this.analyzer, text);
    for (const token of tokens) {
      const term = this.termOf(this.words.internText(token.term));
      if (term === DROPPED) continue;
      attachment.length = 0;
      writeAttachment(attachment, field, token, offset);
      this.inverter.add(
        term,
        firstPosition + token.position,
        attachment.length > 0 ? attachment.written() : undefined,
      );
    }
    return (tokens.at(-1)?.position ?? -1) + 1;
  }

  private termOf(word: number): number {
    if (!this.analyzer.filter) return word;
    if (word >= this.filtered.length) this.filtered = grow(this.filtered, word + 1);
    if (this.filtered[word] === 0) {
      const { pool, starts } = this.words;
      const term = filterTerm(
        this.analyzer,
        decodeText(pool.bytes, starts[word], starts[word + 1]),
      );
      this.filtered[word] = term === undefined ? DROPPED : this.inverter.terms.internText(term) + 1;
    }
    return this.filtered[word] === DROPPED ? DROPPED : this.filtered[word] - 1;
  }
}
