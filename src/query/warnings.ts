/** Finds the parts of a search that can match or order nothing, because the index has no such field or no such values. */
import { isHelperField } from "../model/helper-fields.ts";
import { nodesOf } from "../model/query-tree.ts";
import type { Query } from "../model/query.ts";
import { type FieldKind, ID_FIELD, isNumberKind, type Schema } from "../model/row.ts";
import type { SortKey } from "../model/search.ts";
import { closest } from "../util/closest.ts";

/** More would help nobody, and each one costs a pass over the field names. */
export const MAX_WARNINGS = 5;
const MAX_QUOTED_LENGTH = 40;
const FIELDS_LISTED = 5;

/** What a clause or a sort key needs of its field. */
type Need = "text" | "numbers" | "points" | "values";

const MEETS: Record<Need, (kind: FieldKind) => boolean> = {
  text: (kind) => kind === "text" || kind === "keyword",
  numbers: isNumberKind,
  points: (kind) => kind === "geo",
  values: (kind) => kind !== "stored",
};

/** A user's text, short enough for a header. */
export function quoted(text: string): string {
  return text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text;
}

/** Fields in `explained` are passed over. */
export function queryWarnings(query: Query, schema: Schema, explained?: ReadonlySet<string>): string[] {
  const nodes = nodesOf(query);
  const suspects = nodes.filter((node) => "field" in node && !isSound(node, schema));
  if (suspects.length === 0) return [];
  // A parser may ask one field for both text and numbers, and needs only one of them to be there.
  const excused = new Set(
    nodes.flatMap((node) =>
      node.kind === "best" && node.queries.some((each) => isSound(each, schema)) ? node.queries : [],
    ),
  );
  const warnings = new Map<string, string>();
  for (const node of suspects) {
    if (!("field" in node) || excused.has(node) || warnings.has(node.field) || explained?.has(node.field)) continue;
    const warning = fieldWarning(node.field, needOfClause(node), schema);
    if (warning && warnings.set(node.field, warning).size === MAX_WARNINGS) break;
  }
  return [...warnings.values()];
}

function isSound(clause: Query, schema: Schema): boolean {
  return "field" in clause && (schema.get(clause.field)?.some(MEETS[needOfClause(clause)]) ?? false);
}

/** Undefined if the key can order rows. */
export function sortWarning(key: SortKey, schema: Schema): string | undefined {
  if (!("field" in key)) return undefined;
  return fieldWarning(key.field, key.by === "number" ? "numbers" : key.by === "distance" ? "points" : "text", schema);
}

/** Undefined if the field has what is needed. An index with no rows has no fields to go by, and gets no warning. */
export function fieldWarning(field: string, need: Need, schema: Schema): string | undefined {
  const kinds = schema.get(field);
  if (kinds?.some(MEETS[need]) || field === ID_FIELD || schema.size === 0 || isHelperField(field)) return undefined;
  if (!kinds) return noSuchField(field, schema);
  const name = quoted(field);
  if (!kinds.some(MEETS.values)) return `field ${name} is stored but not indexed`;
  if (kinds.some(MEETS.numbers) && need === "text")
    return `field ${name} holds numbers or dates and no text; ask for one of them or for a range such as [1 TO 5]`;
  return `field ${name} holds no ${need}`;
}

/** The field that `typed` is most likely a slip for. */
export function closestField(typed: string, schema: Schema): string | undefined {
  const names = visibleFields(schema);
  return closest(typed, names) ?? names.find((name) => name.endsWith(`.${typed}`));
}

function noSuchField(field: string, schema: Schema): string {
  const meant = closestField(field, schema);
  if (meant !== undefined) return `no field ${quoted(field)}; did you mean ${quoted(meant)}?`;
  const names = visibleFields(schema).sort();
  const listed = names.slice(0, FIELDS_LISTED).map(quoted).join(" | ");
  return `no field ${quoted(field)}; the index has ${listed || "none"}${names.length > FIELDS_LISTED ? " and more" : ""}`;
}

function visibleFields(schema: Schema): string[] {
  return [...schema.keys()].filter((name) => !isHelperField(name));
}

function needOfClause({ kind }: Query): Need {
  if (kind === "numberRange") return "numbers";
  if (kind === "near" || kind === "within") return "points";
  return kind === "function" || kind === "valueScores" ? "values" : "text";
}
