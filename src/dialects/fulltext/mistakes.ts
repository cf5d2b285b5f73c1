/** The likely mistakes in a `fulltext` search, all of which couchdb-lucene answered without a word. */
import type { Parameters } from "../../http/parameters.ts";
import { unknownParameters } from "../../http/warnings.ts";
import { isNumberKind, type Schema } from "../../model/row.ts";
import type { SortKey } from "../../model/search.ts";
import { readField } from "../../query/fields.ts";
import { closestField, fieldWarning, MAX_WARNINGS, queryWarnings, quoted, sortWarning } from "../../query/warnings.ts";
import type { ParsedText } from "./syntaxes.ts";

const FLAGS = new Set(["include_docs", "include_termvectors", "typos", "rewrite", "debug", "force_json"]);

const FIELD_LISTS = ["include_fields", "fields", "distinct"];

const SUGGEST_PARAMETERS = new Set(["q", "field", "limit", "selector", "stale"]);
/** Every parameter that a search reads. Any other gets a warning. */
const SEARCH_PARAMETERS: ReadonlySet<string> = new Set([
  ...FLAGS,
  ..."q syntax analyzer default_operator fields selector drilldown distinct sort limit skip bookmark stale".split(" "),
  ..."include_fields highlights highlight_length counts top_n ranges".split(" "),
]);

/** `-rating`, `+rating`, `rating desc` or `rating:asc`, as other servers spell a direction. */
const OTHER_SORT = /^(?:([-+])(.+)|(.+)[ :](asc|desc))$/is;
/** `rating:>8` or `rating<=8`. The value must end the word, which it does not in `price<int>:5`. */
const COMPARISON =
  /(?<![^\s(,])[-+!]?([^\s():<>=,]{1,100}(?:<\w+>)?)(: ?| ?)([<>]=?|=) ?([^\s()<>=,]{1,40})(?![^\s),])/g;

export function parameterWarnings(parameters: Parameters): string[] {
  const warnings = unknownParameters(parameters, SEARCH_PARAMETERS);
  for (const name of parameters.names()) {
    if (name !== "stale" && !FLAGS.has(name)) continue;
    const value = parameters.text(name)!;
    const isUnderstood = name === "stale" ? /^(?:ok|update_after|false|)$/ : /^(?:true|false|1|0|)$/i;
    if (!isUnderstood.test(value))
      warnings.push(`${name}=${quoted(value)} is ignored; did you mean ${name}=${name === "stale" ? "ok" : "true"}?`);
  }
  return warnings;
}

/** For a search that is as it should be, this is one lookup in the schema for each clause and sort key. */
export function searchWarnings(
  parameters: Parameters,
  { syntax, queries }: ParsedText,
  sort: readonly SortKey[],
  filteredFields: readonly string[],
  schema: Schema,
): string[] {
  const q = parameters.text("q") ?? "";
  const comparisons = syntax === "classic" && /[<>=]/.test(q) ? comparisonsIn(q, schema) : undefined;
  const warnings = comparisons ? [...comparisons.values()] : [];
  const explained = comparisons && new Set(comparisons.keys());
  for (const { query } of queries) {
    if (warnings.length < MAX_WARNINGS) warnings.push(...queryWarnings(query, schema, explained));
  }
  for (const key of sort) {
    const warning = warnings.length < MAX_WARNINGS && sortWarning(key, schema);
    if (warning) warnings.push(otherSortWarning(key, schema) ?? warning);
  }
  for (const field of filteredFields) {
    const warning = warnings.length < MAX_WARNINGS && fieldWarning(field, "values", schema);
    if (warning) warnings.push(warning);
  }
  for (const name of FIELD_LISTS) {
    for (const item of parameters.list(name) ?? []) {
      const field = schema.has(item) ? item : item.replace(/\s*\^[^^]*$/, "");
      const warning = warnings.length < MAX_WARNINGS && !schema.has(field) && fieldWarning(field, "values", schema);
      if (warning) warnings.push(warning);
    }
  }
  return warnings;
}

export function suggestWarnings(parameters: Parameters, fields: readonly string[], schema: Schema): string[] {
  const ofFields = fields.flatMap((field) => fieldWarning(field, "text", schema) ?? []);
  return [...unknownParameters(parameters, SUGGEST_PARAMETERS), ...ofFields];
}

function otherSortWarning(key: SortKey, schema: Schema): string | undefined {
  if (!("field" in key) || schema.has(key.field)) return undefined;
  const [, sign, afterSign, beforeWord, word] = OTHER_SORT.exec(key.field) ?? [];
  const typed = (afterSign ?? beforeWord)?.trim();
  if (typed === undefined) return undefined;
  const isBuiltIn = /^(?:_id|_doc|_?score)$/.test(typed);
  const field = isBuiltIn || schema.has(typed) ? typed : closestField(typed, schema);
  if (field === undefined) return undefined;
  // Scores run from the best down unless they are reversed.
  const isDescending = (sign === "-" || word?.toLowerCase() === "desc") !== (isBuiltIn && typed.endsWith("score"));
  return `no field ${quoted(key.field)}; did you mean ${isDescending ? "\\" : ""}${quoted(field)}?`;
}

/** A warning by field. The classic syntax has no comparisons, and reads `>8` as the word `8`. */
function comparisonsIn(q: string, schema: Schema): Map<string, string> {
  const warnings = new Map<string, string>();
  const unquoted = q.replace(/\\[^]|"[^"]*"/g, "_");
  for (const [written, name, colon, operator, value] of unquoted.matchAll(COMPARISON)) {
    const field = readField(name, schema);
    // With no colon, or in text, the sign may well be part of what is searched for.
    const isMeant = field?.kinds.some(isNumberKind) || (colon[0] === ":" && field?.kinds.length && /^-?\d/.test(value));
    if (!field || !isMeant) continue;
    const ranges: Record<string, string> = {
      ">": `{${value} TO *]`,
      ">=": `[${value} TO *]`,
      "<": `[* TO ${value}}`,
      "<=": `[* TO ${value}]`,
      "=": value,
    };
    const meant = `${quoted(name)}:${ranges[operator]}`;
    if (warnings.set(field.name, `${quoted(written)} compares nothing; did you mean ${meant}?`).size === MAX_WARNINGS)
      break;
  }
  return warnings;
}
