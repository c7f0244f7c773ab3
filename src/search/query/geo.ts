/** The mean radius of the Earth, which is taken for a sphere. */
const EARTH_METERS = 6_371_008.7714;
const RADIANS = Math.PI / 180;

/** The distance along the surface between two points that are given in degrees. */
export function distanceMeters(lat1: number, lon1: number, lat2: number, lon2: number): number {
  const north = Math.sin(((lat2 - lat1) * RADIANS) / 2);
  const east = Math.sin(((lon2 - lon1) * RADIANS) / 2);
  const haversine = north * north + Math.cos(lat1 * RADIANS) * Math.cos(lat2 * RADIANS) * east * east;
  return 2 * EARTH_METERS * Math.asin(Math.min(1, Math.sqrt(haversine)));
}
