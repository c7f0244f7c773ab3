// A plain log → one document for each entry: a line, with any stack trace that follows it.

import { ParsedDocument } from "../../schema/prepare.js";
import { MAX_DOCUMENT_BYTES } from "../../schema/record.js";
import { quote } from "../../util/errors.js";
import { crc32 } from "../../util/platform.js";
import { asBuffer, peek } from "../bytes.js";
import type { Input } from "../inputs/input.js";
import { DATE_ORDERS, type DateOrder, type ReadOptions } from "../options.js";
import { Pending } from "../pending.js";
import { type Bytes, type Members, type Notify, type SourceRecord, TOO_LARGE } from "../records.js";
import {
  continuesEntry,
  detailsOf,
  isDetail,
  levelOf,
  stampedShare,
  startsWithLevel,
  withoutColours,
} from "./lines.js";
import { findTimestamp, isoTime, lacksYear, needsOrder, type Timestamp } from "./timestamps.js";

const HEAD_BYTES = 64 * 1024;
/** Output that goes on without a timestamp for longer than this continues in a new entry. */
const MAX_ENTRY_LINES = 2000;
/** A log with a smaller share of timestamps in its first lines is read line by line. */
const MIN_STAMPED_SHARE = 0.1;
const NEWLINE = 10;
const PROSE = ["message"];

export interface LogContext {
  readonly input: Input;
  readonly options: ReadOptions;
  readonly notify: Notify;
  warn(message: string): void;
  isDamaged(): boolean;
}

interface Entry {
  readonly line: number;
  readonly stamp: Timestamp | undefined;
  readonly lines: string[];
  length: number;
}

/** The only order in which all the dates of the first lines are valid and not in the future. */
function settleOrder(lines: readonly string[], written: number): DateOrder | undefined {
  const stamps = lines.flatMap((line) => findTimestamp(line) ?? []).filter(needsOrder);
  const valid = DATE_ORDERS.filter((order) =>
    stamps.every((stamp) => {
      const time = isoTime(stamp, order, written);
      return time !== undefined && Date.parse(time.slice(0, 10)) < written + 86_400_000;
    }),
  );
  if (stamps.length === 0 || valid.length === 0) return undefined;
  if (valid.length === 1) return valid[0];
  // Dots are written with the day first. Spark writes yy/MM/dd, followed by a level.
  if (stamps[0].parts.mark === "." && valid.includes("dmy")) return "dmy";
  const isSpark = lines.some((line) =>
    /^\d\d\/\d\d\/\d\d \d\d:\d\d:\d\d [A-Z]{4,5} \S+: /.test(line),
  );
  return isSpark && valid.includes("ymd") ? "ymd" : undefined;
}

/** Groups lines into entries, and turns each finished entry into a record. */
class EntryReader {
  readonly records: SourceRecord[] = [];
  private line = 0;
  private entry: Entry | undefined;
  /** Whether entries begin with timestamps, so that a line without one continues an entry. */
  private readonly isStamped: boolean;
  private readonly order: DateOrder | undefined;
  private readonly written: number;
  /** That of the first entry with a time, which tells this log from others of the same name. */
  private checksum: string | undefined;
  private inTraceback = false;
  private toldOfOrder = false;

  constructor(
    head: readonly string[],
    private readonly context: LogContext,
  ) {
    this.written = context.input.stored?.modified ?? Date.now();
    this.isStamped = stampedShare(head) >= MIN_STAMPED_SHARE;
    this.order = context.options.dateOrder ?? settleOrder(head.slice(0, 500), this.written);
  }

  addLine(raw: string): void {
    const text = withoutColours(raw).trimEnd();
    const line = ++this.line;
    const { entry } = this;
    const isContinuation = continuesEntry(text);
    const stamp = isContinuation && entry ? undefined : findTimestamp(text);
    const continues = entry && (isContinuation || this.continues(entry, text, stamp));
    // Python ends a traceback with the exception, on the first line that is not indented.
    if (!/^\s/.test(text)) this.inTraceback = text.startsWith("Traceback (");
    const fits = entry && entry.length + text.length < MAX_DOCUMENT_BYTES / 8;
    if (continues && fits && entry.lines.length < MAX_ENTRY_LINES) {
      entry.lines.push(text);
      entry.length += text.length + 1;
      return;
    }
    this.endEntry();
    if (text !== "") this.entry = { line, stamp, lines: [text], length: text.length };
  }

