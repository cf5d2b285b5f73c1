import { FtiError } from "../model/errors.ts";
import { ROOT_LOCALE } from "../model/order.ts";
import type { Schema } from "../model/row.ts";
import type { SortKey } from "../model/search.ts";
import { fieldNamed, numberTypeOf, readField, TYPES_HINT } from "./fields.ts";
import { LIMITS, shown } from "./limits.ts";
import { readPoint } from "./geo.ts";

/** An entry of a reply's `sort_order`. Score and document order have no `field`. */
export interface SortDescription {
  field?: string;
  reverse: boolean;
  type: "score" | "doc" | "string" | "int" | "long" | "float" | "double" | "distance" | "collate";
}

export interface ParsedSort {
  keys: SortKey[];
  /** One entry for each key. */
  description: SortDescription[];
}

/** Parses a `fulltext` search's `sort`. Empty text gives no keys. Throws `bad_parameter` or `limit_exceeded`. */
export function parseSort(text: string, schema: Schema): ParsedSort {
  const sort: ParsedSort = { keys: [], description: [] };
  for (const [item] of text.matchAll(/[^,<]*<near:[^<>]*>(?=\s*(?:,|$))|[^,]+/gi)) {
    const trimmed = schema.has(item) ? item : item.trim();
    if (trimmed === "") continue;
    const [key, description] = readKey(trimmed, schema);
    checkKeyCount(sort.keys.push(key));
    sort.description.push(description);
  }
  return sort;
}

export function checkKeyCount(count: number): void {
  if (count > LIMITS.sortKeys) throw new FtiError("limit_exceeded", `sort has more than ${LIMITS.sortKeys} keys`);
}

export function badSort(problem: string, hint?: string): FtiError {
  return new FtiError("bad_parameter", `Bad sort: ${problem}`, { hint });
}

function readKey(item: string, schema: Schema): [SortKey, SortDescription] {
  const reverse = item[0] === "\\";
  const name = reverse || item[0] === "/" ? item.slice(1) : item;
  if (name === "") throw badSort(`${shown(item)} names no field`);
  if (name === "_doc" || name === "_score" || (name === "score" && !schema.has(name))) {
    const by = name === "_doc" ? "doc" : "score";
    return [
      { by, reverse },
      { reverse, type: by },
    ];
  }
  const near = /^([^<]+)<near:([^<>]*)>$/i.exec(name);
  if (near) {
    const key: SortKey = { by: "distance", field: near[1], from: readPoint(near[2], badSort), reverse };
    return [key, { field: near[1], reverse, type: "distance" }];
  }
  const collated = schema.has(name) ? null : /^([^<]+)<collate(?::([^<>]*))?>$/i.exec(name);
  if (collated) {
    const [, field, language] = collated;
    if (numberTypeOf(fieldNamed(field, schema)))
      throw badSort(`${shown(field)} holds numbers, which cannot be collated`);
    return [
      { by: "collated", field, locale: language === undefined ? ROOT_LOCALE : readLocale(language), reverse },
      { field, reverse, type: "collate" },
    ];
  }
  const field = readField(name, schema);
  if (!field) throw badSort(`${shown(name)} has no known type`, TYPES_HINT);
  const type = numberTypeOf(field);
  return [
    { by: type ? "number" : "string", field: field.name, reverse },
    { field: field.name, reverse, type: type === "date" ? "long" : (type ?? "string") },
  ];
}

/** A language that is not known is refused, since the collator would take the machine's own in its place. */
function readLocale(tag: string): string {
  try {
    const [supported] = Intl.Collator.supportedLocalesOf(tag.trim().replaceAll("_", "-"));
    // Without the parts of the tag that change no order, so that one order is cached once.
    if (supported) return new Intl.Collator(supported).resolvedOptions().locale;
  } catch (thrown) {
    if (!(thrown instanceof RangeError)) throw thrown;
  }
  throw badSort(`${shown(tag)} is not a known language`, "Write a language's code, as in title<collate:sv>.");
}
