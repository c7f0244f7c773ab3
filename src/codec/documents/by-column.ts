// Lays the records of a deflated block out by column, so that like values stand together. Logs and
// tables then compress far better. No character below U+0004 occurs in JSON, so four serve as
// marks:
//
//   text      for each section: SECTION, then its items, with ITEM between them
//   sections  the templates; each record's template, by number; then each column's values
//   template  a record with HOLE in the place of each number, and of each string that is no name
//
// Holes that follow the same text, counted from the hole before, share a column. Columns are
// numbered in the order in which the templates first have them. A value is one of:
//
//   HOLE and a whole number   the column's value before, with that added to its last 15 digits
//   any other text            itself. QUOTE and a character c stand for the record's value c − 48

const [ITEM, HOLE, QUOTE, SECTION] = ["\0", "\x01", "\x02", "\x03"];
/** A text that begins with this byte is laid out by column. */
export const BY_COLUMN = 3;

const FIRST_QUOTED = 48;
const MAX_QUOTED = 64;
/** A shorter value is not worth a quote. */
const MIN_QUOTED_LENGTH = 3;
/** So many digits are always a safe integer. */
const COUNTED_DIGITS = 15;
const MAX_COUNTER_LENGTH = 256;

const isDigit = (code: number) => code >= 48 && code <= 57;

/** The last digits of a value as one number, whatever stands between them. */
function counterOf(value: string): number {
  let counter = 0;
  for (let at = value.length - 1, digits = 0, scale = 1; at >= 0 && digits < COUNTED_DIGITS; at--) {
    const code = value.charCodeAt(at);
    if (!isDigit(code)) continue;
    counter += (code - 48) * scale;
    scale *= 10;
    digits++;
  }
  return counter;
}

/** The value with other last digits. */
function withCounter(value: string, counter: number): string {
  let [tail, rest, at] = ["", counter, value.length];
  for (let digits = 0; at > 0 && digits < COUNTED_DIGITS; ) {
    if (!isDigit(value.charCodeAt(--at))) tail = value[at] + tail;
    else [tail, rest, digits] = [(rest % 10) + tail, Math.floor(rest / 10), digits + 1];
  }
  return value.slice(0, at) + tail;
}

/** The column as differences, if those repeat more than its values do, as with times and ids. */
function asDifferences(values: string[]): string[] {
  const differences = values.map((value, i) => {
    const before = values[i - 1];
    if (before?.length !== value.length || value.length > MAX_COUNTER_LENGTH) return value;
    if (value.includes(QUOTE)) return value;
    const counter = counterOf(value);
    const follows = value === before || withCounter(before, counter) === value;
    return follows ? HOLE + (counter - counterOf(before)) : value;
  });
  return 2 * new Set(differences).size < new Set(values).size ? differences : values;
}

/** Quotes the other values in the longest, since a log's line repeats the fields taken from it. */
function quoteInLongest(values: string[]): void {
  const longest = values.reduce(
    (best, value, i) => (value.length > values[best].length ? i : best),
    0,
  );
  const others = [...values.keys()]
    .filter((i) => i !== longest && i < MAX_QUOTED && values[i].length >= MIN_QUOTED_LENGTH)
    .sort((a, b) => values[b].length - values[a].length);
  for (const i of others) {
    const text = values[longest];
    const at = text.indexOf(values[i]);
    if (at < 0 || text[at - 1] === QUOTE) continue;
    const quote = QUOTE + String.fromCharCode(FIRST_QUOTED + i);
    values[longest] = text.slice(0, at) + quote + text.slice(at + values[i].length);
  }
}

/** Gives each hole of a template its column, and adds columns that are new. */
function columnsOf<T>(between: readonly string[], columns: Map<string, T>, make: () => T): T[] {
  return between.slice(0, -1).map((before) => {
    if (!columns.has(before)) columns.set(before, make());
    return columns.get(before) as T;
  });
}

