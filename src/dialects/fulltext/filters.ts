/** The parameters that choose among a query's rows: `selector`, `drilldown` and `distinct`. */
import { LIMITS } from "../../http/options.ts";
import { badParameter, type Parameters } from "../../http/parameters.ts";
import { parseDate } from "../../model/date.ts";
import { FtiError, messageOf } from "../../model/errors.ts";
import { exactInteger, type ExactNumber } from "../../model/number.ts";
import type { Query } from "../../model/query.ts";
import { isComparableKind, isNumberKind } from "../../model/row.ts";
import type { SearchRequest } from "../../model/search.ts";
import { parseSelector, type Refuse, SELECTOR_LIMITS } from "../../model/selector.ts";
import { holdsAnyOf, selectorQuery, type ValueField } from "../../query/selector-query.ts";
import { isObject } from "../../util/is-object.ts";
import { valueFieldIn } from "./value-fields.ts";
import type { SearchedIndex } from "./search-context.ts";

export interface Filters extends Pick<SearchRequest, "filter" | "drilldown" | "distinct"> {
  /** The parameters as they were written, for bookmarks and ETags. Empty if there are none. */
  fingerprint: string;
  /** The fields that `selector` and `drilldown` name and that no row has. */
  unknownFields: string[];
}

type FieldLookup = (name: string) => ValueField;

const NO_FILTERS: Filters = { fingerprint: "", unknownFields: [] };
const DRILLDOWN_EXAMPLE = 'For example: {"genre":["Drama","Comedy"]}';

const badSelector: Refuse = (problem, hint) => badParameter("selector", problem, hint);

export function readFilters(parameters: Parameters, indexes: readonly SearchedIndex[]): Filters {
  const fields = new Map<string, ValueField>();
  const fieldNamed: FieldLookup = (name) =>
    fields.get(name) ?? fields.set(name, valueFieldIn(indexes, name)).get(name)!;
  const filter = readSelector(parameters, fieldNamed);
  const [drilldown, distinct] = [parameters.text("drilldown"), parameters.text("distinct")];
  if (!filter && !drilldown && !distinct) return NO_FILTERS;
  return {
    filter,
    drilldown: drilldown ? readDrilldown(parameters.json("drilldown"), fieldNamed) : undefined,
    distinct: distinct ? countable("distinct", valueFieldIn(indexes, distinct)).termField : undefined,
    fingerprint: JSON.stringify([parameters.every("selector"), drilldown ?? "", distinct ?? ""]),
    unknownFields: [...fields.values()].filter(({ kinds }) => kinds.length === 0).map(({ name }) => name),
  };
}

/**
 * Every selector of a request must hold, so that a client cannot displace the one that a proxy adds. One that is empty or
 * spelt in another way is refused: to ignore it would show every tenant's rows.
 */
export function readSelector(parameters: Parameters, fieldNamed: FieldLookup): Query | undefined {
  for (const name of parameters.names()) {
    if (name.startsWith("selector[") || name.startsWith("selector."))
      throw badSelector("must be one parameter", "Give it as JSON text.");
  }
  const texts = parameters.every("selector");
  if (texts.length === 0) return undefined;
  const selectors = texts.map((text): unknown => {
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch (thrown) {
      throw badSelector(`is not JSON: ${messageOf(thrown)}`);
    }
    if (!isObject(json)) throw badSelector("must be a JSON object", 'For example: {"owner":"ann"}');
    return json;
  });
  const selector = parseSelector(selectors.length === 1 ? selectors[0] : { $and: selectors }, badSelector);
  return selectorQuery(selector, fieldNamed, badSelector);
}

/** A field with no values ticked is not narrowed. */
function readDrilldown(json: unknown, fieldNamed: FieldLookup): SearchRequest["drilldown"] {
  if (!isObject(json)) throw badParameter("drilldown", "must be a JSON object", DRILLDOWN_EXAMPLE);
  const ticked = Object.entries(json).map(([name, values]) => ({
    name,
    values: Array.isArray(values) ? (values as unknown[]) : [values],
  }));
  if (ticked.length > LIMITS.facetFields)
    throw new FtiError("limit_exceeded", `drilldown names over ${LIMITS.facetFields} fields`);
  if (ticked.reduce((sum, { values }) => sum + values.length, 0) > SELECTOR_LIMITS.values)
    throw new FtiError("limit_exceeded", `drilldown has over ${SELECTOR_LIMITS.values} values`);
  return ticked
    .filter(({ values }) => values.length > 0)
    .map(({ name, values }) => {
      if (values.some((value) => typeof value === "object"))
        throw badParameter("drilldown", `of "${name}" must list strings, numbers or booleans`, DRILLDOWN_EXAMPLE);
      const field = countable("drilldown", fieldNamed(name));
      const indexed = values.flatMap((value) => labelledAs(String(value), field));
      return { field: name, query: holdsAnyOf(field, indexed) };
    });
}

/** The term, and any number, that `counts` shows under a label. A date can also be written as one. */
function labelledAs(label: string, { kinds }: ValueField): (string | ExactNumber)[] {
  if (!kinds.some(isNumberKind)) return [label];
  if (/^(?:0|-?[1-9]\d{0,18})$/.test(label)) return [label, exactInteger(BigInt(label))];
  if (String(Number(label)) === label && Number.isFinite(Number(label))) return [label, Number(label)];
  const time = kinds.includes("date") ? parseDate(label) : undefined;
  return time === undefined ? [label] : [label, time];
}

/** A field that no row has yet is no error. */
function countable(parameter: string, field: ValueField): ValueField {
  if (field.kinds.length === 0 || field.kinds.some(isComparableKind)) return field;
  throw badParameter(parameter, `names the field "${field.name}", which holds no terms or numbers`);
}
