/** Clouseau's `counts`, `ranges` and `drilldown`. */
import { LIMITS } from "../../http/options.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Bounds, Query } from "../../model/query.ts";
import type { Schema } from "../../model/row.ts";
import type { Facets, LabelledRange, SearchRequest } from "../../model/search.ts";
import { LIMITS as QUERY_LIMITS } from "../../query/limits.ts";
import { numberTerm } from "../../query/numbers.ts";
import { Scanner, wordEnders } from "../../query/scanner.ts";
import { isObject } from "../../util/is-object.ts";
import { badRequest, isStrings, namesOf } from "./arguments.ts";
import { facetField } from "./fields.ts";
import { parseJavaDouble } from "./java-double.ts";
import { anyNumber, numberBoundsOf } from "./query.ts";

const NO_ENDERS = wordEnders("");

/** `isWhole` says that `schema` has every field of the index, as one shard's or an empty index's may not. */
export function readCounts(counts: unknown, schema: Schema, isWhole: boolean): string[] | undefined {
  const names = namesOf(counts, "counts");
  checkCount(names?.length, LIMITS.facetFields, "fields in counts");
  const unknown = names?.find((name) => !schema.has(facetField(name)) && (isWhole || schema.has(name)));
  if (unknown === undefined) return names;
  throw badRequest(`dim "${unknown}" does not exist`, "Only a field that is indexed with {facet: true} can be counted");
}

export function countsRequest(names: string[] | undefined): SearchRequest["counts"] {
  return names?.length ? { fields: names.map(facetField), top: LIMITS.rows } : undefined;
}

/** The counts under the names that were asked for. An empty string is no label. */
export function countsByName(names: string[], found: Facets | undefined): Facets {
  const labelsOf = (name: string): Map<string, number> =>
    new Map([...(found?.get(facetField(name)) ?? [])].filter(([label]) => label !== ""));
  return new Map(names.map((name) => [name, labelsOf(name)]));
}

/** Reads `{"price": {"low": "[0 TO 5}"}}`. */
export function readRanges(ranges: unknown): SearchRequest["ranges"] {
  if (ranges == null) return undefined;
  if (!isObject(ranges)) throw badRanges();
  const facets = Object.entries(ranges).map(([field, labels]) => {
    if (!isObject(labels)) throw badRanges();
    return { field, labels: Object.entries(labels) };
  });
  checkCount(facets.length, LIMITS.facetFields, "fields in ranges");
  checkCount(facets.flatMap(({ labels }) => labels).length, LIMITS.facetRanges, "ranges");
  return facets.map(({ field, labels }) => ({ field, ranges: labels.map(([label, text]) => readRange(label, text)) }));
}

function readRange(label: string, text: unknown): LabelledRange {
  if (typeof text !== "string") throw badRanges();
  const bounds = boundsOf(text);
  const range = bounds && numberBoundsOf(bounds);
  if (!range)
    throw badRequest(`${text} was not a well-formed range specification`, "Write one as [0 TO 5} or [5 TO *]");
  return { label, ...range };
}

/** Clouseau reads the text as a query, so it may name a field, which changes nothing. */
function boundsOf(text: string): Bounds<string> | undefined {
  const scanner = new Scanner(text.replace(/^\s*[\w.]+:/, ""), NO_ENDERS);
  if (scanner.peek() !== "[" && scanner.peek() !== "{") return undefined;
  try {
    return scanner.readAll(() => scanner.range());
  } catch (thrown) {
    if (!isFtiError(thrown, "bad_query")) throw thrown;
    throw badRequest(`Cannot parse '${text}': it was not a well-formed range specification`, thrown.details.hint);
  }
}

/** Each list is a field and its values. A row must have one of the values of every list, or with none given, any value. */
export function readDrilldown(drilldown: unknown): Query[] {
  const lists = drilldown ?? [];
  if (!Array.isArray(lists)) throw badDrilldown(lists);
  const filters = lists.filter((list) => !Array.isArray(list) || list.length > 0);
  checkCount(filters.length, LIMITS.facetFields, "lists in drilldown");
  checkCount(filters.flat().length, QUERY_LIMITS.clauses / 2, "values in drilldown");
  return filters.map((list: unknown): Query => {
    if (!isStrings(list)) throw badDrilldown(list);
    const [name, ...values] = list;
    const field = facetField(name);
    const queries = values.length === 0 ? anyValue(field) : values.flatMap((value) => exactly(field, value));
    return { kind: "boolean", clauses: queries.map((query) => ({ occur: "should", query })) };
  });
}

/** A number is drilled into by its label in `counts`. */
function exactly(field: string, value: string): Query[] {
  const term: Query = { kind: "term", field, term: value };
  const number = parseJavaDouble(value);
  return Number.isFinite(number) && String(number) === value ? [term, numberTerm(field, number!)] : [term];
}

function anyValue(field: string): Query[] {
  return [{ kind: "termRange", field, lower: "", includeLower: false, includeUpper: true }, anyNumber(field)];
}

function checkCount(count: number | undefined, most: number, things: string): void {
  if (count !== undefined && count > most)
    throw new FtiError("limit_exceeded", `A search has at most ${most} ${things}`);
}

function badRanges(): FtiError {
  return badRequest("invalid ranges query", 'Write ranges as {"price": {"low": "[0 TO 5}"}}');
}

function badDrilldown(given: unknown): FtiError {
  const problem = Array.isArray(given) ? "contains non-string element" : "is an invalid drilldown query";
  return badRequest(`${JSON.stringify(given)} ${problem}`, 'Write a drilldown as ["field", "value"]');
}
