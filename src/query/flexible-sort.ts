import type { Schema } from "../model/row.ts";
import type { SortKey } from "../model/search.ts";
import { fieldNamed, numberTypeOf } from "./fields.ts";
import { shown } from "./limits.ts";
import { badSort, checkKeyCount } from "./sort.ts";

/**
 * Nouveau's `sort`, one key for each item. It adds no key for `_id`, by which ties are broken anyway. A field that the
 * index does not know sorts as a missing string. Throws `bad_parameter` or `limit_exceeded`.
 */
export function parseFlexibleSort(items: readonly string[], schema: Schema): SortKey[] {
  checkKeyCount(items.length);
  return items.map((item): SortKey => {
    if (item === "relevance" || item === "-<score>") return { by: "score", reverse: false };
    if (item === "<score>" || item === "+<score>") return { by: "score", reverse: true };
    const parts = /^([-+]?)([.\w]+)$/.exec(item);
    if (!parts) throw badSort(`${shown(item)} is not a valid sort parameter`, "Write field, +field or -field.");
    const field = fieldNamed(parts[2], schema);
    const by = numberTypeOf(field) ? "number" : "string";
    if (by === "string" && field.kinds.length > 0 && !field.kinds.includes("keyword")) {
      throw badSort(`can't sort on field ${field.name}`, "Only string and double fields can be sorted on.");
    }
    return { by, field: field.name, reverse: parts[1] === "-", pick: "lowest" };
  });
}
