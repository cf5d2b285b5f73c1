import type { Point } from "./row.ts";

export const EARTH_RADIUS_METRES = 6_371_008.8;
export const RADIANS_PER_DEGREE = Math.PI / 180;

/** The great-circle distance, by the haversine formula. Two spellings of one place, such as ±180°, are exactly 0 apart. */
export function metresBetween(from: Point, lat: number, lon: number): number {
  const halfLat = Math.sin(((lat - from.lat) * RADIANS_PER_DEGREE) / 2);
  const isOneMeridian = Math.abs(lon - from.lon) === 360 || Math.abs(lat) === 90 || Math.abs(from.lat) === 90;
  const halfLon = isOneMeridian ? 0 : Math.sin(((lon - from.lon) * RADIANS_PER_DEGREE) / 2);
  const widths = Math.cos(from.lat * RADIANS_PER_DEGREE) * Math.cos(lat * RADIANS_PER_DEGREE);
  const haversine = halfLat * halfLat + widths * halfLon * halfLon;
  return 2 * EARTH_RADIUS_METRES * Math.asin(Math.min(1, Math.sqrt(haversine)));
}

/** 1 at the centre of a circle, falling to 0.5 at its edge. */
export function nearnessScore(metres: number, radius: number): number {
  return metres === 0 ? 1 : radius / (radius + metres);
}

/** The great-circle distance on a sphere of any radius, in its unit. With a coordinate missing it is half the way round. */
export function distanceOnSphere(
  radius: number,
  from: Point,
  lat: number | undefined,
  lon: number | undefined,
): number {
  if (lat === undefined || lon === undefined) return Math.PI * radius;
  const metres = metresBetween(from, lat, lon);
  // Numbers that are no coordinates can put the formula out of its range.
  return Number.isNaN(metres) ? Math.PI * radius : (metres / EARTH_RADIUS_METRES) * radius;
}
