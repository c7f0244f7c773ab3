// Where the values of a sort key come from, and what can be known of them before they are read.

import {
  BOUND_CHARACTERS,
  type ColumnBlock,
  type ColumnBlockInfo,
} from "../../../codec/columns.js";
import type { GeoPoint } from "../../../schema/document-types.js";
import type { Column, Leaf } from "../../../segment/leaf.js";
import { columnsOf } from "../../../segment/sections.js";
import type { Io } from "../../../store/io.js";
import type { MatchBlock } from "../../match-sets.js";
import { distanceMeters } from "../../query/geo.js";
import { type Boost, boosted } from "./boost.js";
import type { SortKey, SortValue } from "./order.js";

/** Bounds on the sort values of one block. `low` and `high` are `null` if it has no values. */
export interface Spread {
  readonly low: SortValue;
  readonly high: SortValue;
  /** At most this many of the block's matches have no value. */
  readonly holes: number;
}

/** A document's value, or `undefined` if it is already known not to be among the hits. */
export type ValueOf = (doc: number) => SortValue | undefined;

/** The values of one key in one leaf. */
export interface SortSource {
  /** The block's bounds, without any I/O, or `undefined` if they are not known. */
  spread(block: MatchBlock): Spread | undefined;
  read(block: MatchBlock, io: Io): ValueOf | Promise<ValueOf>;
}

const EMPTY: Spread = { low: null, high: null, holes: 0 };
const NO_VALUES: SortSource = { spread: () => EMPTY, read: () => () => null };
/** A little more than one degree of a great circle. */
const DEGREE_METERS = 111_196;

const holesOf = (info: ColumnBlockInfo) => info.docs - info.docCount;

/**
 * A block's stored maximum may be truncated. Returns a string that sorts after every value with
 * that prefix, or `undefined` if there is none.
 */
function above(max: string): string | undefined {
  const characters = [...max];
  if (characters.length < BOUND_CHARACTERS) return max;
  const last = characters.pop()?.codePointAt(0) as number;
  return last === 0x10ffff ? undefined : characters.join("") + String.fromCodePoint(last + 1);
}

function extremes(
  { starts, values, strings }: ColumnBlock,
  from: number,
  highest: boolean,
  collate: SortKey["collate"],
): ValueOf {
  return (doc) => {
    const end = starts[doc - from + 1];
    let at = starts[doc - from];
    if (at === end) return null;
    let value = values[at];
    if (collate && strings) {
      const sign = highest ? 1 : -1;
      while (++at < end)
        if (sign * collate(strings[values[at]], strings[value]) > 0) value = values[at];
    }
    while (++at < end) value = highest ? Math.max(value, values[at]) : Math.min(value, values[at]);
    return strings ? strings[value] : value;
  };
}

export function columnSource(
  column: Column | undefined,
  highest: boolean,
  collate?: SortKey["collate"],
): SortSource {
  if (!column) return NO_VALUES;
  return {
    spread({ index }) {
      const info = column.blocks[index];
      if (info.docCount === 0) return EMPTY;
      // The bounds are by code point, which says nothing of a language's order.
      if (collate) return undefined;
      const high = typeof info.max === "string" ? above(info.max) : info.max;
      return high === undefined ? undefined : { low: info.min, high, holes: holesOf(info) };
    },
    read({ index, from }, io) {
      const block = column.block(index, io);
      return block instanceof Promise
        ? block.then((loaded) => extremes(loaded, from, highest, collate))
        : extremes(block, from, highest, collate);
    },
  };
}

export function distanceSource(leaf: Leaf, key: SortKey, { lat, lon }: GeoPoint): SortSource {
  const [lats, lons] = columnsOf(key.field, { type: "geo" }).map(({ name }) => leaf.column(name));
  if (!lats || !lons) return NO_VALUES;
  const pick = key.descending ? Math.max : Math.min;
  return {
    spread({ index }) {
      const info = lats.blocks[index];
      if (info.docCount === 0) return EMPTY;
      const [south, north, west, east] = [
        info.min,
        info.max,
        lons.blocks[index].min,
        lons.blocks[index].max,
      ] as number[];
      // From the middle of the box, any point in it is reached along a meridian and then a
      // parallel.
      const radius = 1 + (DEGREE_METERS * (north - south + east - west)) / 2;
      const middle = distanceMeters(lat, lon, (south + north) / 2, (west + east) / 2);
      return { low: middle - radius, high: middle + radius, holes: holesOf(info) };
    },
    async read({ index, from }, io) {
      const [{ starts, values }, other] = await Promise.all([
        lats.block(index, io),
        lons.block(index, io),
      ]);
      return (doc) => {
        let found: number | null = null;
        for (let at = starts[doc - from]; at < starts[doc - from + 1]; at++) {
          const meters = distanceMeters(lat, lon, values[at], other.values[at]);
          found = found === null ? meters : pick(found, meters);
        }
        return found;
      };
    },
  };
}

export function scoreSource(
  leaf: Leaf,
  scores: Float32Array,
  boost: Boost | undefined,
): SortSource {
  const column = columnSource(boost && leaf.column(boost.column), true);
  const factor = (value: SortValue | undefined) =>
    boost ? boost.factor(value as number | null) : 1;
  return {
    spread(block) {
      const { docs } = block.set;
      let [low, high] = [Number.POSITIVE_INFINITY, 0];
      for (let doc = docs.next(block.from); doc < block.to; doc = docs.next(doc + 1)) {
        low = Math.min(low, scores[doc]);
        high = Math.max(high, scores[doc]);
      }
      const values = column.spread(block) as Spread;
      const factors = [values.low, values.high, ...(values.holes > 0 ? [null] : [])].map(factor);
      return {
        low: boosted(low, Math.min(...factors)),
        high: boosted(high, Math.max(...factors)),
        holes: 0,
      };
    },
    async read(block, io) {
      const value = await column.read(block, io);
      return (doc) => boosted(scores[doc], factor(value(doc)));
    },
  };
}