  skipLongLine(): void {
    this.endEntry();
    this.records.push({ line: ++this.line, problem: TOO_LARGE });
  }

  endEntry(): void {
    const { entry } = this;
    if (!entry) return;
    this.entry = undefined;
    const { line, stamp, lines } = entry;
    const { id: file } = this.context.input;
    const details = stamp && detailsOf(lines[0], stamp);
    const time = stamp && this.timeOf(stamp, entry);
    const fields: Members = {
      id: this.idOf(entry, time !== undefined),
      time,
      level: details?.status ? undefined : levelOfEntry(entry),
      ...details,
      message: lines.length === 1 ? lines[0] : lines.join("\n").trimEnd(),
      file,
      line,
    };
    const doc: Members = {};
    for (const name in fields) if (fields[name] !== undefined) doc[name] = fields[name];
    this.records.push({ line, doc: new ParsedDocument(doc), prose: PROSE });
  }

  private continues(entry: Entry, text: string, stamp: Timestamp | undefined): boolean {
    if (stamp) return isDetail(text, stamp);
    // java.util.logging puts the level and the message on the line after the time.
    if (startsWithLevel(text))
      return entry.stamp !== undefined && entry.lines.length === 1 && !levelOfEntry(entry);
    if (text.startsWith('{"')) return false;
    return this.inTraceback || (this.isStamped && entry.stamp !== undefined);
  }

  /**
   * Adding a log again, after it has grown, replaces the entries that were added before. The
   * checksum keeps a rotated log of the same name from replacing different entries. Entries share
   * one where they can, so that their ids compress.
   */
  private idOf({ line, lines }: Entry, hasTime: boolean): string | undefined {
    const { input, options } = this.context;
    if (input.id === undefined || options.id === false) return undefined;
    const checksum = this.checksum ?? crc32(Buffer.from(lines[0])).toString(16).padStart(8, "0");
    if (hasTime) this.checksum = checksum;
    return `${input.id}:${checksum}:${line}`;
  }

  private timeOf(stamp: Timestamp, { line, lines }: Entry): string | undefined {
    const { notify, warn } = this.context;
    const time = isoTime(stamp, this.order, this.written);
    if (time && lacksYear(stamp)) {
      warn(
        "the log's times have no year, so they are taken to lie in the year before the file was last written",
      );
    } else if (!time && needsOrder(stamp) && !this.toldOfOrder) {
      this.toldOfOrder = true;
      const date = quote(lines[0].slice(stamp.start, stamp.end));
      notify(
        `the order of day and month in ${date} is not clear, so such entries have no "time". Give --date-order dmy, mdy or ymd`,
        line,
      );
    }
    return time;
  }
}

function levelOfEntry({ lines: [first, second], stamp }: Entry): string | undefined {
  const level = levelOf(first, stamp);
  return level ?? (second && startsWithLevel(second) ? levelOf(second, undefined) : undefined);
}

/** Reads UTF-8 with LF line ends, a batch for each chunk. */
export async function* readLog(chunks: Bytes, context: LogContext): AsyncGenerator<SourceRecord[]> {
  const { head, all } = await peek(chunks, HEAD_BYTES);
  const reader = new EntryReader(head.toString("utf8", 0, HEAD_BYTES).split("\n", 1000), context);
  const pending = new Pending();
  const hold = (bytes: Uint8Array) => {
    if (pending.add(bytes)) reader.skipLongLine();
  };
  const endLine = () => {
    const bytes = pending.take();
    if (bytes) reader.addLine(asBuffer(bytes).toString());
  };
  for await (const chunk of all) {
    const [first, last] = [chunk.indexOf(NEWLINE), chunk.lastIndexOf(NEWLINE)];
    if (first >= 0) {
      hold(chunk.subarray(0, first));
      endLine();
    }
    if (last > first) {
      const lines = asBuffer(chunk).toString("utf8", first + 1, last);
      for (const line of lines.split("\n")) reader.addLine(line);
    }
    hold(chunk.subarray(last + 1));
    yield reader.records.splice(0);
  }
  endLine();
  reader.endEntry();
  yield reader.records;
  // A log holds whatever its program was sent, so a stray byte is no reason to refuse an entry.
  if (context.isDamaged()) context.notify("bytes that are not UTF-8 are stored as U+FFFD");
}
