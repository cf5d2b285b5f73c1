/** The fields that are searched for a word that names none. */
import { ALL_TEXT, type DeclaredField, declarationOf, MAX_WEIGHT } from "../model/declared-fields.ts";

import { mapChildren } from "../model/query-tree.ts";
import type { Query } from "../model/query.ts";
import type { Schema } from "../model/row.ts";
import type { Refuse } from "../model/selector.ts";
import { shown } from "./limits.ts";
import { parseDecimal } from "./numbers.ts";

export interface TextField {
  name: string;
  weight: number;
}

/** What an attachment says of itself, such as its format, is searched only by name. */
const METADATA_PREFIX = "_dc.";

/** The text fields that some row has, with their declared weights. */
export function textFieldsOf({ fields }: { fields?: readonly DeclaredField[] }, schema: Schema): TextField[] {
  const found: TextField[] = [];
  for (const [name, kinds] of schema) {
    if (!kinds.includes("text") || name.startsWith(METADATA_PREFIX)) continue;
    found.push({ name, weight: (fields && declarationOf(fields, name)?.weight) ?? 1 });
  }
  return found.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/**
 * Reads `title^3,cast.name`. A field that no row has is left out, and one with no `^` keeps the weight in `known`.
 * `*` stands for all of `known`, and `cast` or `cast.*` for those under that path, unless they are named themselves.
 */
export function readTextFields(list: string[], known: TextField[], schema: Schema, refuse: Refuse): TextField[] {
  const chosen = new Map<string, TextField>();
  for (const item of list) {
    const caret = schema.has(item) ? -1 : item.lastIndexOf("^");
    const name = (caret < 0 ? item : item.slice(0, caret)).trim();
    const weight =
      caret < 0
        ? (known.find((field) => field.name === name)?.weight ?? 1)
        : parseDecimal(item.slice(caret + 1).trim());
    if (weight === undefined || !(weight > 0 && weight <= MAX_WEIGHT)) {
      throw refuse(`has ${shown(item)}, whose weight is not a number above 0 and up to ${MAX_WEIGHT}`);
    }
    const isText = schema.get(name)?.includes("text");
    const path = name.endsWith(".*") || name === "*" ? name.slice(0, -1) : `${name}.`;
    const under = isText ? [] : known.filter((field) => field.name.startsWith(path));
    for (const field of under)
      if (!chosen.has(field.name)) chosen.set(field.name, caret < 0 ? field : { ...field, weight });
    if (isText) chosen.set(name, { name, weight });
    else if (schema.has(name) && under.length === 0)
      throw refuse(`names ${shown(name)}, which is not text`, "Filter on it with selector.");
  }
  return [...chosen.values()];
}

/** The query with each leaf in `ALL_TEXT` replaced by the best of that leaf in each of the fields. */
export function inTextFields(query: Query, fields: readonly TextField[]): Query {
  if (!("field" in query)) return mapChildren(query, (child) => inTextFields(child, fields));
  if (query.field !== ALL_TEXT) return query;
  const queries = fields.map(({ name, weight }): Query => {
    const leaf = { ...query, field: name };
    return weight === 1 ? leaf : { kind: "boost", query: leaf, boost: weight };
  });
  return queries.length === 1 ? queries[0] : { kind: "best", queries };
}
