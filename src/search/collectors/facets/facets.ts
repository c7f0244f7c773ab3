import { type Fields, ID_FIELD } from "../../../schema/schema.js";
import { VALUE_TYPES } from "../../../schema/values.js";
import { DURATION, parseDuration } from "../../../util/duration.js";
import { InvalidInputError, quote } from "../../../util/errors.js";
import { checkOptions, is, isRecord, type Rules, rule } from "../../../util/options.js";
import { columnFor, type FieldType, showValue, typeFor } from "../../fields.js";
import {
  type Counter,
  HistogramCounter,
  MAX_BUCKETS,
  type NumberRange,
  RangeCounter,
  StatsCounter,
  ValueCounter,
} from "./counters.js";
import {
  CALENDAR_UNITS,
  type CalendarUnit,
  calendarIntervals,
  fixedIntervals,
  type Intervals,
} from "./intervals.js";

const MAX_FACETS = 64;
const MAX_RANGES = 1000;

/** The values from `from` up to, but without, `to`. Ranges may overlap. */
export interface FacetRange {
  from?: number | string | Date;
  to?: number | string | Date;
  /** The bucket's `value`. The default is such as `10..20`. */
  name?: string;
}

/**
 * Counts the top values of a field, unless `ranges`, `interval` or `stats` asks for something else.
 */
export interface Facet {
  /** A keyword, number, date or boolean field. The default is the facet's name. */
  field?: string;
  /** How many top values to return. The default is 10. */
  limit?: number;
  /** Top values come by falling `count` (the default) or by rising `value`. */
  order?: "count" | "value";
  /** Counts only the keywords that begin with this. */
  prefix?: string;
  /** One bucket for each range of a number or date field. */
  ranges?: readonly FacetRange[];
  /**
   * A histogram: a width for numbers; for dates a unit of the calendar, or a fixed duration such as
   * `"15m"`.
   */
  interval?: number | CalendarUnit | (string & {});
  /**
   * Whose calendar and clocks a date histogram follows, such as `Europe/Stockholm`. The default is
   * UTC.
   */
  timeZone?: string;
  /**
   * Leaves out top values and histogram buckets with fewer matches. By default a histogram keeps
   * its empty ones.
   */
  minCount?: number;
  /** Adds the minimum, maximum, sum and mean of a number or date field. */
  stats?: boolean;
}

/** A list of fields, for the top values of each, or facets by the names to return them under. */
export type Facets = readonly string[] | Readonly<Record<string, Facet>>;

const FACET_RULES: Rules<Facet> = {
  field: is.string,
  limit: is.integer(1, MAX_BUCKETS),
  order: is.oneOf("count", "value"),
  prefix: is.string,
  ranges: rule(
    `a list of 1 to ${MAX_RANGES} objects`,
    (value) =>
      Array.isArray(value) &&
      value.length > 0 &&
      value.length <= MAX_RANGES &&
      value.every(isRecord),
  ),
  interval: is.checkedLater,
  timeZone: is.string,
  minCount: is.integer(0),
  stats: is.boolean,
};

/** One facet with its options checked. Its counters hold state, so a plan serves one search. */
export interface FacetPlan {
  readonly name: string;
  readonly field: string;
  /** The column with the field's values. */
  readonly column: string;
  readonly counters: readonly Counter[];
}

function rangeOf(where: string, type: "number" | "date", range: FacetRange): NumberRange {
  const { expected, convert } = VALUE_TYPES[type];
  const end = rule(expected, (value) => convert(value) !== undefined);
  checkOptions(`${where}, range`, range, { from: end, to: end, name: is.string });
  const [from, to] = [range.from, range.to].map((given) => convert(given) as number | undefined);
  if (from !== undefined && to !== undefined && from > to) {
    throw new InvalidInputError(`${where}: the range ${quote(range)} ends before it begins`);
  }
  const [start, stop] = [from, to].map((edge) =>
    edge === undefined ? edge : (showValue(type, edge) as number | string),
  );
  const value = range.name ?? `${start ?? ""}..${stop ?? ""}`;
  return {
    from: from ?? Number.NEGATIVE_INFINITY,
    to: to ?? Number.POSITIVE_INFINITY,
    shown: {
      value,
      ...(start !== undefined && { from: start }),
      ...(stop !== undefined && { to: stop }),
    },
  };
}

