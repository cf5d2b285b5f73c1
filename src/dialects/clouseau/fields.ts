/** What one call of Clouseau's `index(name, value, options)` adds to a row. */
import { wholeField } from "../../model/helper-fields.ts";
import type { Field } from "../../model/row.ts";
import { isObject } from "../../util/is-object.ts";

type Indexing = { kind: "text" | "keyword"; noNorms?: true } | { kind: "stored" };

const ANALYZED: Indexing = { kind: "text" };
const INDEX_OPTIONS = new Map<unknown, Indexing>([
  [false, { kind: "stored" }],
  ["no", { kind: "stored" }],
  ["analyzed_no_norms", { kind: "text", noNorms: true }],
  ["not_analyzed", { kind: "keyword" }],
  ["not_analyzed_no_norms", { kind: "keyword", noNorms: true }],
]);

/**
 * It never throws. A value that is no string, finite number or boolean gives no field, and an option with a value that
 * Clouseau does not know takes its default. `termvector` is ignored, since no search reads term vectors.
 */
export function fieldsOf(name: string, value: unknown, givenOptions: unknown): Field[] {
  const options = isObject(givenOptions) ? givenOptions : {};
  const store = options.store === true || lowerCased(options.store) === "yes" || undefined;
  const fields: Field[] = [];
  if (typeof value === "number" && Number.isFinite(value)) {
    fields.push({ kind: "double", name, value, store });
    if (options.facet === true) fields.push({ kind: "double", name: facetField(name), value });
  } else if (typeof value === "string" || typeof value === "boolean") {
    const text = String(value).toWellFormed();
    const indexing = INDEX_OPTIONS.get(lowerCased(options.index)) ?? ANALYZED;
    if (typeof value === "boolean") fields.push({ kind: "keyword", name, value: text, store });
    else if (indexing.kind !== "stored")
      fields.push({ ...indexing, name, value: text, store, boost: boostOf(options.boost) });
    else if (store) fields.push({ kind: "stored", name, value: text });
    if (options.facet === true) fields.push({ kind: "keyword", name: facetField(name), value: text, noNorms: true });
  }
  return fields;
}

/** Holds a facet's values whole, for `counts` and `drilldown`, however the field itself is analysed. */
export function facetField(name: string): string {
  return wholeField(name);
}

function lowerCased(option: unknown): unknown {
  return typeof option === "string" ? option.toLowerCase() : option;
}

function boostOf(option: unknown): number | undefined {
  const isUsable = typeof option === "number" && option >= 0 && Number.isFinite(Math.fround(option));
  return isUsable && option !== 1 ? option : undefined;
}
