// What one line of a log says: whether it continues an entry, its level, and its other fields.

import type { Members } from "../records.js";
import { findTimestamp, type Timestamp } from "./timestamps.js";

/** Indented lines, and the unindented lines of stack traces in Java, Python, Go and PHP. */
const CONTINUATION =
  /^(?:\s|$|at \S|Caused by[: ]|Suppressed: |\.\.\. \d+ |Traceback \(|During handling of|The above exception|Stack trace:|#\d+ |goroutine \d+ \[|[\w.$]+\.\w*(?:Exception|Error)(?::|$)|[)\]}][,;]?$|End-Date: )/;

/** The parts of one PostgreSQL message, which repeat the timestamp. */
const DETAIL = /^[^:]{0,60}\b(?:DETAIL|HINT|STATEMENT|CONTEXT): {2}/;

export const continuesEntry = (line: string) => CONTINUATION.test(line);

export const isDetail = (line: string, stamp: Timestamp) => DETAIL.test(line.slice(stamp.end));

/** Terminal colours, which would otherwise run into the words next to them. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: an escape sequence begins with ESC
const COLOURS = /\x1b\[[\d;]*[mK]/g;

export const withoutColours = (line: string) =>
  line.includes("\x1b") ? line.replace(COLOURS, "") : line;

const LEVELS =
  "trace|verbose|debug|info|information|notice|note|warn|warning|error|err|severe|crit|critical|fatal|panic|alert|emerg|emergency";
const UPPER = `${LEVELS.toUpperCase()}|FINEST|FINER|FINE|TRC|VRB|DBG|INF|WRN|FTL|LOG(?=: )`;
/** In capitals a level may stand anywhere in a line's prefix. In lower case it must be marked. */
const CAPITAL_LEVEL = new RegExp(String.raw`(?<![\w/=-])(${UPPER})(?![\w/-]|\.\w)`);
const MARKED_LEVEL = new RegExp(
  String.raw`(?:[[<(|] ?(?:\w*[:.])?|\b(?:level|lvl|severity)="?)(${LEVELS})(?: *[\]>)|"]|(?<==\w+)\b)`,
  "i",
);
/** As the first word of a message, after at most a line number and a program's name. */
const LEADING_LEVEL = new RegExp(
  String.raw`^[\]\s,:|-]*(?:(?:\d+|npm) |(?:\S+ )?\S+: )?(${LEVELS})(?::|!|\s{2}|\t|(?<=^(?:\d+|npm) \w+) )`,
  "i",
);
/** glog's I0304, Ruby's "I, [", and Android's "I/Tag" or "123 456 I Tag". */
const LETTER_BEFORE = /^([DIWEF])(?:$|, \[)/;
const LETTER_AFTER = /^ +(?:\d+ +\d+ ([VDIWEF]) |([VDIWEF])\/)/;
const ABBREVIATIONS = new Map(
  Object.entries({
    v: "verbose",
    d: "debug",
    i: "info",
    w: "warning",
    e: "error",
    f: "fatal",
    trc: "trace",
    vrb: "verbose",
    dbg: "debug",
    inf: "info",
    wrn: "warning",
    err: "error",
    ftl: "fatal",
  }),
);
const SYSLOG_SEVERITIES = "emerg alert crit error warning notice info debug".split(" ");
const REDIS_LEVELS = new Map(
  Object.entries({ ".": "debug", "-": "verbose", "*": "notice", "#": "warning" }),
);
const PREFIX_LENGTH = 80;

/** The level of a line, in lower case. */
export function levelOf(line: string, stamp: Timestamp | undefined): string | undefined {
  const before = line.slice(0, stamp?.start ?? 0);
  const after = line.slice(stamp?.end ?? 0, (stamp?.end ?? 0) + PREFIX_LENGTH);
  const priority = /^<(\d{1,3})>/.exec(line)?.[1];
  if (priority) return SYSLOG_SEVERITIES[Number(priority) % 8];
  if (/^\d+:[MSCX] $/.test(before)) return REDIS_LEVELS.get(after[1]);
  const letter = LETTER_BEFORE.exec(before) ?? LETTER_AFTER.exec(after);
  const prefix = `${before} ${after}`;
  const [capital, marked] = [CAPITAL_LEVEL.exec(prefix), MARKED_LEVEL.exec(prefix)];
  const first = capital && marked && marked.index < capital.index ? marked : (capital ?? marked);
  const found = letter ?? LEADING_LEVEL.exec(after) ?? first;
  const level = (found?.[1] ?? found?.[2])?.toLowerCase();
  return level && (ABBREVIATIONS.get(level) ?? level);
}

const STARTS_WITH_LEVEL = new RegExp(String.raw`^\[?(?:${UPPER})\b`);

export const startsWithLevel = (line: string) => STARTS_WITH_LEVEL.test(line);

const CLIENT = /^(?:\S+:\d+ )?(\S+) \S+ \S+ \[$/;
const REQUEST = /^\] "(?:([A-Z]+) (\S+)[^"]*|(?:[^"\\]|\\.)*)" (\d{3}) (?:(\d{1,15})|-)/;
const SYSLOG = /^ (?:([\w.-]+) )?([\w./()@-]+)(?:\[\d+\])?: /;
const SYSLOG_5424 = /^ (\S+) (\S+) /;

/** The fields of a web server's access log or of syslog, or `undefined` for any other line. */
export function detailsOf(line: string, stamp: Timestamp): Members | undefined {
  const [before, after] = [line.slice(0, stamp.start), line.slice(stamp.end, stamp.end + 8192)];
  const request = REQUEST.exec(after);
  if (request) {
    const [, method, path, status, bytes] = request;
    const client = CLIENT.exec(before)?.[1];
    return { client, method, path, status: Number(status), bytes: bytes && Number(bytes) };
  }
  // syslog writes the month's name, or ISO 8601 with an offset.
  const { name, year, offset } = stamp.parts;
  const isSyslog = /^(<\d+>)?$/.test(before) && (name ? !year : offset !== undefined);
  const found = /^<\d+>1 $/.test(before) ? SYSLOG_5424.exec(after) : isSyslog && SYSLOG.exec(after);
  if (!found || startsWithLevel(after.slice(1))) return undefined;
  return { host: found[1], program: found[2] };
}

/** The share of lines that have a timestamp, leaving out comments and continuation lines. */
export function stampedShare(lines: readonly string[]): number {
  const own = lines.map(withoutColours).filter((line) => !continuesEntry(line) && line[0] !== "#");
  return own.filter(findTimestamp).length / Math.max(1, own.length);
}
