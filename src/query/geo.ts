import type { Query } from "../model/query.ts";
import type { Point } from "../model/row.ts";
import type { Refuse } from "../model/selector.ts";
import { shown } from "./limits.ts";
import { parseDecimal } from "./numbers.ts";

const METRES_PER_UNIT = new Map(Object.entries({ m: 1, km: 1000, mi: 1609.344, "": 1609.344, y: 0.9144, ft: 0.3048 }));

/** `LAT,LON,DISTANCE`. */
export function nearQuery(field: string, text: string, refuse: Refuse): Query {
  const [lat, lon, distance] = partsOf(text, "LAT,LON,DISTANCE", refuse);
  return { kind: "near", field, centre: pointOf(lat, lon, refuse), metres: metresOf(distance, refuse) };
}

/** `MINLAT,MAXLAT,MINLON,MAXLON`. */
export function withinQuery(field: string, text: string, refuse: Refuse): Query {
  const [south, north, west, east] = partsOf(text, "MINLAT,MAXLAT,MINLON,MAXLON", refuse);
  const min = pointOf(south, west, refuse);
  const max = pointOf(north, east, refuse);
  if (min.lat > max.lat) throw refuse(`the least latitude, ${min.lat}, is above the greatest, ${max.lat}`);
  return { kind: "within", field, minLat: min.lat, maxLat: max.lat, minLon: min.lon, maxLon: max.lon };
}

/** `LAT,LON`. */
export function readPoint(text: string, refuse: Refuse): Point {
  const [lat, lon] = partsOf(text, "LAT,LON", refuse);
  return pointOf(lat, lon, refuse);
}

function partsOf(text: string, form: string, refuse: Refuse): string[] {
  const parts = text.split(",");
  if (parts.length !== form.split(",").length) throw refuse(`expected ${form}, but found ${shown(text)}`);
  return parts.map((part) => part.trim());
}

function pointOf(lat: string, lon: string, refuse: Refuse): Point {
  return { lat: degreesOf(lat, "latitude", 90, refuse), lon: degreesOf(lon, "longitude", 180, refuse) };
}

function degreesOf(text: string, name: string, limit: number, refuse: Refuse): number {
  const degrees = parseDecimal(text);
  if (degrees !== undefined && Math.abs(degrees) <= limit) return degrees;
  throw refuse(`the ${name} ${shown(text)} is not a number from -${limit} to ${limit}`);
}

function metresOf(text: string, refuse: Refuse): number {
  const digits = /^[\d.]*(?:e[+-]?\d+)?/i.exec(text)![0];
  const metres = Number(parseDecimal(digits)) * Number(METRES_PER_UNIT.get(text.slice(digits.length).toLowerCase()));
  if (Number.isFinite(metres)) return metres;
  throw refuse(`${shown(text)} is not a distance`, "Write a number and m, km, mi, y or ft. A bare number is miles.");
}
