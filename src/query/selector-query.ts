/**
 * A selector as a query on an index. Where the index cannot tell whether a row matches, the row is left out: a condition
 * then counts as false, and under `$not` as true.
 */
import { parseDate } from "../model/date.ts";
import { fitsWhole, LONG_VALUES_FIELD, LONGEST_WHOLE_VALUE } from "../model/helper-fields.ts";
import type { ExactNumber } from "../model/number.ts";
import type { Bounds, Occur, Query } from "../model/query.ts";
import { type FieldKind, isNumberKind } from "../model/row.ts";
import type { Refuse, Scalar, Selector } from "../model/selector.ts";

/** What the searched indexes hold under one name. */
export interface ValueField {
  name: string;
  /** The field whose terms are its strings. It is another one where text is kept whole beside its words. */
  termField: string;
  /** Text that is kept whole counts as `keyword`. Empty if no row has the field. */
  kinds: readonly FieldKind[];
  /** A number in a document may have been indexed as its digits. */
  spellsNumbers: boolean;
  /** No row has it in an index that answers in place of an edited one, though the edit may have added it. */
  awaitsRebuild: boolean;
  /** The path of an indexed value below it, if documents hold objects there. */
  member?: () => string | undefined;
}

type Condition = Extract<Selector, { field: string }>;

const NONE: Query = { kind: "none" };
const OPEN = { includeLower: true, includeUpper: true };
/** Up to this many values get a clause each, which can skip rows. More become one set. */
const MOST_CLAUSES = 8;

/** Throws what `refuse` makes if the indexes cannot answer a condition exactly. */
export function selectorQuery(root: Selector, fieldNamed: (name: string) => ValueField, refuse: Refuse): Query {
  function visit(selector: Selector, isNegated: boolean): Query {
    switch (selector.kind) {
      case "and":
        return allOf(selector.selectors.map((each) => visit(each, isNegated)));
      case "or":
        return anyOf(selector.selectors.map((each) => visit(each, isNegated)));
      case "not":
        return not(visit(selector.selector, !isNegated));
      default:
        return conditionQuery(selector, fieldNamed(selector.field), isNegated, refuse);
    }
  }
  return visit(root, false);
}

function conditionQuery(condition: Condition, field: ValueField, isNegated: boolean, refuse: Refuse): Query {
  const refuseField = (problem: string, hint?: string): Error =>
    refuse(`names the field ${JSON.stringify(field.name)}, ${problem}`, hint);
  const operands = operandsOf(condition);
  for (const operand of operands) checkOperand(operand, field, refuseField);
  if (isNegated && field.awaitsRebuild)
    throw refuseField("which the previous index lacks, and the new one is not built yet", "Add while_rebuilding=wait.");
  const member = condition.kind === "exists" && !field.kinds.includes("geo") ? field.member?.() : undefined;
  if (member !== undefined)
    throw refuseField(
      "which holds objects, and an index keeps only the values in them",
      `Name one of those, such as ${JSON.stringify(member)}.`,
    );
  // A row that gets the field between this moment and the search must not slip past a negation.
  if (field.kinds.length === 0) return isNegated ? hasValue(field) : NONE;
  checkKinds(condition, field, refuseField);

  const hasDatesOnly = field.kinds.includes("date") && !field.kinds.includes("keyword");
  for (const operand of hasDatesOnly ? operands : []) {
    if (typeof operand === "string" && dateWrittenAs(operand) === undefined)
      throw refuseField(`which holds dates, and ${JSON.stringify(operand)} is not one`, "Write 2021-03-01T12:00:00Z.");
  }
  switch (condition.kind) {
    case "exists":
      return hasValue(field);
    case "in":
      return holdsAnyOf(
        field,
        condition.values.flatMap((value) => indexedAs(value, field, isNegated)),
      );
    case "range":
      if (typeof operands[0] === "number" && field.spellsNumbers && !field.kinds.some(isNumberKind))
        throw refuseField("which holds text, so it has no order of numbers", "Index it as a number.");
      return rangeQuery(condition, field, isNegated);
  }
}

function operandsOf(condition: Condition): Scalar[] {
  if (condition.kind === "exists") return [];
  if (condition.kind === "in") return condition.values;
  return [condition.lower, condition.upper].filter((bound) => bound !== undefined);
}

function checkOperand(operand: Scalar, { name, termField }: ValueField, refuseField: Refuse): void {
  if (operand === null) throw refuseField("with null, which no index keeps", 'Use {"$exists":false}.');
  if (typeof operand === "number" && Math.abs(operand) > Number.MAX_SAFE_INTEGER && Math.abs(operand) <= 2 ** 63)
    throw refuseField("with a number whose last digits JSON may have lost", "Write it as a string of digits.");
  if (typeof operand !== "string") return;
  if (!operand.isWellFormed()) throw refuseField("with text that is not valid Unicode");
  if (termField !== name && !fitsWhole(operand)) {
    const problem = `whose values are compared only up to ${LONGEST_WHOLE_VALUE} characters`;
    throw refuseField(problem, 'Give it "type": "exact".');
  }
}

