/** Clouseau's `sort`, `group_sort` and `group_field`. */
import { FtiError } from "../../model/errors.ts";
import type { Schema } from "../../model/row.ts";
import type { SortKey } from "../../model/search.ts";
import { fieldNamed } from "../../query/fields.ts";
import { LIMITS } from "../../query/limits.ts";
import { badRequest, isStrings } from "./arguments.ts";
import { holdsNumbers, holdsText } from "./query.ts";

/** At the equator, which is the radius that Clouseau measures with. */
const EARTH_RADIUS = { km: 6378.137, mi: 6378.137 * 0.621371192 };

const DISTANCE = /^([-+]?)<distance,([^,<>]+),([^,<>]+),([-+]?\d+(?:\.\d+)?),([-+]?\d+(?:\.\d+)?),(km|mi)>$/;
const FIELD = /^([-+]?)([^-+<>][^<>]*)(?:<(\w+)>)?$/;
const SORT_HINT = 'Write "price", "-title<string>", "-<score>", "<doc>" or "<distance,lon,lat,-3.19,55.95,km>"';

/** Empty for best first. With `docNumberField`, `<doc>` is the order of that field, and otherwise the order of ids. */
export function parseSort(sort: unknown, schema: Schema, docNumberField?: string): SortKey[] {
  const items = typeof sort === "string" ? [sort] : (sort ?? []);
  if (!isStrings(items)) throw unrecognized(JSON.stringify(sort));
  if (items.length > LIMITS.sortKeys)
    throw new FtiError("limit_exceeded", `A sort has at most ${LIMITS.sortKeys} keys`);
  return items.map((item): SortKey => {
    const reverse = item.startsWith("-");
    const name = reverse ? item.slice(1) : item;
    // Clouseau's score ascends like any other number, so it takes a minus to put the best first.
    if (name === "<score>") return { by: "score", reverse: !reverse };
    if (name !== "<doc>") return distanceKey(item) ?? fieldKey(item, schema);
    return docNumberField === undefined ? { by: "doc", reverse } : { by: "number", field: docNumberField, reverse };
  });
}

/** Whether the sort is the one that a search has if it gives none. */
export function isBestFirst(sort: unknown): boolean {
  const items = [sort ?? []].flat();
  return items.length === 0 || (items.length === 1 && items[0] === "-<score>");
}

/** The name in `f` or `f<string>`. */
export function parseGroupField(text: unknown, schema: Schema): string {
  const parts = typeof text === "string" ? fieldParts(text, schema) : undefined;
  if (!parts)
    throw badRequest(`Unrecognized group_field parameter: ${typeof text === "string" ? text : JSON.stringify(text)}`);
  const { name, type = "string" } = parts;
  const field = fieldNamed(name, schema);
  if (type === "number" || (holdsNumbers(field) && !holdsText(field))) {
    throw badRequest("Group by number not supported. Group by string terms only.");
  }
  if (type !== "string") throw badRequest(`Unrecognized group_field value: ${String(text)}`);
  return name;
}

function distanceKey(item: string): SortKey | undefined {
  const match = DISTANCE.exec(item);
  if (!match) return undefined;
  const [, sign, lonField, latField, lon, lat, unit] = match;
  const from = { lon: Number(lon), lat: Number(lat) };
  if (Math.abs(from.lon) > 180) throw badRequest(`The longitude ${lon} in ${item} is not between -180 and 180`);
  if (Math.abs(from.lat) > 90) throw badRequest(`The latitude ${lat} in ${item} is not between -90 and 90`);
  const radius = EARTH_RADIUS[unit as keyof typeof EARTH_RADIUS];
  return { by: "coordinates", lonField, latField, from, radius, reverse: sign === "-" };
}

function fieldKey(item: string, schema: Schema): SortKey {
  const parts = fieldParts(item, schema);
  if (!parts) throw unrecognized(item);
  const { name, type = "number", reverse } = parts;
  if (type === "string") return { by: "string", field: name, reverse, pick: "highest", byTerm: true };
  if (type !== "number") throw badRequest(`Unrecognized type: ${type}`, "The types are string and number");
  const field = fieldNamed(name, schema);
  if (holdsText(field) && !holdsNumbers(field)) {
    throw badRequest("cannot sort string field as numeric field", `Write ${name}<string>`);
  }
  return { by: "number", field: name, reverse, pick: "highest" };
}

/** A space or a comma is more likely a slip, as in "price desc", than part of a name, unless the index has that field. */
function fieldParts(text: string, schema: Schema): { name: string; type?: string; reverse: boolean } | undefined {
  const [, sign, name, type] = FIELD.exec(text) ?? [];
  if (name === undefined || (/[\s,]/.test(name) && !schema.has(name))) return undefined;
  return { name, type, reverse: sign === "-" };
}

function unrecognized(item: string): FtiError {
  return badRequest(`Unrecognized sort parameter: ${item}`, SORT_HINT);
}
