/** The part of CouchDB's Mango selectors that an index can answer exactly: the parser, and the meaning for a document. */
import { FtiError } from "./errors.ts";
import type { Bounds } from "./query.ts";
import { compareUtf8 } from "./text.ts";

export type Scalar = string | number | boolean | null;

/** A condition on a field holds if it does for one of the field's values. A range's bounds have one type. */
export type Selector =
  | { kind: "and" | "or"; selectors: Selector[] }
  | { kind: "not"; selector: Selector }
  | { kind: "in"; field: string; values: Scalar[] }
  | ({ kind: "range"; field: string } & Bounds<string | number>)
  | { kind: "exists"; field: string };

/** Makes the error for a selector that cannot be used. `problem` reads on from the word "selector". */
export type Refuse = (problem: string, hint?: string) => Error;

export const SELECTOR_LIMITS = { depth: 32, conditions: 1024, values: 65_536 } as const;

const OPERATORS_HINT = "The operators are $eq, $ne, $in, $nin, $gt, $gte, $lt, $lte, $exists, $and, $or and $not.";
const COMPARISONS = ["$gt", "$gte", "$lt", "$lte"];

/** Throws what `refuse` makes, or `limit_exceeded`. */
export function parseSelector(json: unknown, refuse: Refuse): Selector {
  const used = { conditions: 0, values: 0 };

  function spend(limit: keyof typeof used, amount: number): void {
    used[limit] += amount;
    if (used[limit] > SELECTOR_LIMITS[limit])
      throw new FtiError("limit_exceeded", `selector has over ${SELECTOR_LIMITS[limit]} ${limit}`);
  }

  /** `field` is the path that leads to this object, if it stands under a field's name. */
  function readObject(object: unknown, field: string | undefined, depth: number): Selector {
    if (depth > SELECTOR_LIMITS.depth)
      throw new FtiError("limit_exceeded", `selector is nested over ${SELECTOR_LIMITS.depth} deep`);
    if (!isObject(object)) {
      if (field === undefined) throw refuse("must be a JSON object", 'For example: {"owner":"ann"}');
      return readOperator("$eq", object, field, depth);
    }
    const entries = Object.entries(object);
    if (entries.length === 0 && field !== undefined)
      throw refuse(`has no condition for ${shown(field)}`, OPERATORS_HINT);
    spend("conditions", Math.max(1, entries.length));
    const comparisons = entries.filter(([key]) => COMPARISONS.includes(key));
    const selectors = entries
      .filter(([key]) => !COMPARISONS.includes(key))
      .map(([key, operand]) =>
        key.startsWith("$")
          ? readOperator(key, operand, field, depth)
          : readObject(operand, field === undefined ? key : `${field}.${key}`, depth + 1),
      );
    if (comparisons.length > 0) selectors.push(readRange(comparisons, fieldFor(comparisons[0][0], field)));
    return selectors.length === 1 ? selectors[0] : { kind: "and", selectors };
  }

  function readOperator(operator: string, operand: unknown, field: string | undefined, depth: number): Selector {
    switch (operator) {
      case "$and":
      case "$or": {
        const selectors = listOf(operator, operand).map((each) => {
          if (!isObject(each)) throw refuse(`needs a list of objects for ${operator}`);
          return readObject(each, field, depth + 1);
        });
        return { kind: operator === "$and" ? "and" : "or", selectors };
      }
      case "$not":
        if (!isObject(operand)) throw refuse("needs an object for $not", "To leave one value out, use $ne.");
        return not(readObject(operand, field, depth + 1));
      case "$eq":
        return oneOf([operand], fieldFor(operator, field));
      case "$ne":
        return not(oneOf([operand], fieldFor(operator, field)));
      case "$in":
        return oneOf(listOf(operator, operand), fieldFor(operator, field));
      case "$nin":
        return not(oneOf(listOf(operator, operand), fieldFor(operator, field)));
      case "$exists": {
        if (typeof operand !== "boolean") throw refuse("needs true or false for $exists");
        const exists: Selector = { kind: "exists", field: fieldFor(operator, field) };
        return operand ? exists : not(exists);
      }
      default:
        throw refuse(`has the operator ${shown(operator)}, which is not supported`, OPERATORS_HINT);
    }
  }

  /** The comparisons of one object make one range, so that a single value has to meet them all. */
  function readRange(comparisons: [string, unknown][], field: string): Selector {
    const range: Selector = { kind: "range", field, includeLower: true, includeUpper: true };
    for (const [operator, operand] of comparisons) {
      const bound = scalar(operand, field);
      if (typeof bound !== "string" && typeof bound !== "number")
        throw refuse(`needs a number or a string for ${operator} of ${shown(field)}`);
      if (typeof bound !== typeof comparisons[0][1])
        throw refuse(`compares ${shown(field)} with both a number and a string`);
      const isIncluded = operator.endsWith("e");
      const isLower = operator.startsWith("$g");
      // Of two bounds on one side, the tighter counts.
      if (!isWithin(bound, isLower ? { ...range, upper: undefined } : { ...range, lower: undefined })) continue;
      if (isLower) Object.assign(range, { lower: bound, includeLower: isIncluded });
      else Object.assign(range, { upper: bound, includeUpper: isIncluded });
    }
    return range;
  }

  function oneOf(values: unknown[], field: string): Selector {
    spend("values", values.length);
    return { kind: "in", field, values: values.map((value) => scalar(value, field)) };
  }

  function scalar(value: unknown, field: string): Scalar {
    if (typeof value === "object" && value !== null) {
      const hint = "A field with several values matches if one of them does. For a choice of values, use $in.";
      throw refuse(`compares ${shown(field)} with a list or an object`, hint);
    }
    return value as Scalar;
  }

  function listOf(operator: string, operand: unknown): unknown[] {
    if (Array.isArray(operand)) return operand;
    throw refuse(`needs a list for ${operator}`);
  }

  function fieldFor(operator: string, field: string | undefined): string {
    if (field !== undefined) return field;
    throw refuse(`has ${operator} with no field`, `Write {"name":{"${operator}":…}}.`);
  }

  return readObject(json, undefined, 0);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function shown(name: string): string {
  return JSON.stringify(name);
}

function not(selector: Selector): Selector {
  return { kind: "not", selector };
}

/** Whether a JSON document matches. Values of different types are never equal, and never within one another's ranges. */
export function matchesDocument(selector: Selector, document: unknown): boolean {
  switch (selector.kind) {
    case "and":
      return selector.selectors.every((each) => matchesDocument(each, document));
    case "or":
      return selector.selectors.some((each) => matchesDocument(each, document));
    case "not":
      return !matchesDocument(selector.selector, document);
    case "in":
      return valuesAt(document, selector.field).some((value) => selector.values.includes(value as Scalar));
    case "range":
      return valuesAt(document, selector.field).some((value) => isWithin(value, selector));
    case "exists":
      return valuesAt(document, selector.field).length > 0;
  }
}

/** What a dotted path leads to. It passes through arrays, and gives their elements in place of them. */
export function valuesAt(document: unknown, path: string): unknown[] {
  let values = [document];
  for (const key of path.split(".")) {
    const next: unknown[] = [];
    // A stack, since a document's arrays may nest deeper than calls can.
    const pending: unknown[] = [];
    for (const value of values.reverse()) if (isObject(value) && Object.hasOwn(value, key)) pending.push(value[key]);
    while (pending.length > 0) {
      const value = pending.pop();
      if (!Array.isArray(value)) next.push(value);
      else for (let i = value.length - 1; i >= 0; i--) pending.push(value[i]);
    }
    values = next;
  }
  return values;
}

/** Strings go by their UTF-8 bytes. */
function isWithin(value: unknown, { lower, upper, includeLower, includeUpper }: Bounds<string | number>): boolean {
  const isBeyond = (bound: string | number | undefined, sign: number, isIncluded: boolean): boolean => {
    if (bound === undefined) return true;
    if (typeof value !== typeof bound) return false;
    if (value === bound) return isIncluded;
    return sign * (typeof bound === "string" ? compareUtf8(value as string, bound) : (value as number) - bound) > 0;
  };
  return isBeyond(lower, 1, includeLower) && isBeyond(upper, -1, includeUpper);
}