function checkKinds({ kind }: Condition, { kinds }: ValueField, refuseField: Refuse): void {
  const hint = 'Index it whole: with {index: "not_analyzed"} in a function, or {"type": "exact"} in fields.';
  // Words and exact values share a field's terms, so a word could pass for a value.
  if (kinds.includes("text")) throw refuseField("which is indexed as analysed text", hint);
  if (kinds.every((each) => each === "stored")) throw refuseField("which is stored but not indexed", hint);
  if (kind !== "exists" && kinds.every((each) => each === "stored" || each === "geo"))
    throw refuseField("which holds points", "Use around or within in q.");
}

/** The terms and numbers that stand for a value in the index. */
function indexedAs(value: Scalar, field: ValueField, isNegated: boolean): (string | ExactNumber)[] {
  if (typeof value === "number") {
    // Where the field has real numbers too, digits may have been a string in the document.
    const matchesDigits = field.spellsNumbers && (isNegated || !field.kinds.some(isNumberKind));
    return matchesDigits ? [value, String(value)] : [value];
  }
  const number = typeof value === "string" ? numberWrittenAs(value, field) : undefined;
  return number === undefined ? [String(value)] : [String(value), number];
}

/** JSON has no dates, and no integers beyond 53 bits, so these are written as strings. */
function numberWrittenAs(text: string, { kinds }: ValueField): ExactNumber | undefined {
  if (/^-?[1-9]\d{15,18}$/.test(text) && !Number.isSafeInteger(Number(text))) return BigInt(text);
  return kinds.includes("date") ? dateWrittenAs(text) : undefined;
}

/** `"2021"` would be read as milliseconds, which is not what its writer meant. */
function dateWrittenAs(text: string): number | undefined {
  return /^-?\d+$/.test(text) ? undefined : parseDate(text);
}

function rangeQuery(range: Bounds<string | number>, field: ValueField, isNegated: boolean): Query {
  const { includeLower, includeUpper } = range;
  const written = [range.lower, range.upper];
  const numbers = written.map((bound) => (typeof bound === "string" ? numberWrittenAs(bound, field) : bound));
  const queries: Query[] = [];
  if (written.every((bound, i) => bound === undefined || numbers[i] !== undefined)) {
    const [lower, upper] = numbers;
    queries.push({ kind: "numberRange", field: field.name, lower, upper, includeLower, includeUpper });
  }
  if (written.some((bound) => typeof bound === "string")) {
    const [lower, upper] = written as (string | undefined)[];
    queries.push({ kind: "termRange", field: field.termField, lower, upper, includeLower, includeUpper });
    if (isNegated) queries.push(hasUnkeptValue(field));
  }
  return anyOf(queries);
}

function hasValue(field: ValueField): Query {
  const queries: Query[] = [
    { kind: "termRange", field: field.termField, ...OPEN },
    { kind: "numberRange", field: field.name, ...OPEN },
    hasUnkeptValue(field),
  ];
  if (field.kinds.includes("geo"))
    queries.push({ kind: "within", field: field.name, minLat: -90, maxLat: 90, minLon: -180, maxLon: 180 });
  return anyOf(queries);
}

function hasUnkeptValue({ name }: ValueField): Query {
  return { kind: "term", field: LONG_VALUES_FIELD, term: name };
}

/** Matches the rows that have one of the strings among the field's terms, or one of the numbers. */
export function holdsAnyOf({ name, termField }: ValueField, values: (string | ExactNumber)[]): Query {
  const byField = Map.groupBy(new Set(values), (value) => (typeof value === "string" ? termField : name));
  const queries = [...byField].flatMap(([field, some]): Query[] => {
    if (some.length > MOST_CLAUSES) return [{ kind: "valueScores", field, values: some, scores: some.map(() => 1) }];
    return some.map((value) =>
      typeof value === "string"
        ? { kind: "term", field, term: value }
        : { kind: "numberRange", field, lower: value, upper: value, ...OPEN },
    );
  });
  return anyOf(queries);
}

export function allOf(queries: Query[]): Query {
  return queries.length === 0 ? { kind: "all" } : joined("filter", queries);
}

export function anyOf(queries: Query[]): Query {
  return queries.length === 0 ? NONE : joined("should", queries);
}

export function not(query: Query): Query {
  return {
    kind: "boolean",
    clauses: [
      { occur: "filter", query: { kind: "all" } },
      { occur: "mustNot", query },
    ],
  };
}

function joined(occur: Occur, queries: Query[]): Query {
  return queries.length === 1 ? queries[0] : { kind: "boolean", clauses: queries.map((query) => ({ occur, query })) };
}
