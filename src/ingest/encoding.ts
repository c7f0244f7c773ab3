// Bytes in any encoding → UTF-8 with LF line ends and no byte-order mark. Clean UTF-8 passes
// without a copy.

import { isAscii, isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import { quote } from "../util/errors.js";
import { asBuffer, LineEnds, peek } from "./bytes.js";
import { type Bytes, type Notify, occurrences, UnreadableError } from "./records.js";

const HEAD_BYTES = 1024;
const ASK =
  "name its encoding with --encoding, as in windows-1252, windows-1251, shift_jis, gbk or euc-kr";

/** Signs, in bytes read as Latin-1, that a text is not in Windows-1252. */
const NOT_WESTERN = new RegExp(
  [
    // Bytes that it does not use.
    "[\x81\x8d\x8f\x90\x9d]",
    // Whole words beyond ASCII: another script.
    "(?![\x80-\xa0\xab\xbb]{4})[\x80-\xa0\xab\xbb]?[\xa1-\xaa\xac-\xba\xbc-\xff]{4}",
    "[\x82\x83][^][\x82\x83]",
    // UTF-8.
    "[\xc2\xc3][\x80-\xbf]|[\xe0-\xef](?!\xa0)[\x80-\xbf]{2}|(?:[\xc4-\xdf][\x80-\xbf]){2}|\xf0\x9f",
  ].join("|"),
);

/** The standard name of an encoding, or `undefined` if this Node cannot decode it. */
export function encodingNamed(label: string): string | undefined {
  const aliases: Record<string, string> = {
    cp932: "shift_jis",
    cp936: "gbk",
    cp949: "euc-kr",
    cp950: "big5",
  };
  const name = label.toLowerCase().replace(/^utf16/, "utf-16");
  try {
    return new TextDecoder(Object.hasOwn(aliases, name) ? aliases[name] : name).encoding;
  } catch {
    return undefined;
  }
}

function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  if (start === "fffe0000" || start === "0000feff")
    throw new UnreadableError("this is UTF-32: save it as UTF-8");
  if (start.startsWith("efbbbf")) return "utf-8";
  return start.startsWith("fffe") ? "utf-16le" : start.startsWith("feff") ? "utf-16be" : undefined;
}

/** Without a mark, UTF-16 shows by the zero in every other byte of its ASCII. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [0, 0];
  const length = Math.min(head.length, HEAD_BYTES);
  for (let i = 0; i < length; i++) if (head[i] === 0) zeros[i % 2]++;
  const [least, most] = zeros.toSorted((a, b) => a - b);
  if (most >= 2 && most > length / 16 && least * 8 < most)
    return zeros[1] === most ? "utf-16le" : "utf-16be";
  if (least >= 4 && least > length / 200 && !isUtf8(head.subarray(0, wholeCharacters(head)))) {
    throw new UnreadableError("this is binary data, not text");
  }
  return undefined;
}

/** The encoding that an HTML page declares. A declaration that reads as ASCII is not UTF-16. */
function declaredEncoding(head: Buffer): string | undefined {
  const start = head.toString("latin1", 0, 4 * HEAD_BYTES);
  const label = /<(?:meta\s[^<>]*?charset|\?xml\s[^<>]*?encoding)\s*=\s*["']?([\w-]+)/i.exec(
    start,
  )?.[1];
  const name = label && encodingNamed(label);
  // Editors convert a page to UTF-8 and leave its declaration. Text in a legacy encoding is almost
  // never valid UTF-8, so valid UTF-8 overrules the declaration.
  const stale = !isAscii(head) && isUtf8(head.subarray(0, wholeCharacters(head)));
  return name && !name.startsWith("utf-") && !stale ? name : undefined;
}

/** The length of `bytes` without a last UTF-8 character that is incomplete. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back];
    if (byte >= 0xc0)
      return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - back : bytes.length;
    if (byte < 0x80) break;
  }
  return bytes.length;
}

interface Decoding {
  /** The user's choice, which only a byte-order mark overrules. */
  readonly encoding?: string;
  readonly isHtml?: boolean;
  /** A log may hold any bytes, so a few that fit no encoding do not make it unreadable. */
  readonly isLog?: boolean;
  readonly notify: Notify;
}

/** A file's bytes as UTF-8. It detects the encoding on the way, and can be iterated once. */
export class Text implements Bytes {
  /** Whether bytes that are not UTF-8 were passed on. The reader refuses the records with them. */
  damaged = false;
  private readonly lineEnds = new LineEnds();
  /** Set for any encoding but UTF-8. */
  private decoder: TextDecoder | undefined;
  /** `open` until something shows the encoding, and `western` once Windows-1252 is assumed. */
  private state: "open" | "known" | "western" = "open";
  /** The lines so far. They are counted only while a message about the encoding is possible. */
  private lines = 0;