function intervalsOf(where: string, type: FieldType, { interval, timeZone }: Facet): Intervals {
  const unit = CALENDAR_UNITS.find((name) => name === interval);
  if (unit && type === "date") return calendarIntervals(unit, timeZone);
  const width =
    type === "date" && DURATION.accepts(interval) ? parseDuration(interval as string) : interval;
  if (
    typeof width !== "number" ||
    !Number.isFinite(width) ||
    width <= 0 ||
    (type === "date" && width < 1)
  ) {
    const expected =
      type === "date"
        ? `${CALENDAR_UNITS.join(", ")}, or a duration such as "15m"`
        : "a number above 0";
    throw new InvalidInputError(`${where}: "interval" must be ${expected}, not ${quote(interval)}`);
  }
  if (timeZone !== undefined)
    throw new InvalidInputError(`${where}: "timeZone" needs an interval such as "day"`);
  return fixedIntervals(width);
}

/** What each kind of facet takes, besides `field` and `stats`. */
const KINDS = {
  ranges: ["ranges"],
  histogram: ["interval", "timeZone", "minCount"],
  "top values": ["limit", "order", "prefix", "minCount"],
};

const isOfDates = ({ interval, ranges = [] }: Facet) =>
  [interval, ...ranges.flatMap(({ from, to }) => [from, to])].some(
    (given) => given !== undefined && typeof given !== "number",
  );

function planFacet(name: string, facet: Facet, fields: Fields): FacetPlan {
  const where = `facet ${quote(name)}`;
  checkOptions(where, facet, FACET_RULES);
  const { field = name, stats, ...rest } = facet;
  const { limit = 10, order, prefix, ranges, interval, minCount = 0 } = rest;
  const given = Object.entries(rest).flatMap(([option, value]) =>
    value === undefined ? [] : option,
  );
  const kind = ranges ? "ranges" : interval !== undefined ? "histogram" : "top values";
  const stray = given.find((option) => !KINDS[kind].includes(option));
  if (stray)
    throw new InvalidInputError(`${where}: ${quote(stray)} does not apply to a facet of ${kind}`);
  if (field === ID_FIELD)
    throw new InvalidInputError(
      `${where}: every document has an id of its own, so there is nothing to count`,
    );

  const type =
    stats || kind !== "top values"
      ? typeFor(
          `make ${kind === "top values" ? "statistics" : kind === "ranges" ? kind : "a histogram"} of`,
          fields,
          field,
          // A json name may hold both numbers and dates. The facet's own options choose.
          isOfDates(facet) ? ["date", "number"] : ["number", "date"],
        )
      : typeFor("count the values of", fields, field, ["keyword", "number", "date", "boolean"]);
  if (prefix !== undefined) typeFor("match a prefix in", fields, field, ["keyword"]);
  const counters: Counter[] = stats ? [new StatsCounter()] : [];
  if (ranges)
    counters.push(
      new RangeCounter(ranges.map((range) => rangeOf(where, type as "number" | "date", range))),
    );
  else if (kind === "histogram")
    counters.push(new HistogramCounter(where, type, intervalsOf(where, type, facet), minCount));
  else if (!stats || given.length > 0) {
    counters.push(
      new ValueCounter(where, type, {
        limit,
        byValue: order === "value",
        prefix: prefix && type === "json" ? `s${prefix}` : (prefix ?? ""),
        minCount,
      }),
    );
  }
  return { name, field, column: columnFor(fields, field, type), counters };
}

export function planFacets(facets: Facets, fields: Fields): FacetPlan[] {
  const count = Array.isArray(facets) ? facets.length : Object.keys(facets ?? {}).length;
  if (typeof facets === "object" && count > MAX_FACETS) {
    throw new InvalidInputError(
      `search: ${count} facets are asked for, and the limit is ${MAX_FACETS}`,
    );
  }
  if (!is.strings.accepts(facets) && !(isRecord(facets) && Object.values(facets).every(isRecord))) {
    throw new InvalidInputError(
      `search: "facets" must be a list of fields, or facets by name such as { year: { interval: 10 } }, not ${quote(facets)}`,
    );
  }
  const named: [string, Facet][] = Array.isArray(facets)
    ? facets.map((name) => [name, {}])
    : Object.entries(facets);
  return named.map(([name, facet]) => planFacet(name, facet, fields));
}
