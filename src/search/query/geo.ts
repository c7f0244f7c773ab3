import { columnsOf } from "../../segment/sections.js";
import { type ColumnTest, type Interval, withinIntervals } from "../plans/columns.js";
import type { GeoBox, GeoCircle } from "./query.js";

/** The mean radius of the Earth, which is taken for a sphere. */
const EARTH_METERS = 6_371_008.7714;
const RADIANS = Math.PI / 180;
/** In degrees: about ten centimetres. */
const ROUNDING_MARGIN = 1e-6;

/** The distance along the surface between two points that are given in degrees. */
export function distanceMeters(lat1: number, lon1: number, lat2: number, lon2: number): number {
  const north = Math.sin(((lat2 - lat1) * RADIANS) / 2);
  const east = Math.sin(((lon2 - lon1) * RADIANS) / 2);
  const haversine =
    north * north + Math.cos(lat1 * RADIANS) * Math.cos(lat2 * RADIANS) * east * east;
  return 2 * EARTH_METERS * Math.asin(Math.min(1, Math.sqrt(haversine)));
}

/** `lons` has two intervals for an area that crosses the 180th meridian. */
function withinArea(
  field: string,
  [south, north]: Interval,
  lons: readonly Interval[],
): ColumnTest {
  const [lat, lon] = columnsOf(field, { type: "geo" }).map(({ name }) => name);
  const latitude = withinIntervals(lat, [[south, north]]);
  const longitude = withinIntervals(lon, lons);
  return {
    columns: [lat, lon],
    overlaps: ([lats, lons]) => latitude.overlaps([lats]) && longitude.overlaps([lons]),
    covers: ([lats, lons]) => latitude.covers([lats]) && longitude.covers([lons]),
    accepts: (lat, lon) => lat >= south && lat <= north && longitude.accepts(lon, 0),
  };
}

function longitudes(west: number, east: number): Interval[] {
  return west <= east
    ? [[west, east]]
    : [
        [west, 180],
        [-180, east],
      ];
}

export function withinBox(field: string, { south, west, north, east }: GeoBox): ColumnTest {
  return withinArea(field, [south, north], longitudes(west, east));
}

/**
 * Tests the bounding box of the circle first, which rules out blocks and most points without
 * trigonometry.
 */
export function withinCircle(field: string, { lat, lon, meters }: GeoCircle): ColumnTest {
  const degrees = meters / EARTH_METERS / RADIANS + ROUNDING_MARGIN;
  const holdsPole = Math.abs(lat) + degrees >= 90;
  const spread = Math.asin(Math.sin(degrees * RADIANS) / Math.cos(lat * RADIANS)) / RADIANS;
  const wrapped = (value: number) =>
    value <= -180 ? value + 360 : value >= 180 ? value - 360 : value;
  const lons =
    holdsPole || !(spread < 90)
      ? longitudes(-180, 180)
      : longitudes(wrapped(lon - spread), wrapped(lon + spread));
  const box = withinArea(field, [lat - degrees, lat + degrees], lons);
  return {
    ...box,
    covers: () => false,
    accepts: (otherLat, otherLon) =>
      box.accepts(otherLat, otherLon) && distanceMeters(lat, lon, otherLat, otherLon) <= meters,
  };
}