  constructor(
    private readonly chunks: Bytes,
    private readonly how: Decoding,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    const { how } = this;
    const { head, all } = await peek(this.chunks, how.isHtml ? 64 * HEAD_BYTES : HEAD_BYTES);
    const marked = markedEncoding(head);
    const known =
      marked ??
      how.encoding ??
      unmarkedUtf16(head) ??
      (how.isHtml ? declaredEncoding(head) : undefined);
    if (known) this.state = "known";
    if (known && known !== "utf-8") this.decoder = new TextDecoder(known, { fatal: true });
    let skip = marked === "utf-8" ? 3 : 0;
    let begun: Buffer = Buffer.alloc(0);
    for await (const chunk of all) {
      const bytes =
        begun.length > 0 ? Buffer.concat([begun, chunk]) : asBuffer(chunk).subarray(skip);
      const end = wholeCharacters(bytes);
      [skip, begun] = [0, bytes.subarray(end)];
      yield this.convert(bytes.subarray(0, end));
    }
    yield this.convert(begun);
    this.decode(undefined);
  }

  private convert(bytes: Buffer): Buffer {
    if (!this.decoder && !isAscii(bytes)) this.classify(bytes);
    if (this.state === "western") this.checkWestern(bytes);
    const converted = this.lineEnds.convert(this.decoder ? Buffer.from(this.decode(bytes)) : bytes);
    if (this.state !== "known" || this.decoder) this.lines += occurrences(converted, 10);
    return converted;
  }

  private classify(bytes: Buffer): void {
    if (isUtf8(bytes)) {
      this.state = "known";
    } else if (
      this.state === "known" ||
      isMostlyUtf8(bytes) ||
      (this.how.isLog && hasStrayBytes(bytes))
    ) {
      this.state = "known";
      this.damaged = true;
    } else {
      this.state = "western";
      this.decoder = new TextDecoder("windows-1252");
      this.checkWestern(bytes);
      const at = bytes.findIndex((byte) => byte >= 0x80);
      const word = /\S*$/.exec(bytes.toString("latin1", Math.max(0, at - 12), at))?.[0] ?? "";
      const sample = quote(word + this.decode(bytes.subarray(at, at + 12)).split(/[ \t\r\n]/)[0]);
      this.how.notify(
        `not UTF-8, so read as Windows-1252, as in ${sample}. If that looks wrong, give --encoding`,
        this.lineAt(bytes, at),
      );
    }
  }

  private checkWestern(bytes: Buffer): void {
    const at = bytes.toString("latin1").search(NOT_WESTERN);
    if (at >= 0)
      throw new UnreadableError(
        `the file is neither UTF-8 nor Windows-1252: ${ASK}`,
        this.lineAt(bytes, at),
      );
  }

  private lineAt(bytes: Buffer, at: number): number {
    return this.lines + 1 + (bytes.toString("latin1", 0, at).match(/\r\n?|\n/g)?.length ?? 0);
  }

  /**
   * `undefined` ends the text. Bytes are always decoded as a stream, since Node 20 otherwise takes
   * Windows-1252 for Latin-1.
   */
  private decode(bytes: Buffer | undefined): string {
    const { decoder } = this;
    try {
      return decoder?.decode(bytes, { stream: bytes !== undefined }) ?? "";
    } catch {
      const before = new TextDecoder(decoder?.encoding)
        .decode(bytes, { stream: true })
        .split("\ufffd")[0];
      const line = this.lines + 1 + occurrences(before, "\n");
      throw new UnreadableError(
        `the file is cut short, or is not ${decoder?.encoding}: ${ASK}`,
        line,
      );
    }
  }
}

/** Whether under one byte in a hundred is beyond ASCII, and those few are not Windows-1252. */
function hasStrayBytes(bytes: Buffer): boolean {
  const text = bytes.toString("latin1");
  return NOT_WESTERN.test(text) && (text.match(/[\x80-\xff]/g)?.length ?? 0) * 100 < text.length;
}

/** Tells UTF-8 with a few stray bytes from a legacy text in which some bytes happen to pair up. */
function isMostlyUtf8(bytes: Buffer): boolean {
  const text = bytes.toString();
  const stray = occurrences(text, "\ufffd");
  return (text.match(/[\x80-\ufffc]/g)?.length ?? 0) >= 2 * stray;
}