/** Takes records that each end with a zero byte. */
export function layOutByColumn(records: string): string {
  const templates = new Map<string, { number: number; columns: string[][] }>();
  const columns = new Map<string, string[]>();
  const numbers = records
    .split(ITEM)
    .slice(0, -1)
    .map((record) => {
      const values: string[] = [];
      const text = record.replace(
        /"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?|-?\d[\d.eE+-]*/g,
        (token, string: string | undefined, colon: string | undefined) => {
          if (colon) return token;
          values.push(string ?? token);
          return string === undefined ? HOLE : `"${HOLE}"`;
        },
      );
      let template = templates.get(text);
      if (!template) {
        template = {
          number: templates.size,
          columns: columnsOf(text.split(HOLE), columns, () => []),
        };
        templates.set(text, template);
      }
      quoteInLongest(values);
      for (const [i, value] of values.entries()) template.columns[i].push(value);
      return template.number;
    });
  const sections = [[...templates.keys()], numbers, ...Array.from(columns.values(), asDifferences)];
  return sections.map((items) => SECTION + items.join(ITEM)).join("");
}

interface StoredColumn {
  /** For a difference, the last whole value before it. */
  readonly values: string[];
  /** For a difference, the value's last digits. Otherwise NaN. */
  readonly counters: Float64Array;
  taken: number;
}

function readColumn(section: string | undefined): StoredColumn {
  if (section === undefined) throw new RangeError("a block has too few columns");
  const values = section.split(ITEM);
  const counters = new Float64Array(values.length).fill(Number.NaN);
  for (let i = 0; i < values.length; i++) {
    if (values[i][0] !== HOLE) continue;
    if (i === 0) throw new RangeError("a column begins with a difference");
    const before = Number.isNaN(counters[i - 1]) ? counterOf(values[i - 1]) : counters[i - 1];
    counters[i] = before + Number(values[i].slice(1));
    if (!(Number.isSafeInteger(counters[i]) && counters[i] >= 0))
      throw new RangeError("a column has an impossible difference");
    values[i] = values[i - 1];
  }
  return { values, counters, taken: 0 };
}

/** The records of a block that is laid out by column. Each is put together when it is asked for. */
export class RecordsByColumn {
  readonly byteLength: number;
  private readonly templates: { between: string[]; columns: StoredColumn[] }[];
  /** The rows that each record's values have in their columns, record after record. */
  private readonly rows: number[] = [];
  private readonly firstRows: number[] = [];

  constructor(text: string, docs: number) {
    const [, texts = "", numbers = "", ...sections] = text.split(SECTION);
    const columns = new Map<string, StoredColumn>();
    const templates = texts.split(ITEM).map((template) => {
      const between = template.split(HOLE);
      const next = () => readColumn(sections[columns.size]);
      return { between, columns: columnsOf(between, columns, next) };
    });
    this.templates = numbers.split(ITEM).map((number) => {
      const template = templates[Number(number)];
      if (!template) throw new RangeError("a record has no template");
      this.firstRows.push(this.rows.length);
      for (const column of template.columns) {
        if (column.taken === column.values.length) throw new RangeError("a column is too short");
        this.rows.push(column.taken++);
      }
      return template;
    });
    const isUsedUp = [...columns.values()].every(({ taken, values }) => taken === values.length);
    if (this.templates.length !== docs || columns.size !== sections.length || !isUsedUp)
      throw new RangeError("a block's columns do not fit its documents");
    this.byteLength = 2 * text.length + 48 * this.rows.length + 16 * docs;
  }

  record(index: number): string {
    const { between, columns } = this.templates[index];
    const values = columns.map(({ values, counters }, i) => {
      const row = this.rows[this.firstRows[index] + i];
      return Number.isNaN(counters[row]) ? values[row] : withCounter(values[row], counters[row]);
    });
    let record = between[0];
    for (const [i, value] of values.entries()) {
      const [start, ...quotes] = value.split(QUOTE);
      if (quotes.length > MAX_QUOTED) throw new RangeError("a value has too many quotes");
      record += start;
      for (const quote of quotes) {
        const quoted = values[quote.charCodeAt(0) - FIRST_QUOTED];
        if (quoted === undefined) throw new RangeError("a value quotes none of its record");
        record += quoted + quote.slice(1);
      }
      record += between[i + 1];
    }
    return record;
  }
}
