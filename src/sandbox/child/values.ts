/** Fits a function's values to their fields' kinds. Each conversion gives `undefined` for a value that does not fit. */
import { parseDate } from "../../model/date.ts";
import { toFloat } from "../../model/number.ts";
import type { NumberKind, Point } from "../../model/row.ts";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const WHOLE_PART = /^([+-]?\d{1,30})(?:\.\d*)?$/;
const LATEST_DATE = 8.64e15;

/** What the runtime makes of an object other than an array or a Date. */
interface ObjectValue {
  text?: unknown;
  lat?: unknown;
  lon?: unknown;
}

export const WANTED: Record<NumberKind | "geo", string> = {
  int: "a number from -2147483648 to 2147483647 (use long for more)",
  long: "a number that fits 64 bits",
  float: "a finite number that fits single precision",
  double: "a finite number",
  date: "a Date, epoch milliseconds, or text such as 2020-03-04 or 2020-03-04T10:00:00Z",
  geo: "{lat, lon}, [lon, lat] or a GeoJSON Point, with a latitude within ±90 and a longitude within ±180",
};

export function toText(value: unknown): string {
  if (typeof value === "string") return value.toWellFormed();
  if (typeof value !== "object") return String(value);
  if (value instanceof Date) return dateAsText(value);
  const { text } = value as ObjectValue;
  return typeof text === "string" ? text.toWellFormed() : "";
}

let zoneFormats: Intl.DateTimeFormat[] | undefined;

/** As couchdb-lucene wrote it, which is Java's way: `Thu Jan 01 00:00:00 UTC 1970`. */
function dateAsText(date: Date): string {
  if (Number.isNaN(date.getTime())) return String(date);
  // Each locale has letters only for the zones near it, and writes the others as GMT+1.
  zoneFormats ??= ["en-US", "en-GB", "en-AU", "en-IN"].map((name) =>
    Intl.DateTimeFormat(name, { timeZoneName: "short" }),
  );
  const zones = zoneFormats.map((format) => format.format(date).split(" ").at(-1)!);
  const [weekday, month, day, year, time] = String(date).split(" ");
  return [weekday, month, day, time, zones.find((zone) => !/\d/.test(zone)) ?? zones[0], year].join(" ");
}

export function toNumber(kind: NumberKind, value: unknown): number | string | undefined {
  if (kind === "long") return toLong(value);
  if (kind === "date") return toDate(value);
  const number = toDouble(value);
  if (number === undefined || kind === "double") return number;
  if (kind === "int") return Math.trunc(number) === (number | 0) ? number | 0 : undefined;
  const single = toFloat(number);
  return Number.isFinite(single) ? single : undefined;
}

function toDouble(value: unknown): number | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? value : undefined;
  if (value instanceof Date) return toDouble(value.getTime());
  if (value == null) return undefined;
  const text = toText(value).trim();
  return DECIMAL.test(text) ? toDouble(Number(text)) : undefined;
}

function toLong(value: unknown): number | string | undefined {
  const number = toDouble(value);
  if (number === undefined) return undefined;
  const digits = typeof value === "number" ? undefined : WHOLE_PART.exec(toText(value).trim())?.[1];
  if (digits === undefined && Number.isSafeInteger(Math.trunc(number))) return Math.trunc(number);
  const whole = BigInt(digits ?? number);
  if (BigInt.asIntN(64, whole) !== whole) return undefined;
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : String(whole);
}

function toDate(value: unknown): number | undefined {
  const isTime = typeof value === "number" || value instanceof Date;
  const time = isTime ? toDouble(value) : parseDate(toText(value).trim());
  return time !== undefined && Math.abs(time) <= LATEST_DATE ? Math.trunc(time) : undefined;
}

/**
 * Of a value that does not fit `kind`: whether it is of the right sort, and only `NaN`, invalid or too large. Arithmetic
 * on a missing value gives these, and couchdb-lucene indexed their documents.
 */
export function isOutOfRange(kind: NumberKind | "geo", value: unknown): boolean {
  if (kind === "geo")
    return coordinatesOf(value)?.some((each) => typeof each === "number" && !Number.isFinite(each)) ?? false;
  if (typeof value === "string")
    return DECIMAL.test(value.trim()) || /^(?:NaN|[+-]?Infinity|Invalid Date)$/.test(value);
  return typeof value === "number" || typeof value === "bigint" || value instanceof Date;
}

/** Tells `[lon, lat]` from a list of points. */
export function isCoordinates(list: unknown[]): boolean {
  return typeof list[0] === "number" || typeof list[0] === "string";
}

export function toPoint(value: unknown): Point | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  // GeoJSON allows an altitude after the two.
  if (Array.isArray(value)) return value.length <= 3 ? toPoint({ lon: value[0], lat: value[1] }) : undefined;
  const lat = toDouble((value as ObjectValue).lat);
  const lon = toDouble((value as ObjectValue).lon);
  return lat !== undefined && lon !== undefined && Math.abs(lat) <= 90 && Math.abs(lon) <= 180
    ? { lat, lon }
    : undefined;
}

/** Names an object that was meant as a point by its coordinates. */
export function coordinatesOf(value: unknown): [lat: unknown, lon: unknown] | undefined {
  if (Array.isArray(value)) return value.length === 2 ? [value[1], value[0]] : undefined;
  const { lat, lon } = value as ObjectValue;
  return lat === undefined && lon === undefined ? undefined : [lat, lon];
}
