// Finds the timestamp near the start of a log line, in the spellings of common programs.

import { parseDate } from "../../schema/values.js";
import type { DateOrder } from "../options.js";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const MONTH = `(?<name>${MONTHS.join("|")})`;
const FRACTION = String.raw`(?:[.,](?<fraction>\d{1,9})|:(?<millis>\d{1,3})(?![\d:]))?`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d?):(?<second>\d\d?)${FRACTION}(?: ?(?<half>[AP]M)\b)?`;

/** Abbreviations that stand for one offset wherever they are used. CST and IST do not. */
const ZONES = new Map(
  Object.entries({
    Z: "Z",
    UTC: "Z",
    GMT: "Z",
    WET: "Z",
    WEST: "+01:00",
    CET: "+01:00",
    CEST: "+02:00",
    EET: "+02:00",
    EEST: "+03:00",
    MSK: "+03:00",
    JST: "+09:00",
    KST: "+09:00",
    AEST: "+10:00",
    AEDT: "+11:00",
    EST: "-05:00",
    EDT: "-04:00",
    CDT: "-05:00",
    MST: "-07:00",
    MDT: "-06:00",
    PST: "-08:00",
    PDT: "-07:00",
  }),
);
const OFFSET = String.raw`[+-](?:0\d|1[0-4])(?::?[0134][05])?(?![\d:])`;
const ZONE = String.raw`(?: ?(?:GMT|UTC)?(?<offset>${OFFSET})| ?(?<zone>Z|UTC|[A-Z]{1,3}T|MSK)\b)?`;

const PATTERNS = [
  // 2024-03-04T13:00:00.123Z, 2024/03/04 13:00:00, 2024-03-04  13:00:00,123
  String.raw`\b(?<year>\d{4})[-/.:](?<month>\d\d?)[-/.:](?<day>\d\d?)(?:[T_:-]| - |,?\s{1,2})${CLOCK}${ZONE}`,
  // Web servers, Redis, Tomcat and PHP: 04/Mar/2024:13:00:00 +0100, 04 Mar 2024 13:00:00.123
  String.raw`\b(?<day>\d\d?)[-/ ]${MONTH}[-/ ](?<year>\d{4})[: ]${CLOCK}${ZONE}`,
  // java.util.logging: Mar 04, 2024 1:00:00 PM
  String.raw`\b${MONTH}[- ] ?(?<day>\d\d?)(?:,? (?=\d{4})|-)(?<year>\d{4}|\d\d),? ${CLOCK}${ZONE}`,
  // ctime, as in Apache's error log: Mon Mar  4 13:00:00 2024
  String.raw`\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) ${MONTH} {1,2}(?<day>\d\d?) ${CLOCK}${ZONE} (?<year>\d{4})\b`,
  // syslog: Mar  4 13:00:00
  String.raw`\b${MONTH} {1,2}(?<day>\d\d?) ${CLOCK}`,
  // 04.03.2024 13:00:00, 3/4/2024 1:00:00 PM, and Spark's 24/03/04 13:00:00
  String.raw`\b(?<first>\d\d?)(?<mark>[-/.])(?<middle>\d\d?)\k<mark>(?<last>\d{4}|\d\d)(?: - |[,:-]?\s?)${CLOCK}${ZONE}`,
  // 2024-03-04-13.00.00.123456
  String.raw`\b(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)[- T](?<hour>\d\d)\.(?<minute>\d\d)\.(?<second>\d\d)${FRACTION}`,
  // 20240304-13:00:00:123, and glog with a year: I20240304 13:00:00.123456
  String.raw`(?:\b|(?<=^[IWEF]))(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)[-T ]${CLOCK}${ZONE}`,
  // Hadoop's 240304 130000, and MySQL's 240304 13:00:00
  String.raw`^(?<year>\d\d)(?<month>[01]\d)(?<day>[0-3]\d) {1,2}(?<hour>\d\d?):?(?<minute>\d\d):?(?<second>\d\d)\b`,
  // glog's I0304 13:00:00.123456, and Android's 03-04 13:00:00.123
  String.raw`(?<=^[IWEF[]?)(?<month>[01]\d)[-./]?(?<day>[0-3]\d) ${CLOCK}`,
  // 2024-03-04 13:00
  String.raw`(?<=^\[?)(?<year>\d{4})[-/](?<month>\d\d)[-/](?<day>\d\d)[T ](?<hour>\d\d):(?<minute>\d\d)\b${ZONE}`,
  // Seconds or milliseconds since 1970, as Squid, Nagios and auditd write them.
  String.raw`(?<=^\[?|audit\()(?<epoch>1\d{9})(?:\.?(?<fraction>\d{3,9}))?\b`,
  // No date: a time of day, or the kernel's seconds since boot.
  String.raw`^\[?\d\d:\d\d:\d\d\b|^\[ *\d+\.\d{3,6}\]`,
].map((source) => new RegExp(source));

/** A timestamp further into a line than this is part of the message. */
const MAX_PREFIX = 120;
const MAX_LENGTH = 45;
const DAY_MS = 86_400_000;

export interface Timestamp {
  readonly start: number;
  readonly end: number;
  readonly parts: Readonly<Record<string, string | undefined>>;
}

/** The leftmost timestamp of a line. */
export function findTimestamp(line: string): Timestamp | undefined {
  const text = line.slice(0, MAX_PREFIX + MAX_LENGTH);
  let best: RegExpExecArray | undefined;
  for (const pattern of PATTERNS) {
    const match = pattern.exec(text);
    if (match && match.index < (best?.index ?? MAX_PREFIX)) best = match;
    if (best && best.index <= 1) break;
  }
  return best && { start: best.index, end: best.index + best[0].length, parts: best.groups ?? {} };
}

/** Whether the date is all digits with no year in front, so that its order has to be settled. */
export const needsOrder = ({ parts }: Timestamp) => parts.first !== undefined;

export const lacksYear = ({ parts }: Timestamp) => parts.day !== undefined && !parts.year;

const two = (number: string | number = 0) => String(number).padStart(2, "0");

function dateParts({ parts }: Timestamp, order: DateOrder | undefined): (string | undefined)[] {
  const { first, middle, last, name } = parts;
  if (first === undefined)
    return [parts.year, name ? String(MONTHS.indexOf(name) + 1) : parts.month, parts.day];
  if (order === "ymd") return last?.length === 2 ? [first, middle, last] : [];
  return order === "dmy" ? [last, middle, first] : order === "mdy" ? [last, first, middle] : [];
}

/**
 * The timestamp in ISO 8601, or `undefined` if it holds no valid date. One without a year gets the
 * latest year that does not put it after `written`, the time when the file was last written.
 */
export function isoTime(
  stamp: Timestamp,
  order: DateOrder | undefined,
  written: number,
): string | undefined {
  const { epoch, hour, minute, second, half, millis, offset, zone } = stamp.parts;
  const digits = stamp.parts.fraction ?? millis?.padStart(3, "0");
  const fraction = digits ? `.${digits}` : "";
  if (epoch) return `${new Date(Number(epoch) * 1000).toISOString().slice(0, 19)}${fraction}Z`;
  const [year, month, day] = dateParts(stamp, order);
  if (day === undefined) return undefined;
  const hours = half ? (Number(hour) % 12) + (half === "PM" ? 12 : 0) : hour;
  const suffix = offset?.replace(/^(.\d\d):?(\d\d)?$/, (_, h, m = "00") => `${h}:${m}`);
  const clock = `${two(hours)}:${two(minute)}:${two(second)}${fraction}`;
  const rest = `-${two(month)}-${two(day)}T${clock}${suffix ?? ZONES.get(zone ?? "") ?? ""}`;
  if (year) {
    const century = year.length === 4 ? "" : Number(year) < 69 ? "20" : "19";
    const iso = `${century}${two(year)}${rest}`;
    return parseDate(iso) === undefined ? undefined : iso;
  }
  // The log's clock may be a day ahead of UTC, and 29 February may lie eight years back.
  const latest = written + DAY_MS;
  const thisYear = new Date(latest).getUTCFullYear();
  for (let candidate = thisYear; candidate >= thisYear - 8; candidate--) {
    if (Number(parseDate(`${candidate}${rest}`)) <= latest) return `${candidate}${rest}`;
  }
  return undefined;
}
