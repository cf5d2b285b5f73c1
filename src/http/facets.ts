import { parseDate } from "../model/date.ts";
import { FtiError } from "../model/errors.ts";
import { isHelperField } from "../model/helper-fields.ts";
import { isComparableKind, isNumberKind, type FieldKind, type Schema } from "../model/row.ts";
import type { LabelledRange, SearchRequest } from "../model/search.ts";
import { LIMITS } from "./options.ts";
import { badParameter, type Parameters } from "./parameters.ts";
import { isObject } from "../util/is-object.ts";

export type FacetRequest = Pick<SearchRequest, "counts" | "ranges">;

const RANGES_EXAMPLE = 'For example: {"price":[{"label":"low","min":0,"max":5,"max_inclusive":false}]}';

export function readFacets(parameters: Parameters, schema: Schema): FacetRequest {
  // A field that is not there yet may turn out to hold dates.
  const takesDates = (field: string): boolean => schema.get(field)?.includes("date") ?? true;
  const fields = parameters.list("counts");
  const ranges = parameters.json("ranges");
  return {
    counts: fields?.length
      ? { fields: fewEnough(fields, "counts"), top: parameters.count("top_n", 10, LIMITS.topValues) }
      : undefined,
    ranges: ranges === undefined ? undefined : readRanges(ranges, takesDates),
  };
}

/** The value of `ranges`: lists of labelled ranges, by field. Where a field `takesDates`, a bound can be date text. */
export function readRanges(
  json: unknown,
  takesDates?: (field: string) => boolean,
): NonNullable<SearchRequest["ranges"]> {
  if (!isObject(json)) throw badParameter("ranges", "must be a JSON object", RANGES_EXAMPLE);
  let total = 0;
  return fewEnough(Object.entries(json), "ranges").map(([field, list]) => {
    if (!Array.isArray(list)) throw badRange(field, "must be a list");
    total += list.length;
    if (total > LIMITS.facetRanges)
      throw new FtiError("limit_exceeded", `ranges has over ${LIMITS.facetRanges} ranges`);
    const ranges = list.map((range) => readRange(field, range, takesDates?.(field) ?? false));
    if (new Set(ranges.map(({ label }) => label)).size < ranges.length) throw badRange(field, "has a label twice");
    return { field, ranges };
  });
}

function readRange(field: string, range: unknown, takesDates: boolean): LabelledRange {
  if (!isObject(range) || typeof range.label !== "string") throw badRange(field, "needs a label for each range");
  const bound = (key: string): number | undefined => {
    const value = range[key] ?? undefined;
    if (value === undefined || typeof value === "number") return value;
    const time = takesDates && typeof value === "string" ? parseDate(value) : undefined;
    if (time !== undefined) return time;
    throw badRange(field, `needs a number${takesDates ? " or a date" : ""} as the ${key} of "${range.label}"`);
  };
  const inclusive = (key: string): boolean => {
    const value = range[key] ?? true;
    if (typeof value === "boolean") return value;
    throw badRange(field, `needs true or false as the ${key} of "${range.label}"`);
  };
  return {
    label: range.label,
    lower: bound("min"),
    upper: bound("max"),
    includeLower: inclusive("min_inclusive"),
    includeUpper: inclusive("max_inclusive"),
  };
}

function badRange(field: string, problem: string): FtiError {
  return badParameter("ranges", `of "${field}" ${problem}`, RANGES_EXAMPLE);
}

function fewEnough<Item>(fields: Item[], parameter: string): Item[] {
  if (fields.length <= LIMITS.facetFields) return fields;
  throw new FtiError("limit_exceeded", `${parameter} names over ${LIMITS.facetFields} fields`);
}

/** Refuses a field that holds nothing to count. */
export function checkFacetFields({ counts, ranges }: FacetRequest, schema: Schema): void {
  for (const field of counts?.fields ?? []) checkField("counts", field, schema, isComparableKind, "terms or numbers");
  for (const { field } of ranges ?? []) checkField("ranges", field, schema, isNumberKind, "numbers");
}

function checkField(
  parameter: string,
  field: string,
  schema: Schema,
  fits: (kind: FieldKind) => boolean,
  wanted: string,
): void {
  if (schema.get(field)?.some(fits)) return;
  const usable = [...schema].filter(([name, kinds]) => kinds.some(fits) && !isHelperField(name)).map(([name]) => name);
  const hint = usable.length > 0 ? `These do: ${usable.sort().join(", ")}` : undefined;
  throw badParameter(parameter, `names the field "${field}", which holds no ${wanted}`, hint);
}
