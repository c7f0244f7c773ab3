// The ZIP container of an xlsx file, and the XML parts in it, read as streams.

import { Readable } from "node:stream";
import { TextDecoder } from "node:util";
import { SaxesParser } from "saxes";
import yauzl from "yauzl";
import { MAX_DOCUMENT_BYTES } from "../../schema/record.js";
import { crc32 } from "../../util/platform.js";
import type { Seekable } from "../inputs/seekable.js";
import { type Bytes, damaged, TOO_LARGE, UnreadableError } from "../records.js";

const MAX_ENTRIES = 20_000;
const MAX_XML_DEPTH = 256;

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Receives the elements of a part, without their namespace prefixes. */
export interface XmlHandler {
  open(tag: string, attributes: Attributes): void;
  text?(text: string): void;
  /** Returns true if the element ends a record, such as a row. A record's size is limited. */
  close?(tag: string): boolean;
}

class SeekableReader extends yauzl.RandomAccessReader {
  constructor(private readonly file: Seekable) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    const chunks = this.file.range(start, Math.min(end, this.file.size));
    return Readable.from(chunks, { objectMode: false });
  }
}

const withoutPrefix = (name: string) => name.slice(name.indexOf(":") + 1);

export class Archive {
  private constructor(
    private readonly zip: yauzl.ZipFile,
    private readonly entries: ReadonlyMap<string, yauzl.Entry>,
  ) {}

  static open(file: Seekable): Promise<Archive> {
    return new Promise((resolve, reject) => {
      const fail = (error: unknown) => reject(damaged("ZIP archive or Office file", error));
      const options = { lazyEntries: true, autoClose: false };
      yauzl.fromRandomAccessReader(new SeekableReader(file), file.size, options, (error, zip) => {
        if (error) return fail(error);
        const entries = new Map<string, yauzl.Entry>();
        const done = () => resolve(new Archive(zip, entries));
        zip.on("error", fail).on("end", done);
        zip.on("entry", (entry: yauzl.Entry) => {
          entries.set(entry.fileName.toLowerCase(), entry);
          if (zip.entriesRead < MAX_ENTRIES) zip.readEntry();
          else done();
        });
        zip.readEntry();
      });
    });
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  /** Parses a part, and yields after each chunk so that the caller can pass on what it has got. */
  async *stream(part: string, handler: XmlHandler): AsyncGenerator<void> {
    const parser = new SaxesParser();
    let [depth, recordBytes] = [0, 0];
    parser.on("opentag", ({ name, attributes }) => {
      if (++depth > MAX_XML_DEPTH) throw new Error(`${part} is nested too deep`);
      handler.open(withoutPrefix(name), attributes);
    });
    parser.on("text", (text) => handler.text?.(text));
    parser.on("cdata", (text) => handler.text?.(text));
    parser.on("closetag", ({ name }) => {
      depth--;
      if (handler.close?.(withoutPrefix(name))) recordBytes = 0;
    });
    try {
      for await (const text of this.textOf(part)) {
        recordBytes += Buffer.byteLength(text);
        if (recordBytes > MAX_DOCUMENT_BYTES) throw new UnreadableError(TOO_LARGE);
        parser.write(text);
        yield;
      }
      parser.close();
    } catch (error) {
      throw damaged("workbook", error);
    }
  }

  async parse(part: string, handler: XmlHandler): Promise<void> {
    for await (const _ of this.stream(part, handler));
  }

  async *textOf(part: string): AsyncGenerator<string> {
    try {
      let decoder: TextDecoder | undefined;
      for await (const chunk of this.bytesOf(part)) {
        decoder ??= new TextDecoder(chunk[0] === 0xff ? "utf-16le" : "utf-8", { fatal: true });
        yield decoder.decode(chunk, { stream: true });
      }
    } catch (error) {
      throw damaged("workbook", error);
    }
  }

  private async *bytesOf(part: string): Bytes {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw new Error(`it lacks ${part}`);
    const stream = await new Promise<Readable>((resolve, reject) =>
      this.zip.openReadStream(entry, (error, opened) => (error ? reject(error) : resolve(opened))),
    );
    let checksum = 0;
    for await (const chunk of stream) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    // yauzl checks an entry's size, but not its checksum.
    if (checksum !== entry.crc32) throw new Error(`the checksum of ${part} is wrong`);
  }
}
